package load

import (
	"fmt"

	"github.com/curb/curb/internal/measure/report"
	"github.com/curb/curb/perf"
)

// These are the things that can limit a run, as reports name them.
// docs/measuring.md says what to do about each.
const (
	limitThrottle  = "throttle"
	limitRejects   = "rejects"
	limitGenerator = "generator"
	limitRemote    = "venue or network"
	limitLoop      = "event loop"
	limitMatcher   = "matcher"
	limitReply     = "reply path"
)

// Limit names the run's bottleneck, with the evidence for it. It first rules out
// causes that say nothing about the venue's speed: the throttle, rejects and a late
// generator. In a local venue it then looks for full rings, the queues between
// event loops and matcher threads, and last for the stage that took most of the
// latency at the given percentile. Percentiles do not add up exactly, so the shares
// that it quotes are estimates.
func (o *Outcome) Limit(percentile float64) report.Limit {
	total, lag := o.histograms.Overall.ValueAtPercentile(percentile), o.sendLag.ValueAtPercentile(percentile)
	share := func(nanos int64) string {
		return fmt.Sprintf("about %s of the %s at %s", perf.FormatNanos(min(nanos, total)), perf.FormatNanos(total), report.PercentileName(percentile))
	}
	switch {
	case o.Throttled:
		return report.Limit{Stage: limitThrottle, Evidence: "a session offered more than the venue admits; use more sessions, or set throttle = 0 in the venue file"}
	case !o.MostlyAccepted():
		return report.Limit{Stage: limitRejects, Evidence: fmt.Sprintf("%d requests were rejected, the first with %s", o.Rejected, o.FirstReject)}
	case 2*lag > total && o.sharesCPU:
		return report.Limit{Stage: limitGenerator, Evidence: "sending late, on the CPU that it shares with the venue, caused " + share(lag)}
	case 2*lag > total:
		return report.Limit{Stage: limitGenerator, Evidence: "sending late caused " + share(lag)}
	case o.stages[perf.Match] == nil:
		return report.Limit{Stage: limitRemote, Evidence: "the generator kept up, and a remote venue's stages cannot be seen from here"}
	case o.ReplyStalls > o.CommandStalls:
		return report.Limit{Stage: limitLoop, Evidence: fmt.Sprintf("the rings from the shards were full %d times", o.ReplyStalls)}
	case o.CommandStalls > 0:
		return report.Limit{Stage: limitMatcher, Evidence: fmt.Sprintf("the rings to the shards were full %d times", o.CommandStalls)}
	}
	at := func(stage perf.Stage) int64 { return o.stages[stage].ValueAtPercentile(percentile) }
	matcher := at(perf.RingWait) + at(perf.Match)
	reply, sockets := at(perf.ReadToWrite)-matcher, o.roundTrip.ValueAtPercentile(percentile)-at(perf.ReadToWrite)
	switch max(matcher, reply, sockets) {
	case matcher:
		return report.Limit{Stage: limitMatcher, Evidence: fmt.Sprintf("waiting for a shard and matching took %s; matching alone, %s", share(matcher), perf.FormatNanos(at(perf.Match)))}
	case reply:
		return report.Limit{Stage: limitReply, Evidence: "from the match to the write, with any wait for the disk, took " + share(reply)}
	}
	return report.Limit{Stage: limitLoop, Evidence: "waiting in sockets, before the loop read or after it wrote, took " + share(sockets)}
}
