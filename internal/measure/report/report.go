// Package report defines what the measuring commands report, and writes it in each
// of their formats: text, JSON, Go's benchmark format, HdrHistogram files, and an
// HTML page with plots.
//
// It measures nothing and knows nothing of venues. Packages load and capacity fill
// in a [Report], and package compare reads its JSON back.
package report

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/curb/curb/perf"
)

// Report is the outcome of one measuring command. It extends the report that all
// benchmarks share with what load tests and capacity searches add.
//
// One goroutine builds it. The Write methods do not change it.
type Report struct {
	perf.Report
	// Steps has every run of a load test or a capacity search, in the order in
	// which they ran. It is empty for a benchmark.
	Steps []Step `json:"steps,omitempty"`
	// Capacity is set only by a capacity search.
	Capacity *Capacity `json:"capacity,omitempty"`
}

// WriteJSON prints the report for a program to read.
func (r *Report) WriteJSON(w io.Writer) error { return WriteJSON(w, r) }

// WriteJSON prints a report, or the description of a machine, as indented JSON.
func WriteJSON[T Report | perf.MachineReport](w io.Writer, document *T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(document)
}

// SamplesOf returns the separate runs behind one of r's results. If the report kept
// only each run's throughput, the runs share the result's other figures. If it kept
// no runs, the result stands as the only one.
func SamplesOf(r *perf.Report, result perf.Result) (samples []perf.Result) {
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

// plainName replaces everything but ASCII letters and digits with underscores, so
// that a name is safe as a file name, a tag in a log or the name of a benchmark.
// Hyphens go too, because benchstat reads one before a number as the GOMAXPROCS
// suffix.
func plainName(name string) string {
	return strings.Map(func(r rune) rune {
		if r < unicode.MaxASCII && (unicode.IsLetter(r) || unicode.IsDigit(r)) {
			return r
		}
		return '_'
	}, name)
}

// Note adds a sentence that tells the reader how the measurement fell short, or how
// to take its figures.
func (r *Report) Note(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

// ByRate returns the steps from the lowest rate to the highest.
func (r *Report) ByRate() []Step {
	return slices.SortedStableFunc(slices.Values(r.Steps), func(a, b Step) int {
		return cmp.Compare(a.OfferedPerSecond, b.OfferedPerSecond)
	})
}
