package bench

import (
	"context"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/perf"
)

const childVariable = "CURB_TEST_CHILD"

func TestMain(m *testing.M) {
	var err error
	switch os.Getenv(childVariable) {
	case "client":
		err = ShmClient(context.Background(), os.Stdin, os.Stdout)
	case "server":
		err = LatencyServer(context.Background(), os.Stdin, os.Stdout, nil)
	default:
		os.Exit(m.Run())
	}
	if err != nil {
		panic(err)
	}
}

func childAs(role string) *exec.Cmd {
	command := exec.Command(os.Args[0])
	command.Env, command.Stderr = append(os.Environ(), childVariable+"="+role), os.Stderr
	return command
}

func brief(t *testing.T) Options {
	return Options{Venue: Venue{Server: daemon.Config{Loops: 1, Shards: 1}, Journal: true, Dir: t.TempDir()}, Runs: 1, RoundTrips: 100, Pipelined: 5000}
}

func checkReport(t *testing.T, o Options, report *perf.Report, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, r := range report.Results {
		names = append(names, r.Name)
		if r.MessagesPerSecond <= 0 || r.P50Nanos <= 0 || r.P50Nanos > r.P99Nanos || r.P99Nanos > r.P999Nanos {
			t.Errorf("%+v is no measurement", r)
		}
	}
	if want := []string{"floor", "round-trip", "pipelined"}; !slices.Equal(names, want) {
		t.Errorf("got results %v, want %v", names, want)
	}
	if left, _ := os.ReadDir(o.Dir); len(left) > 0 {
		t.Errorf("%v was left behind", left)
	}
}

func TestWireMeasuresAllThree(t *testing.T) {
	o := brief(t)
	report, err := Wire(t.Context(), o)
	checkReport(t, o, report, err)
}

func TestShmMeasuresAllThree(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("shared memory needs Linux")
	}
	o := brief(t)
	report, err := Shm(t.Context(), o, childAs("client"))
	checkReport(t, o, report, err)
}

func TestLatencyMeasuresTheFloorAndTheVenue(t *testing.T) {
	o := LatencyOptions{Venue: brief(t).Venue, Rates: []int{2000}, Sessions: 3, Runs: 1, Length: 100 * time.Millisecond}
	report, err := Latency(t.Context(), o, func() *exec.Cmd { return childAs("server") })
	if err != nil || len(report.Results) != 2 {
		t.Fatalf("got %+v, %v", report, err)
	}
	for i, name := range []string{"floor-2000", "venue-2000"} {
		r := report.Results[i]
		if r.Name != name || r.Histograms.Overall.TotalCount() != 200 || r.P50Nanos <= 0 || r.P50Nanos > r.P90Nanos || r.TypicalP99Nanos <= 0 {
			t.Errorf("%+v is no measurement of %s", r, name)
		}
		if r.Costs.SystemCalls <= 0 || r.Costs.ContextSwitches <= 0 {
			t.Errorf("%s cost %+v", name, r.Costs)
		}
	}
	var text strings.Builder
	if err := report.WriteText(&text); err != nil || !strings.Contains(text.String(), "page faults") {
		t.Errorf("the report is\n%s\n%v", &text, err)
	}
	// A slow machine earns a note too, and that is no fault.
	for _, note := range report.Notes {
		if strings.Contains(note, "rejected") && !strings.HasSuffix(note, " 0 went unanswered and 0 were rejected.") {
			t.Error(note)
		}
	}
	if left, _ := os.ReadDir(o.Dir); len(left) > 0 {
		t.Errorf("%v was left behind", left)
	}
}

func TestLatencyRefusesBadOptionsBeforeItStartsAnything(t *testing.T) {
	for flag, o := range map[string]LatencyOptions{
		"--sessions": {Rates: []int{1}, Runs: 1, Length: time.Second},
		"--rate":     {Rates: []int{0}, Sessions: 1, Runs: 1, Length: time.Second},
		"--runs":     {Rates: []int{1}, Sessions: 1, Length: time.Second},
		"--duration": {Rates: []int{1}, Sessions: 1, Runs: 1},
	} {
		if _, err := Latency(t.Context(), o, nil); err == nil || !strings.Contains(err.Error(), flag) {
			t.Errorf("%s: %v", flag, err)
		}
	}
}
