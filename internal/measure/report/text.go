package report

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"text/tabwriter"

	"github.com/curb/curb/perf"
)

// WriteText prints the report for a person to read.
func (r *Report) WriteText(w io.Writer) error {
	if len(r.Steps) == 0 {
		return r.Report.WriteText(w)
	}
	b := bufio.NewWriter(w) // keeps the first error for Flush
	r.writeSteps(b)
	for _, result := range r.Results {
		if h := result.Histograms; h != nil && len(h.Threads) > 0 {
			fmt.Fprintf(b, "\nInside the venue, during %s:\n", result.Name)
			_ = perf.WriteCPUTable(b, h.Threads)
		}
	}
	fmt.Fprintf(b, "\n%v\n", r.Machine)
	for _, note := range r.Notes {
		fmt.Fprintln(b, note)
	}
	if c := r.Capacity; c != nil {
		fmt.Fprintf(b, "\n%s\n", c.Headline())
		if c.Limit.Stage != "" {
			fmt.Fprintf(b, "Limited by the %s: %s.\n", c.Limit.Stage, c.Limit.Evidence)
		}
	}
	return b.Flush()
}

func (r *Report) writeSteps(b *bufio.Writer) {
	table := tabwriter.NewWriter(b, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "offered/s\tanswered/s\tp50\ttypical p99\tp99\tp99.9\tmax\tsend lag p99\tunanswered\trejected\tfills\t")
	for _, s := range r.ByRate() {
		fmt.Fprintf(table, "%s\t%s\t", FormatRate(s.OfferedPerSecond), FormatRate(s.AnsweredPerSecond))
		for _, nanos := range []int64{s.Latency.P50Nanos, s.TypicalP99Nanos, s.Latency.P99Nanos, s.Latency.P999Nanos, s.Latency.MaxNanos, s.SendLag.P99Nanos} {
			fmt.Fprintf(table, "%s\t", perf.FormatNanos(nanos))
		}
		fmt.Fprintf(table, "%d\t%d\t%d\t", s.Unanswered, s.Rejected, s.Fills)
		if s.Held != nil {
			fmt.Fprint(table, "  ", s.Verdict())
		}
		fmt.Fprintln(table)
	}
	_ = table.Flush()
}

// FormatRate returns a rate as a whole number with commas between the thousands.
func FormatRate(perSecond float64) string {
	digits := strconv.FormatFloat(perSecond, 'f', 0, 64)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// PercentileName returns the name by which users know a percentile, such as
// "p99.9", or "max" for 100.
func PercentileName(percentile float64) string {
	if percentile == 100 {
		return "max"
	}
	return fmt.Sprintf("p%g", percentile)
}
