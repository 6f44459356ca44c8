package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/curb/curb/perf"
)

// These are the edges of the plotting area, in the units of the SVG view box. The
// grid lines in report.html use the same numbers.
const (
	plotLeft, plotRight = 60.0, 490.0
	plotTop, plotBottom = 12.0, 252.0
)

// plot is a chart of latency for the page's template to draw. Both axes are
// logarithmic, because latencies and rates span several powers of ten.
type plot struct {
	Title, XLabel  string
	XTicks, YTicks []tick
	Lines          []line
}

// tick is a labelled grid line at a position on an axis.
type tick struct {
	At    float64
	Label string
}

// line is one labelled curve, drawn through Points. Colour is the number of a class
// in the page's style sheet.
type line struct {
	Label  string
	Colour int
	Points []point
	// Dots are single measurements, each drawn as a circle.
	Dots []point
}

// point is a measurement until layOut replaces X and Y with its position in the
// view box. Tip is the text shown when the pointer rests on it.
type point struct {
	X, Y float64
	Tip  string
}

// Path returns the line's points as the points attribute of an SVG polyline.
func (l line) Path() string {
	var b strings.Builder
	for _, p := range l.Points {
		fmt.Fprintf(&b, "%g,%g ", p.X, p.Y)
	}
	return b.String()
}

// axis maps the values between low and high, on a logarithmic scale, to the
// positions between from and to.
type axis struct{ low, high, from, to float64 }

func (a axis) at(value float64) float64 {
	share := math.Log(max(value, a.low)/a.low) / math.Log(a.high/a.low)
	return math.Round(10*(a.from+share*(a.to-a.from))) / 10
}

// ticks marks each power of ten.
func (a axis) ticks(label func(float64) string) (ticks []tick) {
	for value := a.low; value <= a.high; value *= 10 {
		ticks = append(ticks, tick{a.at(value), label(value)})
	}
	return ticks
}

// fit returns the shortest axis between powers of ten that holds one coordinate of
// all the points.
func (p *plot) fit(coordinate func(point) float64, from, to float64) axis {
	low, high := math.MaxFloat64, 1.0
	for _, l := range p.Lines {
		for _, point := range slices.Concat(l.Points, l.Dots) {
			low, high = min(low, coordinate(point)), max(high, coordinate(point))
		}
	}
	first := int(math.Floor(math.Log10(max(min(low, high), 1))))
	return axis{math.Pow10(first), math.Pow10(max(int(math.Ceil(math.Log10(high))), first+1)), from, to}
}

// layOut chooses the axes, ticks and colours, and converts every point to a
// position. It overwrites the measurements, so it must be called only once.
func (p *plot) layOut(xLabel func(float64) string) {
	const colours = 6 // in the page's style sheet
	x := p.fit(func(p point) float64 { return p.X }, plotLeft, plotRight)
	y := p.fit(func(p point) float64 { return p.Y }, plotBottom, plotTop)
	p.XTicks, p.YTicks = x.ticks(xLabel), y.ticks(func(nanos float64) string {
		return strings.NewReplacer(".00 ", " ", ".0 ", " ").Replace(perf.FormatNanos(int64(nanos)))
	})
	for i := range p.Lines {
		l := &p.Lines[i]
		l.Colour = i % colours
		for _, points := range [][]point{l.Points, l.Dots} {
			for j := range points {
				points[j].X, points[j].Y = x.at(points[j].X), y.at(points[j].Y)
			}
		}
	}
}

// percentileLine returns a histogram's latency at each percentile. X is N for the
// latency that one request in N exceeds, so that 90%, 99% and 99.9% are evenly
// spaced on a logarithmic axis and the tail gets room. The line ends where N
// reaches the number of requests.
func percentileLine(label string, h *hdrhistogram.Histogram) line {
	const stride = 1.12 // about 20 points to a decade
	l, count := line{Label: label}, float64(h.TotalCount())
	for oneIn := 1.0; oneIn < count; oneIn *= stride {
		l.Points = append(l.Points, point{X: oneIn, Y: float64(max(h.ValueAtPercentile(100-100/oneIn), h.Min()))})
	}
	l.Points = append(l.Points, point{X: count, Y: float64(h.Max())})
	return l
}

// percentileLabel names the percentile that one request in oneIn exceeds, such as
// "99.9%" for 1000.
func percentileLabel(oneIn float64) string {
	decimals := max(int(math.Round(math.Log10(oneIn)))-2, 0)
	return strconv.FormatFloat(100-100/oneIn, 'f', decimals, 64) + "%"
}
