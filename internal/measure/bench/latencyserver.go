package bench

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"syscall"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/transport/eventloop"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/pin"
	"github.com/curb/curb/ring"
)

// serverSetup tells Latency's server process what to be. Most of it is a Venue.
type serverSetup struct {
	IsFloor                bool
	Sessions               int
	Journal, Feed          bool
	Dir                    string
	Durability             daemon.Durability
	Loops, Shards          int
	Idle                   ring.Policy
	Inline, Pin, NoPreempt bool
}

func newServerSetup(v *Venue, isFloor bool, sessions int) serverSetup {
	c := &v.Server
	return serverSetup{
		IsFloor: isFloor, Sessions: sessions, Journal: v.Journal, Feed: v.Feed, Dir: v.Dir, Durability: c.Durability,
		Loops: c.Loops, Shards: c.Shards, Idle: c.Idle, Inline: c.Inline, Pin: c.Pin, NoPreempt: c.NoPreempt,
	}
}

func (s *serverSetup) venue() Venue {
	return Venue{Journal: s.Journal, Feed: s.Feed, Dir: s.Dir, Server: daemon.Config{
		Listen: "127.0.0.1:0", Durability: s.Durability,
		Loops: s.Loops, Shards: s.Shards, Idle: s.Idle, Inline: s.Inline, Pin: s.Pin, NoPreempt: s.NoPreempt,
	}}
}

// serverState is where that process listens, and its totals so far.
type serverState struct {
	Addr   string
	Inline bool

	ContextSwitches, PageFaults int64
	SystemCalls, EmptyPolls     uint64
	Mallocs                     uint64
}

func (s *serverState) addCalls(c eventloop.Calls) {
	s.SystemCalls += c.Reads + c.Writes + c.Waits
	s.EmptyPolls += c.EmptyPolls
}

func (s *serverState) costsSince(before *serverState, requests float64) *perf.Costs {
	return &perf.Costs{
		ContextSwitches: float64(s.ContextSwitches-before.ContextSwitches) / requests,
		PageFaults:      float64(s.PageFaults-before.PageFaults) / requests,
		SystemCalls:     float64(s.SystemCalls-before.SystemCalls) / requests,
		EmptyPolls:      float64(s.EmptyPolls-before.EmptyPolls) / requests,
	}
}

// LatencyServer is the body of the server process that Latency starts. It returns
// when in ends.
func LatencyServer(ctx context.Context, in io.Reader, out io.Writer, log *slog.Logger) (err error) {
	questions, answers := json.NewDecoder(in), json.NewEncoder(out)
	var setup serverSetup
	if err := questions.Decode(&setup); err != nil {
		return err
	}
	start := setup.startVenue
	if setup.IsFloor {
		start = startFloor
	}
	look, stop, err := start(ctx, log)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, stop()) }()
	defer thread.QuietCollector()() // as curb serve does
	for questions.Decode(&struct{}{}) == nil {
		state, err := look()
		var usage syscall.Rusage
		if err = errors.Join(err, syscall.Getrusage(syscall.RUSAGE_SELF, &usage)); err != nil {
			return err
		}
		state.ContextSwitches, state.PageFaults, state.Mallocs = usage.Nvcsw+usage.Nivcsw, usage.Minflt+usage.Majflt, mallocs()
		if err := answers.Encode(state); err != nil {
			return err
		}
	}
	return nil
}

func startFloor(context.Context, *slog.Logger) (look func() (serverState, error), stop func() error, err error) {
	e, err := startEcho(pin.NoCPU, true)
	if err != nil {
		return nil, nil, err
	}
	look = func() (serverState, error) {
		state := serverState{Addr: e.listener.Addr().String()}
		state.addCalls(e.calls())
		return state, nil
	}
	return look, func() error { e.stop(); return nil }, nil
}

func (s *serverSetup) startVenue(ctx context.Context, log *slog.Logger) (look func() (serverState, error), stop func() error, err error) {
	v, target := s.venue(), latencyTarget(s.Sessions)
	if v.Server.Venue, err = target.MadeUpVenue(); err != nil {
		return nil, nil, err
	}
	v.Server.Log = log
	_, cleanUp, err := v.prepare()
	if err != nil {
		return nil, nil, err
	}
	server, err := daemon.Start(v.Server)
	if err != nil {
		return nil, nil, errors.Join(err, cleanUp())
	}
	look = func() (serverState, error) {
		state := serverState{Addr: server.Addr(), Inline: server.Inline()}
		status, err := server.Status(ctx)
		for _, counts := range status.Threads {
			state.addCalls(counts.Calls)
		}
		return state, err
	}
	return look, func() error { return errors.Join(server.Stop(), cleanUp()) }, nil
}
