package compare

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/curb/curb/internal/measure/report"
	"github.com/curb/curb/perf"
)

// WriteJSON prints the comparison for a program to read.
func (c *Comparison) WriteJSON(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(c)
}

// WriteText prints a row for each figure, then the warnings and the outcome.
func (c *Comparison) WriteText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "result\tfigure\told\tnew\tchange\t%g%% interval\truns\tverdict\n", 100*confidence)
	for _, change := range c.Changes {
		percent, interval := fmt.Sprintf("%+.1f%%", change.Percent), "-"
		if change.Figure == allocsFigure {
			percent = "-"
		} else if i := change.Interval; i != nil && i[1] >= 1000 {
			interval = "over tenfold"
		} else if i != nil {
			interval = fmt.Sprintf("%+.1f%% to %+.1f%%", i[0], i[1])
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%d, %d\t%s\n", strings.Trim(strconv.Quote(change.Name), `"`), change.Figure,
			change.format(change.Old), change.format(change.New), percent, interval, change.OldRuns, change.NewRuns, change.Verdict)
	}
	fmt.Fprintln(table)
	for _, warning := range c.Warnings {
		fmt.Fprintln(table, "warning:", warning)
	}
	if c.Regressions == 0 {
		fmt.Fprintln(table, "No regression.")
	} else {
		fmt.Fprintf(table, "Regressions: %d.\n", c.Regressions)
	}
	return table.Flush()
}

func (c Change) format(value float64) string {
	switch c.Figure {
	case rateFigure:
		return report.FormatRate(value)
	case allocsFigure:
		return strconv.FormatFloat(value, 'f', 3, 64)
	}
	return perf.FormatNanos(int64(math.Round(value)))
}
