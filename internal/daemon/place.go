package daemon

import (
	"runtime"
	"runtime/metrics"
	"slices"

	"github.com/curb/curb/internal/thread"

	"github.com/curb/curb/hw"
	"github.com/curb/curb/pin"
)

// spareProcs keeps the runtime able to run the background work while every loop
// and shard holds a processor.
const spareProcs = 3

// place checks that there is memory for the venue, and chooses the CPUs.
func (s *Server) place() error {
	c := &s.config
	if !c.Inline && c.Loops == 1 && hasOneCPU() {
		c.Inline = true
		c.Log.Info("there is one CPU, so the shards run on the loop's thread")
	}
	if err := c.CheckMemory(); err != nil {
		return err
	}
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

// hasOneCPU reports whether the process may run on only one.
func hasOneCPU() bool { return len(hw.SystemTopology().Allowed()) == 1 }

// sit pins the calling goroutine to a seat. It returns the CPU that it got, and a hold to give up
// afterwards, which may be nil.
func (s *Server) sit(seat pin.Seat) (cpu int, held *thread.Seat) {
	switch {
	case !s.config.Pin || seat.CPU == pin.NoCPU:
		return pin.NoCPU, nil
	case hasOneCPU() && !s.config.NoPreempt:
		// Every thread is on that CPU already, and a goroutine that is locked to one costs more to preempt.
		return seat.CPU, nil
	}
	held, err := thread.Sit(seat.CPU)
	if err != nil {
		s.warnOnce(unpinned, err)
		return pin.NoCPU, held
	}
	return seat.CPU, held
}

// excuser returns what a loop or shard calls as it polls, so as not to be preempted, or nil.
func (s *Server) excuser(held *thread.Seat) func(nowNanos int64) {
	if !s.config.NoPreempt || held == nil {
		return nil
	}
	return held.ExcusePreemption
}

// newStrayCatcher returns a function that confines any new threads. With NoPreempt the runtime can
// start one from a pinned thread, whose CPU it then inherits.
func (s *Server) newStrayCatcher() func() {
	threads, seen := []metrics.Sample{{Name: "/sched/threads/total:threads"}}, uint64(0)
	return func() {
		if !s.config.NoPreempt {
			return
		}
		if metrics.Read(threads); threads[0].Value.Uint64() != seen {
			seen = threads[0].Value.Uint64()
			undo, _ := pin.Confine(s.placement.Others) // a refusal was logged at the start
			undo()                                     // back to the same CPUs
		}
	}
}

// newMemory supplies a shard's slabs. Each is first touched on the shard's CPU,
// which puts it on that NUMA node.
func (s *Server) newMemory(index int) (take func(int) []byte, free func()) {
	var slabs []*pin.Slab
	take = func(bytes int) []byte {
		_, held := s.sit(s.placement.Shards[index])
		defer held.Leave()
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

// backgroundIsInTheWay reports whether the other threads have to run on the CPU of a loop or a shard, or
// on the only one that is left for a local client.
func (s *Server) backgroundIsInTheWay() bool {
	return slices.ContainsFunc(s.placement.Others, func(cpu int) bool { return s.seated(cpu) || cpu == s.placement.Spare })
}

// seated reports whether a loop or a shard has the CPU.
func (s *Server) seated(cpu int) bool {
	has := func(seat pin.Seat) bool { return seat.CPU == cpu }
	return slices.ContainsFunc(s.placement.Loops, has) || slices.ContainsFunc(s.placement.Shards, has)
}
