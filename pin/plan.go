// Package pin places threads on CPUs and slabs in memory.
//
// [Plan] chooses the CPUs, [Thread] and [Confine] apply the choice, and
// [NewSlab] allocates memory that takes no page faults later. A refusal by the
// system is an error for the caller to log once; the program can run without.
package pin

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/curb/curb/hw"
)

// NoCPU stands where there is no CPU to give.
const NoCPU = -1

// Seat is where one thread runs.
type Seat struct {
	CPU int `json:"cpu"`
	// Shared says that another loop or shard has the same CPU, so the thread
	// must not spin.
	Shared bool `json:"shared,omitempty"`
}

// Placement is a CPU for each loop and shard, and what remains.
type Placement struct {
	Loops  []Seat `json:"loops"`
	Shards []Seat `json:"shards"`
	// Spare is the best remaining CPU for a load client, or NoCPU. It is never
	// the SMT sibling of a seat.
	Spare int `json:"spare"`
	// Others is where every other thread should run. It leaves out the seats,
	// and as far as it can their siblings, isolated CPUs and Spare. When every
	// CPU has a seat, it is the loops' CPUs.
	Others []int `json:"others"`
	// Warning is one sentence if cores are too few, and otherwise empty.
	Warning string `json:"warning,omitempty"`
}

// Plan places event loops and shards on the CPUs that the process may use.
//
// Each thread gets a physical core, with its siblings idle. In falling order
// of weight, Plan prefers isolated CPUs, performance cores, one NUMA node, one
// L3 cache, and any core but CPU 0's. With too few cores it uses siblings, and
// with too few CPUs threads share; either way shards are served first.
// If the topology allows no CPU, every seat is NoCPU.
func Plan(topology hw.Topology, loops, shards int) Placement {
	loops, shards = max(loops, 0), max(shards, 0)
	cores, siblings := rank(topology, loops+shards)
	loopCPUs, shardCPUs := deal(cores, siblings, loops, shards)
	taken := slices.Concat(loopCPUs, shardCPUs)

	p := Placement{Loops: seats(loopCPUs, taken), Shards: seats(shardCPUs, taken), Spare: NoCPU}
	if i := slices.IndexFunc(cores, func(c hw.CPU) bool { return !slices.Contains(taken, c.ID) }); i >= 0 && len(cores) > len(taken) {
		p.Spare = cores[i].ID
	}
	p.Others = others(topology, taken, loopCPUs, p.Spare)
	p.Warning = warning(topology, len(cores), len(cores)+len(siblings), loops, shards)
	return p
}

// rank returns one allowed CPU of each core, best first, and then the other
// allowed CPUs.
func rank(topology hw.Topology, threads int) (cores, siblings []hw.CPU) {
	cpus := slices.DeleteFunc(slices.Clone(topology.CPUs), func(c hw.CPU) bool { return !c.Allowed })
	slices.SortStableFunc(cpus, func(a, b hw.CPU) int { return cmp.Compare(grade(a), grade(b)) })
	seen := map[int]bool{}
	for _, cpu := range cpus {
		if seen[cpu.Core] {
			siblings = append(siblings, cpu)
		} else {
			cores = append(cores, cpu)
		}
		seen[cpu.Core] = true
	}

	// Try each L3 group as the centre, and keep the one whose nearest cores cost least.
	var best []hw.CPU
	var bestCost []int
	tried := map[[2]int]bool{}
	for _, centre := range cores {
		group := [2]int{centre.Node, centre.L3}
		if tried[group] {
			continue
		}
		tried[group] = true
		order := slices.Clone(cores)
		slices.SortStableFunc(order, func(a, b hw.CPU) int { return slices.Compare(cost(a, centre), cost(b, centre)) })
		// The spare CPU, one past the threads, only breaks ties.
		total := append(totalCost(order, threads, centre), totalCost(order, threads+1, centre)...)
		if best == nil || slices.Compare(total, bestCost) < 0 {
			best, bestCost = order, total
		}
	}
	return best, siblings
}

// grade is lower for a quieter CPU.
func grade(cpu hw.CPU) int { return 2*oneIf(!cpu.Isolated) + oneIf(!cpu.NoHzFull) }

// cost lists a CPU's drawbacks, the gravest first.
func cost(cpu, centre hw.CPU) []int {
	return []int{
		oneIf(!cpu.Isolated),
		oneIf(cpu.Efficiency),
		oneIf(cpu.Socket != centre.Socket),
		oneIf(cpu.Node != centre.Node),
		oneIf(cpu.L3 != centre.L3),
		oneIf(!cpu.NoHzFull),
		oneIf(cpu.Core == 0), // CPU 0 takes interrupts and timers that cannot be moved
	}
}

func totalCost(order []hw.CPU, n int, centre hw.CPU) []int {
	total := make([]int, len(cost(centre, centre)))
	for _, cpu := range order[:min(n, len(order))] {
		for i, c := range cost(cpu, centre) {
			total[i] += c
		}
	}
	return total
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// deal hands out the ranked CPUs, shards first. Whatever has to be shared,
// core or CPU, the best is shared last.
func deal(cores, siblings []hw.CPU, loops, shards int) (loopCPUs, shardCPUs []int) {
	ranked := slices.Clone(cores)
	for _, core := range slices.Backward(cores) {
		for _, cpu := range siblings {
			if cpu.Core == core.Core {
				ranked = append(ranked, cpu)
			}
		}
	}
	if len(ranked) == 2 && slices.Equal(cost(ranked[0], ranked[0]), cost(ranked[1], ranked[0])) {
		// Of two equal CPUs the loop takes the first, as it does when that is CPU 0.
		slices.Reverse(ranked)
	}
	var ids []int
	for _, cpu := range ranked {
		ids = append(ids, cpu.ID)
	}
	shardCPUs = cycle(ids, shards)
	if shards < len(ids) {
		return cycle(ids[shards:], loops), shardCPUs
	}
	slices.Reverse(ids)
	return cycle(ids, loops), shardCPUs
}

// cycle returns n CPUs from the pool, starting again when it runs out.
func cycle(pool []int, n int) []int {
	if len(pool) == 0 {
		pool = []int{NoCPU}
	}
	cpus := make([]int, n)
	for i := range cpus {
		cpus[i] = pool[i%len(pool)]
	}
	return cpus
}

func seats(cpus, taken []int) []Seat {
	threads := map[int]int{}
	for _, cpu := range taken {
		threads[cpu]++
	}
	result := make([]Seat, len(cpus))
	for i, cpu := range cpus {
		result[i] = Seat{CPU: cpu, Shared: threads[cpu] > 1}
	}
	return result
}

// others gives up its wishes one at a time until some CPU is left.
func others(topology hw.Topology, taken, loopCPUs []int, spare int) []int {
	busyCores, spareCore := map[int]bool{}, NoCPU
	for _, cpu := range topology.CPUs {
		if slices.Contains(taken, cpu.ID) {
			busyCores[cpu.Core] = true
		} else if cpu.ID == spare {
			spareCore = cpu.Core
		}
	}
	for _, wish := range []func(hw.CPU) bool{
		func(c hw.CPU) bool { return !busyCores[c.Core] && !c.Isolated && c.Core != spareCore },
		func(c hw.CPU) bool { return !busyCores[c.Core] && !c.Isolated },
		func(c hw.CPU) bool { return !busyCores[c.Core] },
		func(c hw.CPU) bool { return !slices.Contains(taken, c.ID) },
		func(c hw.CPU) bool { return slices.Contains(loopCPUs, c.ID) },
	} {
		if cpus := topology.Select(func(c hw.CPU) bool { return c.Allowed && wish(c) }); len(cpus) > 0 {
			return cpus
		}
	}
	return topology.Allowed()
}

func warning(topology hw.Topology, cores, cpus, loops, shards int) string {
	threads := loops + shards
	var problems []string
	switch {
	case threads > cpus:
		problems = append(problems, fmt.Sprintf("this process has %s, so threads share CPUs", count(cpus, "CPU")))
	case threads > cores:
		problems = append(problems, fmt.Sprintf("this process has %s, so some run on SMT siblings", count(cores, "physical core")))
	}
	if quota := topology.QuotaMilliCPUs; quota > 0 && quota < 1000*min(threads, cpus) {
		problems = append(problems, fmt.Sprintf("the cgroup's quota of %g CPUs will pause them under load", float64(quota)/1000))
	}
	if len(problems) == 0 {
		return ""
	}
	return fmt.Sprintf("%s and %s need %s, but %s.",
		count(loops, "loop"), count(shards, "shard"), count(threads, "core"), strings.Join(problems, ", and "))
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
