package report

import (
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"

	"github.com/curb/curb/perf"
)

//go:embed report.html
var pageText string

// page is the data that the template report.html shows. Like the sections and plots
// in it, it lives within one call of WriteHTML, on that goroutine.
type page struct {
	*Report
	Curve    *plot
	Sections []section
	Facts    [][2]string
}

// section is the part of the page that holds one result's percentile plots.
type section struct {
	Name  string
	Plots []*plot
}

// WriteHTML writes the report as one page, with its plots as inline SVG. The page
// needs no script and no other file, so it can be mailed or archived as it is.
func (r *Report) WriteHTML(w io.Writer) error {
	t, err := template.New("report").Funcs(template.FuncMap{"nanos": perf.FormatNanos, "rate": FormatRate}).Parse(pageText)
	if err != nil {
		return err
	}
	p := page{Report: r, Curve: r.curve(), Facts: MachineFacts(r.Machine)}
	for _, result := range r.Results {
		if plots := percentilePlots(result); len(plots) > 0 {
			p.Sections = append(p.Sections, section{result.Name, plots})
		}
	}
	return t.Execute(w, p)
}

// percentilePlots returns a plot of the whole latency, and a plot for each CPU with
// a line for each stage that ran on it. A thread that was not pinned gets a plot of
// its own.
func percentilePlots(result perf.Result) (plots []*plot) {
	for _, s := range seriesOf(result) {
		title, label := "Overall", "every message"
		if s.stage != "" {
			title, label = fmt.Sprintf("CPU %d", s.cpu), s.thread+" "+s.stage
			if s.cpu < 0 {
				title = s.thread + ", not pinned"
			}
		}
		i := slices.IndexFunc(plots, func(p *plot) bool { return p.Title == title })
		if i < 0 {
			i, plots = len(plots), append(plots, &plot{Title: title, XLabel: "percentile"})
		}
		plots[i].Lines = append(plots[i].Lines, percentileLine(label, s.histogram))
	}
	for _, p := range plots {
		p.layOut(percentileLabel)
	}
	return plots
}

// curve plots latency against the offered rate, with a dot for each run and a line
// through the medians. It returns nil for a benchmark, which has no steps.
func (r *Report) curve() *plot {
	if len(r.Steps) == 0 {
		return nil
	}
	p := &plot{Title: "Latency against rate", XLabel: "offered messages/s", Lines: []line{{Label: "p50"}, {Label: "p99"}, {Label: "p99.9"}}}
	for _, step := range r.ByRate() {
		for i, nanos := range []int64{step.Latency.P50Nanos, step.Latency.P99Nanos, step.Latency.P999Nanos} {
			l := &p.Lines[i]
			tip := fmt.Sprintf("%s %s at %s/s", l.Label, perf.FormatNanos(nanos), FormatRate(step.OfferedPerSecond))
			l.Dots = append(l.Dots, point{step.OfferedPerSecond, float64(nanos), tip})
		}
	}
	for i := range p.Lines {
		p.Lines[i].Points = medianAtEachRate(p.Lines[i].Dots)
	}
	p.layOut(FormatRate)
	return p
}

// medianAtEachRate returns the dot with the median latency at each rate, from the
// lowest rate up.
func medianAtEachRate(dots []point) (medians []point) {
	dots = slices.SortedFunc(slices.Values(dots), func(a, b point) int { return cmp.Or(cmp.Compare(a.X, b.X), cmp.Compare(a.Y, b.Y)) })
	for first, end := 0, 1; first < len(dots); end++ {
		if end == len(dots) || dots[end].X != dots[first].X {
			medians, first = append(medians, dots[(first+end-1)/2]), end
		}
	}
	return medians
}
