package bench

import (
	"context"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"testing"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/perf"
)

const childVariable = "CURB_TEST_SHM_CLIENT"

func TestMain(m *testing.M) {
	if os.Getenv(childVariable) == "" {
		os.Exit(m.Run())
	}
	if err := ShmClient(context.Background(), os.Stdin, os.Stdout); err != nil {
		panic(err)
	}
}

func brief(t *testing.T) Options {
	return Options{Server: daemon.Config{Loops: 1, Shards: 1}, Journal: true, Dir: t.TempDir(), Runs: 1, RoundTrips: 100, Pipelined: 5000}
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
	o, child := brief(t), exec.Command(os.Args[0])
	child.Env, child.Stderr = append(os.Environ(), childVariable+"=1"), os.Stderr
	report, err := Shm(t.Context(), o, child)
	checkReport(t, o, report, err)
}
