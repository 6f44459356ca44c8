package perf

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/curb/curb/hw"
)

// Report is the outcome of one benchmark command, of any kind.
type Report struct {
	Results []Result   `json:"results"`
	Machine hw.Machine `json:"machine"`
	// Settings are what the figures depend on beside the machine.
	Settings map[string]string `json:"settings"`
	// Runs has the throughput of every run, by the name of its result.
	Runs map[string][]float64 `json:"runs_messages_per_second,omitempty"`
	// Samples has the figures of every run, of which Results has the medians.
	Samples []Result `json:"samples,omitempty"`
	// Notes says what fell short of the method, such as refused pinning.
	Notes []string `json:"notes,omitempty"`
}

// Result is the figures of one workload.
type Result struct {
	Name              string  `json:"name"`
	MessagesPerSecond float64 `json:"messages_per_second"`
	P50Nanos          int64   `json:"p50_ns"`
	P99Nanos          int64   `json:"p99_ns"`
	P999Nanos         int64   `json:"p999_ns"`
	AllocsPerMessage  float64 `json:"allocs_per_message"`
	// These two are set only under an open-loop load. The typical p99 is that of
	// the median among equal slices of the run, which leaves out rare pauses.
	P90Nanos        int64 `json:"p90_ns,omitempty"`
	TypicalP99Nanos int64 `json:"typical_p99_ns,omitempty"`
	// Costs is set only where the server was a process of its own.
	Costs *Costs `json:"costs_per_message,omitempty"`
	// Histograms is optional. Plots and HdrHistogram files are made from it.
	Histograms *Histograms `json:"-"`
}

// Costs are what a server did for each message. Unlike times, they repeat on a
// noisy machine.
type Costs struct {
	// These two are of the whole process, its background work included.
	ContextSwitches float64 `json:"context_switches"`
	PageFaults      float64 `json:"page_faults"`
	// SystemCalls are the reads, writes and waits of its event loops, apart from
	// the EmptyPolls, which found nothing.
	SystemCalls float64 `json:"system_calls"`
	EmptyPolls  float64 `json:"empty_polls"`
}

// medianCosts is nil unless every run has costs.
func medianCosts(runs []Result) *Costs {
	if slices.ContainsFunc(runs, func(r Result) bool { return r.Costs == nil }) {
		return nil
	}
	return &Costs{
		ContextSwitches: medianOf(runs, func(r Result) float64 { return r.Costs.ContextSwitches }),
		PageFaults:      medianOf(runs, func(r Result) float64 { return r.Costs.PageFaults }),
		SystemCalls:     medianOf(runs, func(r Result) float64 { return r.Costs.SystemCalls }),
		EmptyPolls:      medianOf(runs, func(r Result) float64 { return r.Costs.EmptyPolls }),
	}
}

// Histograms are the distributions behind a result, each from [NewHistogram].
// Any part may be missing.
type Histograms struct {
	// Overall is what the result's percentiles were read from.
	Overall *hdrhistogram.Histogram
	// Intervals splits Overall by time. Each has its start and end time set.
	Intervals []*hdrhistogram.Histogram
	// Threads has what each of the venue's threads recorded meanwhile.
	Threads []Snapshot
}

// pooled adds up the histograms of runs, and is nil if they have none.
func pooled(runs []Result) *Histograms {
	var sum *Histograms
	for _, run := range runs {
		if run.Histograms == nil {
			continue
		}
		if sum == nil {
			sum = new(Histograms)
		}
		sum.Overall = plus(sum.Overall, run.Histograms.Overall)
		sum.Intervals = append(sum.Intervals, run.Histograms.Intervals...)
		for _, thread := range run.Histograms.Threads {
			i := slices.IndexFunc(sum.Threads, func(s Snapshot) bool { return s.Thread == thread.Thread && s.CPU == thread.CPU })
			if i < 0 {
				i = len(sum.Threads)
				sum.Threads = append(sum.Threads, Snapshot{Thread: thread.Thread, CPU: thread.CPU, Stages: newStageHistograms()})
			}
			for stage, h := range thread.Stages {
				plus(sum.Threads[i].Stages[stage], h)
			}
		}
	}
	return sum
}

// plus adds h to sum. Either may be nil.
func plus(sum, h *hdrhistogram.Histogram) *hdrhistogram.Histogram {
	if h == nil {
		return sum
	}
	if sum == nil {
		sum = NewHistogram()
	}
	sum.Merge(h)
	return sum
}

// Add appends the result of one or more runs of a workload. Each figure is the
// median of the runs', and the lower one where there are two. Their histograms
// are added up.
func (r *Report) Add(first Result, more ...Result) {
	runs := append([]Result{first}, more...)
	if r.Runs == nil {
		r.Runs = map[string][]float64{}
	}
	for _, run := range runs {
		r.Runs[first.Name] = append(r.Runs[first.Name], run.MessagesPerSecond)
		run.Name, run.Histograms = first.Name, nil
		r.Samples = append(r.Samples, run)
	}
	r.Results = append(r.Results, Result{
		Name:              first.Name,
		MessagesPerSecond: medianOf(runs, func(r Result) float64 { return r.MessagesPerSecond }),
		P50Nanos:          medianOf(runs, func(r Result) int64 { return r.P50Nanos }),
		P99Nanos:          medianOf(runs, func(r Result) int64 { return r.P99Nanos }),
		P999Nanos:         medianOf(runs, func(r Result) int64 { return r.P999Nanos }),
		AllocsPerMessage:  medianOf(runs, func(r Result) float64 { return r.AllocsPerMessage }),
		P90Nanos:          medianOf(runs, func(r Result) int64 { return r.P90Nanos }),
		TypicalP99Nanos:   medianOf(runs, func(r Result) int64 { return r.TypicalP99Nanos }),
		Costs:             medianCosts(runs),
		Histograms:        pooled(runs),
	})
}

func medianOf[T int64 | float64](runs []Result, figure func(Result) T) T {
	values := make([]T, len(runs))
	for i, run := range runs {
		values[i] = figure(run)
	}
	slices.Sort(values)
	return values[(len(values)-1)/2]
}

// WriteJSON prints the report for a program to read.
func (r *Report) WriteJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}

// WriteText prints a row for each result, then the machine and the notes.
func (r *Report) WriteText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if len(r.Results) > 0 && medianCosts(r.Results) != nil {
		r.writeCosts(table)
	} else {
		r.writeRates(table)
	}
	fmt.Fprintf(table, "\n%v\n", r.Machine)
	for _, note := range r.Notes {
		fmt.Fprintln(table, note)
	}
	return table.Flush()
}

func (r *Report) writeRates(table *tabwriter.Writer) {
	fmt.Fprintln(table, "workload\tM messages/s\tslowest-fastest\tp50\tp99\tp99.9\tallocs/message")
	for _, result := range r.Results {
		spread := "-"
		if runs := r.Runs[result.Name]; len(runs) > 1 {
			spread = fmt.Sprintf("%.3g-%.3g", slices.Min(runs)/1e6, slices.Max(runs)/1e6)
		}
		fmt.Fprintf(table, "%s\t%.3g\t%s\t%s\t%s\t%s\t%.2f\n", result.Name, result.MessagesPerSecond/1e6, spread,
			FormatNanos(result.P50Nanos), FormatNanos(result.P99Nanos), FormatNanos(result.P999Nanos), result.AllocsPerMessage)
	}
}

func (r *Report) writeCosts(table *tabwriter.Writer) {
	fmt.Fprintln(table, "workload\tp50\tp90\ttypical p99\tp99\tp99.9")
	for _, result := range r.Results {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\n", result.Name, FormatNanos(result.P50Nanos), FormatNanos(result.P90Nanos),
			FormatNanos(result.TypicalP99Nanos), FormatNanos(result.P99Nanos), FormatNanos(result.P999Nanos))
	}
	fmt.Fprintln(table, "\nfor each request\tcontext switches\tpage faults\tsystem calls\tempty polls\tallocations")
	for _, result := range r.Results {
		c := result.Costs
		fmt.Fprintf(table, "%s\t%.4f\t%.4f\t%.2f\t%.1f\t%.2f\n", result.Name, c.ContextSwitches, c.PageFaults, c.SystemCalls, c.EmptyPolls, result.AllocsPerMessage)
	}
}
