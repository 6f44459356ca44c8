package compare

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/curb/curb/internal/measure/report"
	"github.com/curb/curb/perf"
)

var defaultGate = Gate{ThresholdPercent: 10}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// noisy returns reports of three workloads, of which the first takes slowdown
// times as long. Runs vary by 3%, one in ten is disturbed by up to 60% more,
// tails vary severalfold, and each process has its own luck of drift.
func noisy(random *rand.Rand, reports, runs int, drift, slowdown float64) (results Results) {
	for range reports {
		var r perf.Report
		for workload, factor := range []float64{slowdown, 1, 1} {
			samples, luck := make([]perf.Result, runs), math.Exp(drift*random.NormFloat64())
			for i := range samples {
				cost := factor * luck * math.Exp(0.03*random.NormFloat64())
				if random.IntN(10) == 0 {
					cost *= 1 + 0.6*random.Float64()
				}
				samples[i] = perf.Result{
					Name: fmt.Sprint("w", workload), MessagesPerSecond: 1e6 / cost, P50Nanos: int64(20_000 * cost),
					P99Nanos: int64(1e5 * math.Exp(random.NormFloat64())), P999Nanos: int64(1e6 * math.Exp(random.NormFloat64())),
				}
			}
			r.Add(samples[0], samples[1:]...)
		}
		results = append(results, r)
	}
	return results
}

func TestGateCatchesSlowdownsAndPassesNoise(t *testing.T) {
	const trials = 100
	for _, c := range []struct {
		reports, runs, leastCaught int
		drift                      float64
	}{{1, 5, 80, 0.01}, {1, 10, 97, 0.01}, {10, 3, 90, 0.05}} {
		random := rand.New(rand.NewPCG(1, 2))
		failures := func(slowdown float64) (count int) {
			for range trials {
				before, after := noisy(random, c.reports, c.runs, c.drift, 1), noisy(random, c.reports, c.runs, c.drift, slowdown)
				count += min(must(defaultGate.Compare(before, after)).Regressions, 1)
			}
			return count
		}
		caught, falseAlarms := failures(1.2), failures(1)
		if t.Logf("%+v: caught %d of %d, with %d false alarms", c, caught, trials, falseAlarms); caught < c.leastCaught || falseAlarms > 2 {
			t.Fail()
		}
	}
}

func TestStudentQuantileMatchesTables(t *testing.T) {
	for _, c := range [][3]float64{{0.025, 1, 12.706}, {0.025, 4, 2.776}, {0.001, 2, 22.327}, {0.005, 30, 2.750}, {0.025, 1000, 1.962}} {
		if got := studentQuantile(c[0], c[1]); math.Abs(got/c[2]-1) > 0.002 {
			t.Errorf("tail %g with %g degrees: %g, want %g", c[0], c[1], got, c[2])
		}
	}
}

func compareText(gate Gate, before, after string) (string, error) {
	a, err := decodeResults(strings.NewReader(before))
	if err != nil {
		return "", err
	}
	c, err := gate.Compare(a, must(decodeResults(strings.NewReader(after))))
	if err != nil {
		return "", err
	}
	var text bytes.Buffer
	if err := c.WriteJSON(new(bytes.Buffer)); err != nil {
		return "", err
	}
	err = c.WriteText(&text)
	return text.String(), err
}

func document(name string, perSecond, p50, p99, allocs float64, rest string) string {
	return fmt.Sprintf(`{"results":[{"name":%q,"messages_per_second":%g,"p50_ns":%g,"p99_ns":%g,"allocs_per_message":%g}]%s}`,
		name, perSecond, p50, p99, allocs, rest)
}

func TestVerdicts(t *testing.T) {
	base, threeRuns := document("a", 1000, 100, 200, 0, ""), `,"runs_messages_per_second":{"a":[990,1000,1010]}`
	for _, c := range []struct {
		gate                Gate
		before, after, want string
	}{
		{Gate{}, base, base, "No regression"},
		{defaultGate, base, document("a", 950, 105, 900, 0, ""), "No regression"},
		{Gate{10, true}, base, document("a", 950, 105, 900, 0, ""), "Regressions: 1"},
		{defaultGate, base, document("a", 830, 120, 200, 0, ""), "Regressions: 2"},
		{defaultGate, base, document("a", 1300, 100, 200, 0, ""), verdictBetter},
		{defaultGate, base, document("a", 1e6, 100, 200, 1.0/64, ""), verdictAllocates},
		{defaultGate, base, document("a", 1000, 100, 200, 1, ""), verdictAllocates},
		{defaultGate, base, document("a", 1000, 100, 200, 0.02, ""), "No regression"}, // 20 a second
		{defaultGate, base, base + "\n" + document("b", 1, 1, 1, 0, ""), `"b" is only in the new file`},
		{defaultGate, base, document("a", 1000, 100, 200, 0, `,"machine":{"cpu":"other"}`), "machines differ in CPU"},
		{defaultGate, base, document("a", 1000, 100, 200, 0, `,"settings":{"shards":"2"}`), `settings differ in "shards"`},
		{defaultGate, base, document("a", 800, 100, 200, 0, `,"runs_messages_per_second":{"a":[600,800,1000]}`), verdictUnclear},
		{defaultGate, document("a", 1000, 100, 200, 0, threeRuns), document("a", 1000, 130, 200, 0, threeRuns), "No regression"},
		{defaultGate, document("capacity", 1000, 100, 200, 0, ""), document("capacity", 1000, 150, 200, 0, ""), "No regression"},
		{defaultGate, document("capacity", 1000, 100, 200, 0, ""), document("capacity", 0, 100, 200, 0, ""), "Regressions: 1"},
	} {
		if text, err := compareText(c.gate, c.before, c.after); err != nil || !strings.Contains(text, c.want) {
			t.Errorf("%s against %s: want %q, got %v\n%s", c.after, c.before, c.want, err, text)
		}
	}
}

func TestUnusableInput(t *testing.T) {
	good := document("a", 1000, 100, 200, 0, "")
	for before, want := range map[string]string{
		" \n":                          "empty",
		"null":                         "no results",
		"[1]":                          "document 1 is not",
		good + good[:20]:               "document 2 is not",
		`{"results":[{"name":"a"}]}`:   "no figures",
		document("", 1, 1, 1, 0, ""):   "without a name",
		document("a", -1, 1, 1, 0, ""): "negative",
		document("b", 1, 1, 1, 0, ""):  "no result in common",
	} {
		if _, err := compareText(defaultGate, before, good); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", before, err, want)
		}
	}
}

func TestJSONReadsBackForComparing(t *testing.T) {
	run := perf.Result{Name: "a", MessagesPerSecond: 2, P50Nanos: 20095}
	r := report.Report{Steps: make([]report.Step, 2)}
	r.Add(run, run)
	var written strings.Builder
	if err := r.WriteJSON(&written); err != nil {
		t.Fatal(err)
	}
	text := written.String()
	if all, _ := must(decodeResults(strings.NewReader(text + text))).runs("a"); len(all) != 4 || all[3].P50Nanos != 20095 {
		t.Errorf("%+v", all)
	}
}

func TestAFileMayHaveAByteOrderMarkAndAStrayRunIsNamed(t *testing.T) {
	const results = `{"results":[{"name":"a","p50_ns":1}]`
	text, err := compareText(defaultGate, "\ufeff"+results+"}", results+`,"samples":[{"name":"A","p50_ns":1}]}`)
	if err != nil || !strings.Contains(text, `the new file has a run of "A"`) {
		t.Errorf("got %v and %s", err, text)
	}
}
