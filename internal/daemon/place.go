package daemon

import (
	"runtime"
	"slices"

	"github.com/curb/curb/hw"
	"github.com/curb/curb/pin"
)

// spareProcs keeps the runtime able to run the background work while every loop
// and shard holds a processor.
const spareProcs = 3

// place chooses the CPUs.
func (s *Server) place() error {
	c := &s.config
	shards := c.Shards
	if c.Inline {
		shards = 0
	}
	if want := c.Loops + shards + spareProcs; runtime.GOMAXPROCS(0) < want {
		runtime.GOMAXPROCS(want)
	}
	s.placement = pin.Plan(hw.SystemTopology(), c.Loops, shards)
	if c.Inline {
		for range c.Shards {
			s.placement.Shards = append(s.placement.Shards, s.placement.Loops[0])
		}
	}
	if !c.Pin {
		return nil
	}
	if s.placement.Warning != "" {
		c.Log.Warn(s.placement.Warning)
	}
	undo, err := pin.Confine(s.placement.Others)
	if err != nil {
		s.warnOnce(unpinned, err)
	}
	s.onStop(func() error { undo(); return nil })
	return nil
}

const unpinned = "threads cannot be pinned here; running without"

// sit pins the calling goroutine to a seat, and returns the CPU that it got.
func (s *Server) sit(seat pin.Seat) (cpu int, leave func()) {
	if !s.config.Pin || seat.CPU == pin.NoCPU {
		return pin.NoCPU, func() {}
	}
	leave, err := pin.Thread(seat.CPU)
	if err != nil {
		s.warnOnce(unpinned, err)
		return pin.NoCPU, leave
	}
	return seat.CPU, leave
}

// newMemory supplies a shard's slabs. Each is first touched on the shard's CPU,
// which puts it on that NUMA node.
func (s *Server) newMemory(index int) (take func(int) []byte, free func()) {
	var slabs []*pin.Slab
	take = func(bytes int) []byte {
		_, leave := s.sit(s.placement.Shards[index])
		defer leave()
		slab, err := pin.NewSlab(bytes)
		if err != nil {
			s.warnOnce("slabs cannot be pre-faulted; using the heap", err)
			return make([]byte, bytes)
		}
		if s.config.LockMemory {
			if err := slab.Lock(); err != nil {
				s.warnOnce("memory cannot be locked; raise the memlock limit", err)
			}
		}
		slabs = append(slabs, slab)
		return slab.Bytes
	}
	return take, func() {
		for _, slab := range slabs {
			_ = slab.Free()
		}
	}
}

// roomForClients reports whether the machine has a CPU that no loop or shard sits on. Without one, a
// loop that polled after its answer would keep a local client from reading that answer.
func (s *Server) roomForClients() bool {
	return slices.ContainsFunc(hw.SystemTopology().CPUs, func(cpu hw.CPU) bool { return !s.seated(cpu.ID) })
}

// seated reports whether a loop or a shard has the CPU.
func (s *Server) seated(cpu int) bool {
	has := func(seat pin.Seat) bool { return seat.CPU == cpu }
	return slices.ContainsFunc(s.placement.Loops, has) || slices.ContainsFunc(s.placement.Shards, has)
}
