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
func WriteJSON[T Report | perf.MachineReport](w io.Writer, document *T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(document)
}

// SamplesOf returns each run of a result. A report may have kept only the
// throughput of each run, or only the result.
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

func (r *Report) Note(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

// ByRate returns the steps from the lowest rate to the highest.
func (r *Report) ByRate() []Step {
	return slices.SortedStableFunc(slices.Values(r.Steps), func(a, b Step) int {
		return cmp.Compare(a.OfferedPerSecond, b.OfferedPerSecond)
	})
}
