package capacity

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/curb/curb/internal/measure/load"
	"github.com/curb/curb/internal/measure/report"
	"github.com/curb/curb/perf"
)

// Objective is a set of latency bounds, all of which a venue must meet. Once it is
// parsed, any goroutine may read it.
type Objective []bound

// bound is the longest latency allowed at one percentile. The percentile 100 is the
// maximum.
type bound struct {
	percentile float64
	latency    time.Duration
}

// UnmarshalText reads terms such as "p99=200us,max=5ms".
func (o *Objective) UnmarshalText(text []byte) error {
	*o = nil
	for term := range strings.SplitSeq(string(text), ",") {
		name, value, _ := strings.Cut(strings.TrimSpace(term), "=")
		digits, isPercentile := strings.CutPrefix(name, "p")
		percentile, err := strconv.ParseFloat(digits, 64)
		if name == "max" {
			percentile = 100
		} else if valid := isPercentile && err == nil && percentile > 0 && percentile <= 100; !valid {
			return fmt.Errorf("%q names no percentile: want a term such as p99=200us, p99.9=1ms or max=5ms", term)
		}
		latency, err := time.ParseDuration(value)
		if err != nil || latency <= 0 || latency > 10*time.Second {
			return fmt.Errorf("%q needs a latency with its unit, up to 10s, as in p99=200us", term)
		}
		*o = append(*o, bound{percentile, latency})
	}
	return nil
}

func (o Objective) String() string {
	terms := make([]string, len(o))
	for i, b := range o {
		terms[i] = report.PercentileName(b.percentile) + "=" + b.latency.String()
	}
	return strings.Join(terms, ",")
}

// tightest returns the bound that a run came closest to breaking, or broke by the
// largest factor, and the run's latency at that percentile.
func (o Objective) tightest(run *load.Outcome) (worst bound, nanos int64) {
	most := -1.0
	for _, b := range o {
		value := run.LatencyNanos(b.percentile)
		if used := float64(value) / float64(b.latency); used > most {
			most, worst, nanos = used, b, value
		}
	}
	return worst, nanos
}

// holds reports whether a run met the objective. Meeting every bound is not enough.
// The venue must also have kept up, since a short run can hide a growing queue
// under a loose bound, and neither rejects nor a throttle may have distorted the
// run.
func (o Objective) holds(run *load.Outcome) bool {
	b, nanos := o.tightest(run)
	return nanos <= int64(b.latency) && run.KeptUp() && run.MostlyAccepted() && !run.Throttled
}

// measured describes a run by its latency at the tightest bound, for the user to
// read.
func (o Objective) measured(run *load.Outcome) string {
	b, nanos := o.tightest(run)
	return report.PercentileName(b.percentile) + " " + perf.FormatNanos(nanos)
}
