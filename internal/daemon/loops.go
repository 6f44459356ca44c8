package daemon

import (
	"fmt"
	"net"
	"slices"

	"github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/transport"
	"github.com/curb/curb/pin"
	"github.com/curb/curb/ring"
)

const gatewayRefusal = "the gateway cannot listen"

// listen comes first, so that a port in use leaves the data directory alone.
func (s *Server) listen() error {
	if r := s.config.Reserved; r != nil {
		r.handOver()
		s.onStop(func() error { r.Close(); return nil })
	}
	s.onStop(func() error { s.closeLobby(); return nil })
	listener, err := net.Listen("tcp", s.config.Listen)
	if err != nil {
		return fmt.Errorf("%s: %w", gatewayRefusal, err)
	}
	if s.listeners = append(s.listeners, listener); s.config.Shm == "" {
		return nil
	}
	if listener, err = transport.ListenShm(s.config.Shm); err != nil {
		return fmt.Errorf("--shm: %w", err)
	}
	s.listeners = append(s.listeners, listener)
	return nil
}

// openLobby starts to take logins.
func (s *Server) openLobby() {
	l := &s.lobby
	l.Door, l.LoginTimeout, l.Log, l.WarnOnce = s.engine.Shared.Door, s.Venue().Gateway.LoginTimeout, s.config.Log, s.warnOnce
	l.Enter = s.admit
	for _, listener := range s.listeners {
		l.Serve(guardedListener{listener, &s.admission.cutOff}, pillar.Login)
	}
}

func (s *Server) closeLobby() {
	for _, listener := range s.listeners {
		_ = listener.Close()
	}
	s.lobby.Close()
}

// startLoop starts the thread of one gateway loop. It spins only where that takes no time from
// another thread of ours.
func (s *Server) startLoop(index int) error {
	seat, loop := s.placement.Loops[index], s.engine.Loops[index]
	besideShard := seat.CPU != pin.NoCPU && slices.ContainsFunc(s.placement.Shards, func(other pin.Seat) bool { return other.CPU == seat.CPU })
	c := transport.ThreadConfig{
		Loop: loop, Door: s.engine.Shared.Door, Clock: s.clock, Awaits: !besideShard, BusyPoll: s.config.BusyPoll,
		Stopping: &s.stopping, WarnOnce: s.warnOnce,
	}
	if !seat.Shared && !s.config.LoopsShareCPUs {
		c.Spins, c.PipeLinger = s.config.Idle != ring.Park, ring.DefaultSpin
		if s.roomForClients() {
			c.SocketLinger = ring.DefaultSpin
		}
	}
	var inline []*shard.Worker
	if s.config.Inline {
		inline = s.engine.Workers
		c.Inline = &inlineShards{workers: inline, clock: s.clock}
	}
	if index == 0 && s.rider != nil {
		c.Rider = s.rider
	}
	c.Enter = func() (excuse func(int64), leave func()) {
		cpu, held := s.sit(seat)
		loop.Recorder.SetCPU(cpu)
		for _, w := range inline {
			begin(w, cpu)
		}
		return s.excuser(held), held.Leave
	}
	if err := s.loops[index].Start(c); err != nil {
		return err
	}
	s.onStop(s.loops[index].Stop)
	return nil
}

// LoopsPoll reports whether the loops go without sleeping while TCP requests keep coming.
func (s *Server) LoopsPoll() bool { return s.loops[0].PollsTCP() }
