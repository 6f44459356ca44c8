package perf

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/sharedtest"
)

var smallRun = CoreOptions{Messages: 40_000, Scale: 1, Runs: 1}

func buildNamed(name string, o CoreOptions) *workload {
	return coreWorkloads[slices.Index(CoreWorkloads(), name)].build(o)
}

// timedEvents returns the events after the setup, and the engine as they leave it.
func timedEvents(t *testing.T, w *workload) (events []core.Event, e *coreEngine) {
	t.Helper()
	e, err := newCoreEngine(w, func(more []core.Event) { events = append(events, more...) }, nil)
	if err != nil {
		t.Fatal(err)
	}
	runBatches(e, w.setup)
	if slices.ContainsFunc(events, func(e core.Event) bool { return e.Kind != core.Rest }) {
		t.Error("the setup did more than rest orders")
	}
	events = events[:0]
	runBatches(e, w.timed)
	return events, e
}

func TestWorkloadsDoWhatTheyClaim(t *testing.T) {
	// The least and most events of a kind or reason in 10,000 messages.
	for name, bounds := range map[string]map[string][2]int{
		"shallow":        {"trade": {100, 400}, "reject": {100, 350}},
		"deep":           {"trade": {400, 1200}, "user": {4000, 5000}, "reject": {0, 0}},
		"options-quotes": {"trade": {300, 1000}, "rest": {9500, 10000}, "reject": {0, 0}},
		"repricing":      {"trade": {300, 4000}, "reprice": {500, 10000}, "reject": {0, 100}},
		"equities":       {"trade": {300, 3000}, "self-trade": {20, 1000}, "price-protection": {3, 50}, "refill": {5, 500}, "reject": {0, 50}},
		"repricing-idle": {"trade": {100, 400}, "reprice": {0, 0}, "route": {0, 0}},
	} {
		w := buildNamed(name, smallRun)
		events, _ := timedEvents(t, w)
		counts := map[string]int{}
		for _, e := range events {
			counts[e.Kind.String()]++
			counts[e.Reason.String()]++
		}
		bounds["capacity"] = [2]int{}
		for what, bound := range bounds {
			if n := (counts[what]*10_000 + len(w.timed) - 1) / len(w.timed); n < bound[0] || n > bound[1] {
				t.Errorf("%s: %d %s in 10,000 messages, want %v", name, n, what, bound)
			}
		}
		other := smallRun
		other.Seed++
		if !reflect.DeepEqual(w, buildNamed(name, smallRun)) || slices.Equal(w.timed, buildNamed(name, other).timed) {
			t.Errorf("%s does not follow its seed", name)
		}
		e, _ := newCoreEngine(w, new(eventRing).write, nil)
		runBatches(e, w.setup)
		parts := [][]command{w.timed[:1], w.timed[1:]} // the first is AllocsPerRun's warm-up
		if n := testing.AllocsPerRun(1, func() { runBatches(e, parts[0]); parts = parts[1:] }); n != 0 {
			t.Errorf("%s: %v allocations", name, n)
		}
	}
}

func TestShallowMix(t *testing.T) {
	w := buildNamed("shallow", smallRun)
	var counts [4]float64
	for _, c := range w.timed {
		if counts[c.op]++; c.timeInForce == core.IOC {
			counts[3]++
		}
	}
	for i, want := range [4]float64{50, 41, 9, 7.5} {
		if got := 100 * counts[i] / float64(len(w.timed)); got < want-1 || got > want+1 {
			t.Errorf("new, cancel, modify and IOC: %v", counts)
		}
	}
}

func TestDeepKeepsItsScaledSize(t *testing.T) {
	if _, e := timedEvents(t, buildNamed("deep", CoreOptions{Messages: 10_000, Scale: 10})); e.Len() < 49_500 || e.Len() > 50_500 {
		t.Errorf("%d orders rest", e.Len())
	}
}

func TestBaselineAndIdleGiveShallowsTrades(t *testing.T) {
	trades := func(events []core.Event) (all [][4]int64) {
		for _, e := range events {
			if e.Kind == core.Trade {
				all = append(all, [4]int64{int64(e.Order.ID), int64(e.Contra.ID), int64(e.Price), int64(e.Quantity)})
			}
		}
		return all
	}
	want, _ := timedEvents(t, buildNamed("shallow", smallRun))
	idle, _ := timedEvents(t, buildNamed("repricing-idle", smallRun))
	var baseline []core.Event
	runBatches(newTextbook(func(more []core.Event) { baseline = append(baseline, more...) }), buildNamed("baseline", smallRun).timed)
	if len(baseline) != len(want) || !slices.Equal(trades(baseline), trades(want)) || !slices.Equal(trades(idle), trades(want)) {
		t.Errorf("%d trades, but %d in baseline and %d beside idle orders", len(trades(want)), len(trades(baseline)), len(trades(idle)))
	}
}

// checkCrossEngine reads an input file, and writes it and its results again.
func checkCrossEngine(t *testing.T, inputPath, expectedPath string) {
	input, _ := os.ReadFile(inputPath)
	expected, _ := os.ReadFile(expectedPath)
	w := workload{symbols: []core.Symbol{core.PriceTime.Defaults()}, orders: 1 << 14}
	for _, row := range strings.Fields(string(input))[1:] {
		var c command
		if _, err := fmt.Sscanf(row, "%d,%d,%d,%d,%d,%d,%d", new(int), &c.op, &c.side, &c.timeInForce, &c.id, &c.price, &c.quantity); err != nil {
			t.Fatal(err)
		}
		c.price *= cent
		w.timed = append(w.timed, c)
	}
	var in, out bytes.Buffer
	if w.writeInput(&in) != nil || w.writeExpected(&out) != nil || !bytes.Equal(in.Bytes(), input) || !bytes.Equal(out.Bytes(), expected) {
		t.Errorf("%s is not reproduced", inputPath)
	}
}

func TestExportHasTheCrossEngineFormat(t *testing.T) {
	exports, err := ExportCore(t.TempDir(), CoreOptions{Messages: 2000})
	if err != nil || len(exports) != 2 || exports[1].SetupRows != 1000 {
		t.Fatal(exports, err)
	}
	for _, e := range exports {
		checkCrossEngine(t, e.Input, e.Expected)
	}
	for _, name := range []string{"normal", "flash-crash"} {
		stem := sharedtest.Path(t, "flow/cross-engine") + "/" + name
		checkCrossEngine(t, stem+".input.csv", stem+".expected.csv")
	}
}

func TestBenchCoreReport(t *testing.T) {
	report, err := BenchCore(t.Context(), CoreOptions{Workloads: []string{"deep", "baseline"}, Messages: 2000, Runs: 3})
	if err != nil {
		t.Fatal(err)
	}
	var text, encoded bytes.Buffer
	var decoded struct{ Results []map[string]json.RawMessage }
	if report.WriteText(&text) != nil || report.WriteJSON(&encoded) != nil || json.Unmarshal(encoded.Bytes(), &decoded) != nil {
		t.Fatal("cannot print the report")
	}
	keys := strings.Join(slices.Sorted(maps.Keys(decoded.Results[0])), " ")
	if keys != "allocs_per_message messages_per_second name p50_ns p999_ns p99_ns" || !strings.Contains(text.String(), "baseline") ||
		report.Results[0].MessagesPerSecond != slices.Sorted(slices.Values(report.Runs["deep"]))[1] || report.Results[1].AllocsPerMessage == 0 {
		t.Errorf("%s\n%s", keys, &text)
	}
	for _, o := range []CoreOptions{{Workloads: []string{"wide"}}, {Scale: 16}, {Runs: -1}} {
		if _, err := BenchCore(t.Context(), o); err == nil {
			t.Errorf("accepted %+v", o)
		}
	}
}

func TestARecordingIsPlayedAgainOnAnEmptyBook(t *testing.T) {
	o := smallRun
	o.Messages, o.Workloads, o.Recorded = 1200, []string{RecordedWorkload}, []RecordedMessage{
		{ID: 1, Price: core.Dollar, Open: 10},
		{ID: 2, Price: core.Dollar, Open: 10},
		{ID: 1, Price: core.Dollar, Open: 4, Kind: RecordedReduce},
		{ID: 3, Price: core.Dollar, Open: 5, Side: core.Sell, Kind: RecordedTake},
	}
	chosen, err := o.resolve()
	if err != nil {
		t.Fatal(err)
	}
	w := chosen[0].build(o)
	events, e := timedEvents(t, w)
	// The reduced order keeps its place, and the 9 that the other has left are cancelled.
	play := []string{"rest 10", "rest 10", "reduce 6", "trade 4", "trade 1", "cancel 9"}
	for i, event := range events {
		if got := fmt.Sprint(event.Kind, " ", event.Quantity); got != play[i%len(play)] {
			t.Fatalf("event %d is %s, want %s", i, got, play[i%len(play)])
		}
	}
	if len(w.timed) != o.Messages || len(events) != o.Messages/5*len(play) || e.Len() != 0 {
		t.Errorf("%d messages gave %d events, and left %d orders", len(w.timed), len(events), e.Len())
	}

	o.Recorded[0].Price++
	if _, err := ExportCore(t.TempDir(), o); err == nil || !strings.Contains(err.Error(), "whole cents") {
		t.Errorf("a price between two cents was exported: %v", err)
	}
	for _, bad := range [][]RecordedMessage{nil, {{ID: 1, Price: 1 << 40}}, {{ID: 2, Price: 1}}, {{ID: 1, Price: 1, Kind: 9}}, {{ID: 1, Price: 1, Book: 1 << 20}}} {
		o.Recorded = bad
		if _, err := BenchCore(t.Context(), o); err == nil {
			t.Errorf("%+v was played", bad)
		}
	}
}
