package lab

import (
	"fmt"

	"github.com/curb/curb/perf"
)

// What can limit a step.
const (
	limitThrottle  = "throttle"
	limitRejects   = "rejects"
	limitGenerator = "generator"
	limitRemote    = "venue or network"
	limitLoop      = "event loop"
	limitMatcher   = "matcher"
	limitReply     = "reply path"
)

// mostlyAccepted is false where over 1% of requests were rejected. Rejects are
// cheap, so such a step flatters the venue.
func (s *Step) mostlyAccepted() bool { return s.Rejected*100 <= s.Latency.Count }

// limit names what took the most of the latency at a percentile. Percentiles do
// not add up exactly, so the shares are estimates.
func (s *Step) limit(percentile float64) Limit {
	total, lag := s.histograms.Overall.ValueAtPercentile(percentile), s.sendLag.ValueAtPercentile(percentile)
	share := func(nanos int64) string {
		return fmt.Sprintf("about %s of the %s at %s", perf.FormatNanos(min(nanos, total)), perf.FormatNanos(total), percentileName(percentile))
	}
	switch {
	case s.Throttled:
		return Limit{limitThrottle, "a session offered more than the venue admits; use more sessions, or set throttle = 0 in the venue file"}
	case !s.mostlyAccepted():
		return Limit{limitRejects, fmt.Sprintf("%d requests were rejected, the first with %s", s.Rejected, s.FirstReject)}
	case 2*lag > total && s.sharesCPU:
		return Limit{limitGenerator, "sending late, on the CPU that it shares with the venue, caused " + share(lag)}
	case 2*lag > total:
		return Limit{limitGenerator, "sending late caused " + share(lag)}
	case s.stages[perf.Match] == nil:
		return Limit{limitRemote, "the generator kept up, and a remote venue's stages cannot be seen from here"}
	case s.ReplyStalls > s.CommandStalls:
		return Limit{limitLoop, fmt.Sprintf("the rings from the shards were full %d times", s.ReplyStalls)}
	case s.CommandStalls > 0:
		return Limit{limitMatcher, fmt.Sprintf("the rings to the shards were full %d times", s.CommandStalls)}
	}
	at := func(stage perf.Stage) int64 { return s.stages[stage].ValueAtPercentile(percentile) }
	matcher := at(perf.RingWait) + at(perf.Match)
	reply, sockets := at(perf.ReadToWrite)-matcher, s.roundTrip.ValueAtPercentile(percentile)-at(perf.ReadToWrite)
	switch max(matcher, reply, sockets) {
	case matcher:
		return Limit{limitMatcher, fmt.Sprintf("waiting for a shard and matching took %s; matching alone, %s", share(matcher), perf.FormatNanos(at(perf.Match)))}
	case reply:
		return Limit{limitReply, "from the match to the write, with any wait for the disk, took " + share(reply)}
	}
	return Limit{limitLoop, "waiting in sockets, before the loop read or after it wrote, took " + share(sockets)}
}

func percentileName(percentile float64) string {
	if percentile == 100 {
		return "max"
	}
	return fmt.Sprintf("p%g", percentile)
}
