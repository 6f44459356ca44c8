// Package lab measures a venue from outside: open-loop load, the search for
// its capacity, the comparison of two sets of results, and their file formats.
package lab

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"unicode"

	"github.com/curb/curb/perf"
)

// Report is a benchmark's report, with what load and capacity tests add to it.
type Report struct {
	perf.Report
	// Steps has every run at a fixed rate, in the order run.
	Steps    []Step    `json:"steps,omitempty"`
	Capacity *Capacity `json:"capacity,omitempty"`
}

// WriteJSON prints the report for a program to read.
func (r *Report) WriteJSON(w io.Writer) error { return WriteJSON(w, r) }

// WriteJSON prints one of the measuring commands' documents.
func WriteJSON[T Report | Comparison | perf.MachineReport](w io.Writer, document *T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(document)
}

// samplesOf returns each run of a result. A report may have kept only the
// throughput of each run, or only the result.
func samplesOf(r *perf.Report, result perf.Result) (samples []perf.Result) {
	for _, sample := range r.Samples {
		if sample.Name == result.Name {
			samples = append(samples, sample)
		}
	}
	if len(samples) > 0 {
		return samples
	}
	for _, perSecond := range r.Runs[result.Name] {
		sample := result
		sample.MessagesPerSecond = perSecond
		samples = append(samples, sample)
	}
	if len(samples) > 0 {
		return samples
	}
	return []perf.Result{result}
}

// WriteBenchstat prints a line for each run in Go's benchmark format. The
// settings are left out, since benchstat compares only where they are equal.
func (r *Report) WriteBenchstat(w io.Writer) error {
	b := bufio.NewWriter(w)
	fmt.Fprintf(b, "goos: %s\ngoarch: %s\npkg: curb\ncpu: %s\n", r.Machine.OS, r.Machine.Arch, r.Machine.CPU)
	fmt.Fprintln(b, "Unit msgs/s better=higher")
	for _, unit := range []string{"p50-ns", "p99-ns", "p99.9-ns"} {
		fmt.Fprintf(b, "Unit %s better=lower\n", unit)
	}
	for _, result := range r.Results {
		for _, s := range samplesOf(&r.Report, result) {
			fmt.Fprintf(b, "BenchmarkCurb/%s 1 %.1f msgs/s %d p50-ns %d p99-ns %d p99.9-ns %.4f allocs/op\n",
				plainName(s.Name), s.MessagesPerSecond, s.P50Nanos, s.P99Nanos, s.P999Nanos, s.AllocsPerMessage)
		}
	}
	return b.Flush()
}

// plainName makes a name fit for a file, a log's tag or a benchmark. It has no
// hyphen, since benchstat takes one before a number for GOMAXPROCS.
func plainName(name string) string {
	return strings.Map(func(r rune) rune {
		if r < unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r)) {
			return r
		}
		return '_'
	}, name)
}
