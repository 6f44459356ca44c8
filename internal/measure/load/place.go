package load

import (
	"net/netip"
	"runtime"
	"slices"
	"strings"

	"github.com/curb/curb/hw"
	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/pin"
)

// chooseCPU returns the CPU to pin the generator to, or pin.NoCPU, and sets
// r.sharesCPU. It prefers a core that the venue's threads leave free. Failing that
// it takes the CPU of the first event loop, which is then told to sleep when idle
// and not to spin.
func (r *Rig) chooseCPU() int {
	topology, shards := hw.SystemTopology(), max(r.Server.Shards, 1)
	if r.Server.Inline {
		shards = 0
	}
	placement := pin.Plan(topology, min(max(r.Server.Loops, 1), assembly.MaxLoops), min(shards, command.MaxShards))
	r.sharesCPU = placement.Spare == pin.NoCPU && len(r.Addrs) == 0
	switch {
	case len(r.GeneratorCPUs) > 0:
		return r.GeneratorCPUs[0]
	case !r.Server.Pin:
		return pin.NoCPU
	case r.sharesCPU:
		return placement.Loops[0].CPU
	case placement.Spare == pin.NoCPU && r.venueIsElsewhere(topology):
		return pin.Plan(topology, 1, 0).Loops[0].CPU
	}
	return placement.Spare
}

// venueIsElsewhere reports whether a remote venue can be taken to leave this process's
// CPUs alone: it is on another host, or the user has kept this process to some of them.
func (r *Rig) venueIsElsewhere(topology hw.Topology) bool {
	return len(topology.Allowed()) < len(topology.CPUs) || !slices.ContainsFunc(r.Addrs, isOnThisHost)
}

func isOnThisHost(addr string) bool {
	addr = strings.TrimPrefix(addr, "tcp://")
	to, err := netip.ParseAddrPort(addr)
	return err == nil && to.Addr().IsLoopback() || strings.HasPrefix(addr, "shm:") || strings.HasPrefix(addr, "localhost:") || strings.HasPrefix(addr, ":")
}

// takeCPU gives the generator cpu. It raises GOMAXPROCS by one, so that the busy
// generator does not take a scheduler slot from the rest of the process. It returns
// cpu, or pin.NoCPU if pinning was refused.
func (r *Rig) takeCPU(cpu int) int {
	procs := runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 1)
	r.undos = append(r.undos, func() { runtime.GOMAXPROCS(procs) })
	if cpu != pin.NoCPU {
		if err := r.pinTo(cpu); err != nil {
			cpu = pin.NoCPU
			r.Report.Note("The generator is not pinned: %v.", err)
		}
	}
	dedicated := cpu != pin.NoCPU && !r.sharesCPU
	if !dedicated { // it will sleep, and the precision of that is a setting of one thread
		runtime.LockOSThread()
		r.undos = append(r.undos, runtime.UnlockOSThread, removeTimerSlack())
	}
	r.generator.clock, r.generator.pacer = hw.SystemClock(), newPacer(dedicated)
	if r.sharesCPU {
		r.Report.Note("No core is spare, so the generator shares a CPU with the venue, and the figures include its work.")
	}
	return cpu
}

func (r *Rig) pinTo(cpu int) error {
	if r.local == nil {
		// The whole process goes there, so that none of its threads can disturb a venue
		// on this host.
		undo, err := pin.Confine([]int{cpu})
		if r.undos = append(r.undos, undo); err != nil || !r.Server.NoPreempt {
			return err
		}
	}
	seat, err := thread.Sit(cpu)
	if r.undos = append(r.undos, seat.Leave); err == nil && r.Server.NoPreempt && !r.sharesCPU {
		r.generator.seat = seat
	}
	return err
}
