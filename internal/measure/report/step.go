package report

import (
	"fmt"

	"github.com/curb/curb/perf"
)

// Step holds the figures of one run of a load test or a capacity search. It is
// plain data, which any goroutine may read.
type Step struct {
	// OfferedPerSecond is the rate at which requests were due, and
	// AnsweredPerSecond the rate at which the venue answered them.
	OfferedPerSecond  float64 `json:"offered_per_second"`
	AnsweredPerSecond float64 `json:"answered_per_second"`
	// Latency is the time from when each request was due until its first reply. It
	// covers every request that was due. One that had no reply is timed until the
	// load generator stopped waiting.
	Latency perf.Summary `json:"latency"`
	// TypicalP99Nanos is the p99 of the median among equal slices of the run. It
	// leaves out rare pauses, such as those of a virtual machine.
	TypicalP99Nanos int64 `json:"typical_p99_ns"`
	// SendLag is the part of Latency that the generator caused by sending late.
	SendLag perf.Summary `json:"send_lag"`
	// Unanswered counts the requests without a reply, including those that were due
	// and never sent.
	Unanswered int64 `json:"unanswered"`
	// Rejected counts the requests that the venue refused. It leaves out cancels,
	// because an order can be filled while its cancel is on the way.
	Rejected int64 `json:"rejected"`
	// FirstReject is the venue's reason for the first of them.
	FirstReject string `json:"first_reject,omitempty"`
	Fills       int64  `json:"fills"`
	// Throttled says that a session offered more than the venue's throttle admits.
	Throttled bool `json:"throttled"`
	// AllocsPerMessage is for the whole process, a local venue included.
	AllocsPerMessage float64 `json:"allocs_per_message"`
	// Stages has the time spent in each stage inside the venue. Like the two counts
	// below, it is known only for a venue in the same process.
	Stages map[string]perf.Summary `json:"stages,omitempty"`
	// CommandStalls counts how often a ring that carries requests from an event
	// loop to a matcher thread was full. ReplyStalls counts the same for the way
	// back.
	CommandStalls uint64 `json:"command_ring_stalls"`
	ReplyStalls   uint64 `json:"reply_ring_stalls"`
	// Held says whether the step met the objective of a capacity search. It is nil
	// in a load test.
	Held *bool `json:"held,omitempty"`
}

// CapacityName is the name of a capacity search's result. A comparison treats that
// result apart: its rate may be 0, and its latencies do not compare.
const CapacityName = "capacity"

// Capacity is the answer of a search for the highest rate that meets a latency
// objective. It is plain data, which any goroutine may read.
type Capacity struct {
	Objective string `json:"objective"`
	// PerSecond is the highest rate that held, or 0 if none did.
	PerSecond float64 `json:"messages_per_second"`
	// FailedPerSecond is the lowest rate above it that failed, or 0 if none did.
	FailedPerSecond float64 `json:"failed_per_second"`
	// Limit is the bottleneck at the rate that failed.
	Limit Limit `json:"limit,omitzero"`
}

// Limit names a run's bottleneck, such as the matcher or the load generator itself.
// Evidence is a phrase for the user, with the figures that point to it.
type Limit struct {
	Stage    string `json:"stage"`
	Evidence string `json:"evidence"`
}

// Verdict returns "held" or "failed" for a step of a capacity search, and is empty
// for any other.
func (s Step) Verdict() string {
	switch {
	case s.Held == nil:
		return ""
	case *s.Held:
		return "held"
	}
	return "failed"
}

// Headline states the search's answer in one sentence.
func (c *Capacity) Headline() string {
	switch {
	case c.PerSecond == 0:
		return fmt.Sprintf("No rate holds %s: it failed down to %s messages/s.", c.Objective, FormatRate(c.FailedPerSecond))
	case c.FailedPerSecond == 0:
		return fmt.Sprintf("Capacity is at least %s messages/s at %s: no higher rate was seen to fail.", FormatRate(c.PerSecond), c.Objective)
	}
	return fmt.Sprintf("Capacity is %s messages/s at %s; %s failed.", FormatRate(c.PerSecond), c.Objective, FormatRate(c.FailedPerSecond))
}
