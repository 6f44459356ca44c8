package perf

import (
	"fmt"
	"io"
	"strconv"
	"text/tabwriter"

	"github.com/HdrHistogram/hdrhistogram-go"
)

// MaxNanos, one minute, is the longest latency that a histogram tells apart.
const MaxNanos = 60_000_000_000

// NewHistogram returns an empty latency histogram for 0 to [MaxNanos]. Two
// significant digits keep values within 1% and the whole of it near 30 KiB;
// three would take over 200 KiB of a matcher's cache.
func NewHistogram() *hdrhistogram.Histogram { return hdrhistogram.New(1, MaxNanos, 2) }

// RecordClamped counts a latency count times in a histogram from
// [NewHistogram]. A value out of range counts as the nearest one in range,
// where the library would drop it.
func RecordClamped(h *hdrhistogram.Histogram, nanos, count int64) {
	if count > 0 && h.RecordValues(min(max(nanos, 0), MaxNanos), count) != nil {
		panic("perf: histogram does not cover 0 to MaxNanos")
	}
}

// Summary is the usual percentiles of one histogram.
type Summary struct {
	Count     int64 `json:"count"`
	P50Nanos  int64 `json:"p50_ns"`
	P99Nanos  int64 `json:"p99_ns"`
	P999Nanos int64 `json:"p999_ns"`
	MaxNanos  int64 `json:"max_ns"`
}

// Summarize returns a histogram's percentiles; all zero if it is empty.
func Summarize(h *hdrhistogram.Histogram) Summary {
	if h.TotalCount() == 0 {
		return Summary{}
	}
	return Summary{
		Count:     h.TotalCount(),
		P50Nanos:  h.ValueAtPercentile(50),
		P99Nanos:  h.ValueAtPercentile(99),
		P999Nanos: h.ValueAtPercentile(99.9),
		MaxNanos:  h.Max(),
	}
}

// FormatNanos writes a latency to three digits with its unit, such as "16.4 µs".
func FormatNanos(nanos int64) string {
	if nanos < 1000 {
		return strconv.FormatInt(nanos, 10) + " ns"
	}
	value, unit := float64(nanos)/1e3, "µs"
	for _, larger := range []string{"ms", "s"} {
		if value >= 999.5 {
			value, unit = value/1e3, larger
		}
	}
	decimals := 0
	switch {
	case value < 9.995:
		decimals = 2
	case value < 99.95:
		decimals = 1
	}
	return strconv.FormatFloat(value, 'f', decimals, 64) + " " + unit
}

// WriteCPUTable prints a row of percentiles for each thread and each stage
// that the thread recorded. An unpinned thread's CPU is "any".
func WriteCPUTable(w io.Writer, snapshots []Snapshot) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "CPU\tthread\tstage\tcount\tp50\tp99\tp99.9\tmax\t")
	for _, snapshot := range snapshots {
		cpu := "any"
		if snapshot.CPU >= 0 {
			cpu = strconv.Itoa(snapshot.CPU)
		}
		for stage, h := range snapshot.Stages {
			if s := Summarize(h); s.Count > 0 {
				fmt.Fprintf(table, "%s\t%s\t%s\t%d\t%s\t%s\t%s\t%s\t\n", cpu, snapshot.Thread, Stage(stage), s.Count,
					FormatNanos(s.P50Nanos), FormatNanos(s.P99Nanos), FormatNanos(s.P999Nanos), FormatNanos(s.MaxNanos))
			}
		}
	}
	return table.Flush()
}
