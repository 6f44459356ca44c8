package report

import (
	"fmt"

	"github.com/curb/curb/perf"
)

// Step is the outcome of one run on one schedule.
type Step struct {
	OfferedPerSecond  float64 `json:"offered_per_second"`
	AnsweredPerSecond float64 `json:"answered_per_second"`
	// Latency runs from when each request was due until its first reply. It
	// counts every request that was due; one without a reply counts until the
	// generator stopped waiting.
	Latency perf.Summary `json:"latency"`
	// SendLag is the part of Latency that the generator caused by sending late.
	SendLag perf.Summary `json:"send_lag"`
	// Unanswered counts requests without a reply, those never sent included.
	Unanswered int64 `json:"unanswered"`
	// Rejected leaves out cancels, which a fill can overtake.
	Rejected int64 `json:"rejected"`
	// FirstReject is the venue's reason for the first of them.
	FirstReject string `json:"first_reject,omitempty"`
	Fills       int64  `json:"fills"`
	// Throttled says that a session offered more than the venue's throttle admits.
	Throttled bool `json:"throttled"`
	// AllocsPerMessage is for the whole process, a local venue included.
	AllocsPerMessage float64 `json:"allocs_per_message"`
	// Stages and the counts of full rings are known only of a local venue.
	Stages        map[string]perf.Summary `json:"stages,omitempty"`
	CommandStalls uint64                  `json:"command_ring_stalls"`
	ReplyStalls   uint64                  `json:"reply_ring_stalls"`
	// Held says whether the step held the objective of a capacity search.
	Held *bool `json:"held,omitempty"`
}

const CapacityName = "capacity"

// Capacity is the outcome of a search.
type Capacity struct {
	Objective string `json:"objective"`
	// PerSecond is the highest rate that held, or 0 if none did.
	PerSecond float64 `json:"messages_per_second"`
	// FailedPerSecond is the lowest rate above it that failed, or 0 if none did.
	FailedPerSecond float64 `json:"failed_per_second"`
	// Limit is what gave way at that rate.
	Limit Limit `json:"limit,omitzero"`
}

// Limit names the stage that took the most time, with the evidence.
type Limit struct {
	Stage    string `json:"stage"`
	Evidence string `json:"evidence"`
}

// Verdict says whether the step held a search's objective.
func (s Step) Verdict() string {
	switch {
	case s.Held == nil:
		return ""
	case *s.Held:
		return "held"
	}
	return "failed"
}

// Headline is the search's outcome in one sentence.
func (c *Capacity) Headline() string {
	switch {
	case c.PerSecond == 0:
		return fmt.Sprintf("No rate holds %s: it failed down to %s messages/s.", c.Objective, FormatRate(c.FailedPerSecond))
	case c.FailedPerSecond == 0:
		return fmt.Sprintf("Capacity is at least %s messages/s at %s: no higher rate was seen to fail.", FormatRate(c.PerSecond), c.Objective)
	}
	return fmt.Sprintf("Capacity is %s messages/s at %s; %s failed.", FormatRate(c.PerSecond), c.Objective, FormatRate(c.FailedPerSecond))
}
