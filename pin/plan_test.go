package pin

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/curb/curb/hw"
)

// server numbers its CPUs as Linux does on most servers: every core once, and
// then every core's sibling.
func server(sockets, groupsPerSocket, coresPerGroup, threadsPerCore int) hw.Topology {
	var t hw.Topology
	cores := sockets * groupsPerSocket * coresPerGroup
	for id := range cores * threadsPerCore {
		core := id % cores
		socket := core / (cores / sockets)
		t.CPUs = append(t.CPUs, hw.CPU{ID: id, Core: core, L3: core - core%coresPerGroup, Node: socket, Socket: socket, Allowed: true})
	}
	return t
}

func with(t hw.Topology, change func(*hw.CPU)) hw.Topology {
	for i := range t.CPUs {
		change(&t.CPUs[i])
	}
	return t
}

func only(t hw.Topology, cpus ...int) hw.Topology {
	return with(t, func(c *hw.CPU) { c.Allowed = slices.Contains(cpus, c.ID) })
}

// hybrid has six performance cores with adjacent siblings, then eight efficiency cores.
func hybrid() hw.Topology {
	return with(server(1, 1, 20, 1), func(c *hw.CPU) {
		if c.Efficiency = c.ID >= 12; !c.Efficiency {
			c.Core = c.ID &^ 1
		}
	})
}

// sketch marks a shared seat with a star.
func sketch(p Placement) string {
	list := func(seats []Seat) string {
		var parts []string
		for _, s := range seats {
			parts = append(parts, fmt.Sprint(s.CPU)+strings.Repeat("*", oneIf(s.Shared)))
		}
		return strings.Join(parts, " ")
	}
	return fmt.Sprintf("loops %s; shards %s; spare %d; others %s", list(p.Loops), list(p.Shards), p.Spare, hw.FormatCPUs(p.Others))
}

func TestPlan(t *testing.T) {
	isolated := with(server(2, 1, 4, 2), func(c *hw.CPU) { c.Isolated = c.Core >= 5 })
	quota := server(1, 1, 4, 1)
	quota.QuotaMilliCPUs = 1500
	for _, c := range []struct {
		name          string
		topology      hw.Topology
		loops, shards int
		want, warning string
	}{
		{"two CPUs", server(1, 1, 2, 1), 1, 1, "loops 0; shards 1; spare -1; others 0", ""},
		{"two CPUs of many", only(server(1, 1, 8, 1), 4, 5), 1, 1, "loops 4; shards 5; spare -1; others 4", ""},
		{"two CPUs, two loops", server(1, 1, 2, 1), 2, 1, "loops 0* 0*; shards 1; spare -1; others 0",
			"2 loops and 1 shard need 3 cores, but this process has 2 CPUs, so threads share CPUs."},
		{"two CPUs, two shards", server(1, 1, 2, 1), 1, 2, "loops 0*; shards 1 0*; spare -1; others 0", "share"},
		{"one CPU", server(1, 1, 1, 1), 1, 1, "loops 0*; shards 0*; spare -1; others 0", "has 1 CPU,"},
		{"one core with SMT", server(1, 1, 1, 2), 1, 1, "loops 0; shards 1; spare -1; others 0", "SMT"},
		{"two cores with SMT", server(1, 1, 2, 2), 2, 1, "loops 0 2; shards 1; spare -1; others 3", "SMT"},
		{"two sockets with SMT", server(2, 1, 8, 2), 2, 2, "loops 3 4; shards 1 2; spare 5; others 0,6-16,22-31", ""},
		{"a whole socket", server(2, 1, 4, 2), 2, 2, "loops 6 7; shards 4 5; spare 1; others 0,2-3,8,10-11", ""},
		{"several L3 groups", server(1, 4, 4, 1), 1, 2, "loops 6; shards 4 5; spare 7; others 0-3,8-15", ""},
		{"more than an L3 group", server(2, 2, 2, 1), 1, 2, "loops 6; shards 4 5; spare 7; others 0-3", ""},
		{"hybrid", hybrid(), 2, 2, "loops 6 8; shards 2 4; spare 10; others 0-1,12-19", ""},
		{"hybrid, overflowing", hybrid(), 2, 5, "loops 0 12; shards 2 4 6 8 10; spare 13; others 14-19", ""},
		{"isolated", isolated, 1, 1, "loops 6; shards 5; spare 7; others 0-4,8-12", ""},
		{"restricted cpuset", only(server(2, 1, 4, 2), 3, 5, 13, 14), 1, 1, "loops 14; shards 5; spare 3; others 3", ""},
		{"quota", quota, 1, 1, "loops 2; shards 1; spare 3; others 0", "quota of 1.5 CPUs"},
		{"no CPUs", hw.Topology{}, 1, 1, "loops -1*; shards -1*; spare -1; others ", "0 CPUs"},
	} {
		p := Plan(c.topology, c.loops, c.shards)
		if got := sketch(p); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", c.name, got, c.want)
		}
		if !strings.Contains(p.Warning, c.warning) || (p.Warning == "") != (c.warning == "") {
			t.Errorf("%s: warning %q, want %q", c.name, p.Warning, c.warning)
		}
	}
}

func TestPlanHoldsOnAnyTopology(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		upTo := func(n int) int { return rapid.IntRange(1, n).Draw(t, "count") }
		flip := func() bool { return rapid.Bool().Draw(t, "flag") }
		topology := with(server(upTo(2), upTo(3), upTo(4), upTo(4)), func(c *hw.CPU) {
			c.Allowed, c.Isolated, c.Efficiency = c.ID == 0 || flip(), flip(), flip()
		})
		allowed, p := topology.Allowed(), Plan(topology, upTo(6), upTo(6))
		cores := func(cpus []int) int {
			seen := map[int]bool{}
			for _, cpu := range cpus {
				seen[topology.CPUs[cpu].Core] = true
			}
			return len(seen)
		}
		var used []int
		for _, seat := range slices.Concat(p.Shards, p.Loops) {
			used = append(used, seat.CPU)
			if seat.Shared && len(p.Shards)+len(p.Loops) <= len(allowed) {
				t.Fatalf("shared a CPU needlessly: %s", sketch(p))
			}
		}
		if cores(used) != min(len(used), cores(allowed)) || cores(used[:len(p.Shards)]) != min(len(p.Shards), cores(allowed)) {
			t.Fatalf("wasted a core: %s", sketch(p))
		}
		if (p.Warning != "") != (len(used) > cores(allowed)) || (p.Spare != NoCPU) != (len(used) < cores(allowed)) || slices.Contains(used, p.Spare) {
			t.Fatalf("%s: %q", sketch(p), p.Warning)
		}
		if len(p.Others) == 0 || slices.ContainsFunc(slices.Concat(used, p.Others), func(cpu int) bool { return !slices.Contains(allowed, cpu) }) {
			t.Fatalf("left the cpuset %v: %s", allowed, sketch(p))
		}
	})
}
