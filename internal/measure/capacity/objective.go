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

// Objective is the latencies that a venue must stay within.
type Objective []bound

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

// tightest returns the bound that a step used the most of, and its latency there.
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

// holds also needs the venue to keep up: a short step can hide a growing queue
// under a loose bound.
func (o Objective) holds(run *load.Outcome) bool {
	b, nanos := o.tightest(run)
	return nanos <= int64(b.latency) && run.KeptUp() && run.MostlyAccepted() && !run.Throttled
}

func (o Objective) measured(run *load.Outcome) string {
	b, nanos := o.tightest(run)
	return report.PercentileName(b.percentile) + " " + perf.FormatNanos(nanos)
}
