package report

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/curb/curb/perf"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func histogramOf(values ...int64) *hdrhistogram.Histogram {
	h := perf.NewHistogram()
	for _, nanos := range values {
		perf.RecordClamped(h, nanos, 1)
	}
	return h
}

// sampleReport has two runs of 1.5 s, each with latencies of 10 and 20 µs in its
// first second and of 30 µs after that.
func sampleReport(name string) *Report {
	r := &Report{}
	var results []perf.Result
	for run := range int64(2) {
		startMillis := 1_700_000_000_250 + 2000*run
		interval := func(fromMillis, toMillis int64, values ...int64) *hdrhistogram.Histogram {
			h := histogramOf(values...)
			h.SetStartTimeMs(startMillis + fromMillis)
			h.SetEndTimeMs(startMillis + toMillis)
			return h
		}
		thread := perf.Snapshot{Thread: "shard-0", CPU: 3}
		thread.Stages[perf.Match] = histogramOf(100)
		histograms := &perf.Histograms{
			Overall:   histogramOf(10_000, 20_000, 30_000),
			Intervals: []*hdrhistogram.Histogram{interval(0, 1000, 10_000, 20_000), interval(1000, 1500, 30_000)},
			Threads:   []perf.Snapshot{thread},
		}
		latency := perf.Summarize(histograms.Overall)
		r.Steps = append(r.Steps, Step{OfferedPerSecond: 2, AnsweredPerSecond: 2, Latency: latency})
		results = append(results, perf.Result{
			Name: name, MessagesPerSecond: 2, Histograms: histograms,
			P50Nanos: latency.P50Nanos, P99Nanos: latency.P99Nanos, P999Nanos: latency.P999Nanos,
		})
	}
	r.Add(results[0], results[1:]...)
	return r
}

func rendered(t *testing.T, write func(io.Writer) error) string {
	t.Helper()
	var b bytes.Buffer
	if err := write(&b); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestIntervalLogReadsBack(t *testing.T) {
	reader := hdrhistogram.NewHistogramLogReader(strings.NewReader(rendered(t, sampleReport("a, b").WriteIntervalLog)))
	for i, want := range []struct {
		tag               string
		count, start, end int64
	}{{"a__b", 2, 250, 1250}, {"a__b.cpu3.shard_0.match", 2, 250, 3750}, {"a__b", 1, 1250, 1750}, {"a__b", 2, 2250, 3250}, {"a__b", 1, 3250, 3750}} {
		const base = 1_700_000_000_000
		h := must(reader.NextIntervalHistogram())
		if h.Tag() != want.tag || h.TotalCount() != want.count || h.StartTimeMs()-base != want.start || h.EndTimeMs()-base != want.end {
			t.Errorf("entry %d: %s with %d from %d to %d, want %+v", i, h.Tag(), h.TotalCount(), h.StartTimeMs(), h.EndTimeMs(), want)
		}
	}
}

func TestHgrmIsInMicroseconds(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	if err := sampleReport("../a").WriteHgrm(dir); err != nil {
		t.Fatal(err)
	}
	text := strings.Join(strings.Fields(string(must(os.ReadFile(filepath.Join(dir, "___a.hgrm"))))), " ")
	if !strings.Contains(text, "#[Max = 30.079, Total count = 6]") || len(must(os.ReadDir(dir))) != 2 {
		t.Error(text)
	}
	if err := new(Report).WriteHgrm(dir); !errors.Is(err, errNoHistograms) {
		t.Errorf("without histograms: %v", err)
	}
}

func TestBenchstatHasALineForEachRun(t *testing.T) {
	const line = "BenchmarkCurb/load_5 1 2.0 msgs/s 20095 p50-ns 30079 p99-ns 30079 p99.9-ns 0.0000 allocs/op\n"
	if text := rendered(t, sampleReport("load-5").WriteBenchstat); !strings.HasSuffix(text, line+line) {
		t.Error(text)
	}
}

func TestHTMLIsSelfContainedAndKeepsTextAsText(t *testing.T) {
	r := sampleReport("<script>a")
	r.Machine.CPU, r.Notes, r.Settings = "<script>b", []string{"<script>c"}, map[string]string{"file": "<script>d"}
	page := rendered(t, r.WriteHTML)
	for _, want := range []string{"CPU 3", "Overall", "Latency against rate", "&lt;script&gt;b"} {
		if !strings.Contains(page, want) {
			t.Errorf("no %q", want)
		}
	}
	for _, unwanted := range []string{"<script", "src=", "href=", "NaN", "Inf", "ZgotmplZ"} {
		if strings.Contains(page, unwanted) {
			t.Errorf("has %q", unwanted)
		}
	}
}
