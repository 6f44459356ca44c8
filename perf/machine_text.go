package perf

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/curb/curb/hw"
	"github.com/curb/curb/pin"
)

// WriteText prints the report for a person to read.
func (r MachineReport) WriteText(w io.Writer) error {
	var text bytes.Buffer
	section := func(title string, flags uint, body func(io.Writer)) {
		fmt.Fprintf(&text, "%s\n", title)
		table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', flags)
		body(table)
		table.Flush()
		text.WriteByte('\n')
	}
	section("Machine", 0, r.writeFacts)
	if n := len(r.CoreLatency.CPUs); n > 1 {
		title := fmt.Sprintf("Core-to-core latency, one way, in ns (%d of %d CPUs)", n, len(r.Machine.Topology.CPUs))
		section(title, tabwriter.AlignRight, r.writeMatrix)
	}
	if len(r.Jitter) > 0 {
		section("Jitter: pauses of 1 µs or more in a spinning thread", tabwriter.AlignRight, r.writeJitter)
	}
	for _, note := range r.Notes {
		fmt.Fprintf(&text, "%s\n\n", note)
	}
	section("Recommended placement", 0, r.writePlacement)
	text.WriteString("Findings\n")
	for _, finding := range r.Findings {
		fmt.Fprintf(&text, "  %s: %s\n      %s\n", finding.Topic, finding.Problem, finding.Fix)
	}
	if len(r.Findings) == 0 {
		text.WriteString("  none\n")
	}
	_, err := text.WriteTo(w)
	return err
}

func (r MachineReport) writeFacts(w io.Writer) {
	m := r.Machine
	cpus := func(keep func(hw.CPU) bool) string { return cmp.Or(hw.FormatCPUs(m.Topology.Select(keep)), "none") }
	yesNo := map[bool]string{true: "yes", false: "no"}
	quota := "none"
	if milli := m.Topology.QuotaMilliCPUs; milli > 0 {
		quota = fmt.Sprintf("%g CPUs", float64(milli)/1000)
	}
	var caches, governors, states []string
	for _, cache := range m.Caches {
		caches = append(caches, fmt.Sprintf("%s %d KiB", cache.Name, cache.Bytes>>10))
	}
	for _, name := range slices.Sorted(maps.Keys(m.Governors)) {
		governors = append(governors, name+" on "+hw.FormatCPUs(m.Governors[name]))
	}
	for _, state := range m.CStates {
		states = append(states, fmt.Sprintf("%s (%d µs) on %s", state.Name, state.ExitMicros, cmp.Or(hw.FormatCPUs(state.EnabledOn), "none")))
	}
	for _, row := range [][2]string{
		{"CPU", m.CPU},
		{"System", strings.TrimSpace(m.OS+"/"+m.Arch+" "+m.Kernel) + ", " + m.GoVersion},
		{"Virtualisation", cmp.Or(m.Hypervisor, "none seen")},
		{"Layout", fmt.Sprintf("sockets %d, cores %d, CPUs %d", m.Sockets, m.Cores, len(m.Topology.CPUs))},
		{"SMT", yesNo[m.SMT]},
		{"Caches", strings.Join(caches, ", ")},
		{"L3 groups", cpuGroups(m.Topology, func(c hw.CPU) int { return c.L3 })},
		{"NUMA nodes", cpuGroups(m.Topology, func(c hw.CPU) int { return c.Node })},
		{"Efficiency cores", cpus(func(c hw.CPU) bool { return c.Efficiency })},
		{"Allowed CPUs", cpus(func(c hw.CPU) bool { return c.Allowed })},
		{"CPU quota", quota},
		{"isolcpus", cpus(func(c hw.CPU) bool { return c.Isolated })},
		{"nohz_full", cpus(func(c hw.CPU) bool { return c.NoHzFull })},
		{"Invariant TSC", yesNo[m.InvariantTSC]},
		{"Clock source", m.ClockSource},
		{"Timestamps", r.Clock},
		{"Governor", strings.Join(governors, "; ")},
		{"C-states", strings.Join(states, "; ")},
		{"IRQ affinity", irqSummary(m.IRQs)},
		{"Huge pages", fmt.Sprintf("%d reserved, %d free; transparent: %s",
			m.HugePages.Reserved, m.HugePages.Free, cmp.Or(m.HugePages.Transparent, "not shown"))},
	} {
		fmt.Fprintf(w, "  %s\t%s\n", row[0], cmp.Or(row[1], "not shown"))
	}
}

func cpuGroups(topology hw.Topology, key func(hw.CPU) int) string {
	members := map[int][]int{}
	for _, cpu := range topology.CPUs {
		members[key(cpu)] = append(members[key(cpu)], cpu.ID)
	}
	var groups []string
	for _, k := range slices.Sorted(maps.Keys(members)) {
		groups = append(groups, "["+hw.FormatCPUs(members[k])+"]")
	}
	return strings.Join(groups, " ")
}

// irqSummary counts interrupts by affinity, the commonest few first.
func irqSummary(irqs []hw.IRQ) string {
	const shown = 4
	counts := map[string]int{}
	for _, irq := range irqs {
		counts[irq.CPUs]++
	}
	masks := slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(cmp.Compare(counts[b], counts[a]), cmp.Compare(a, b))
	})
	var parts []string
	rest := len(irqs)
	for _, mask := range masks[:min(shown, len(masks))] {
		parts = append(parts, fmt.Sprintf("%d on CPU %s", counts[mask], mask))
		rest -= counts[mask]
	}
	if rest > 0 {
		parts = append(parts, fmt.Sprintf("%d elsewhere", rest))
	}
	return strings.Join(parts, "; ")
}

func (r MachineReport) writeMatrix(w io.Writer) {
	fmt.Fprint(w, "CPU\t")
	for _, cpu := range r.CoreLatency.CPUs {
		fmt.Fprintf(w, "%d\t", cpu)
	}
	for i, cpu := range r.CoreLatency.CPUs {
		fmt.Fprintf(w, "\n%d\t", cpu)
		for _, nanos := range r.CoreLatency.Nanos[i] {
			if nanos == 0 {
				fmt.Fprint(w, "-\t")
			} else {
				fmt.Fprintf(w, "%d\t", nanos)
			}
		}
	}
	fmt.Fprintln(w)
}

func (r MachineReport) writeJitter(w io.Writer) {
	fmt.Fprintln(w, "CPU\twatched\tpauses\tp50\tp99\tmax\ttime lost\t")
	for _, j := range r.Jitter {
		fmt.Fprintf(w, "%d\t%s\t%d\t%s\t%s\t%s\t%.2f%%\t\n", j.CPU, FormatNanos(j.DurationNanos), j.Pauses.Count,
			FormatNanos(j.Pauses.P50Nanos), FormatNanos(j.Pauses.P99Nanos), FormatNanos(j.Pauses.MaxNanos),
			100*float64(j.LostNanos)/float64(max(j.DurationNanos, 1)))
	}
}

func (r MachineReport) writePlacement(w io.Writer) {
	p := r.Placement
	seats := func(kind string, seats []pin.Seat) {
		for i, seat := range seats {
			fmt.Fprintf(w, "  %s %d\tCPU %d%s\n", kind, i, seat.CPU, map[bool]string{true: ", shared"}[seat.Shared])
		}
	}
	seats("loop", p.Loops)
	seats("shard", p.Shards)
	if p.Spare != pin.NoCPU {
		fmt.Fprintf(w, "  load client\tCPU %d\n", p.Spare)
	}
	fmt.Fprintf(w, "  other threads\tCPU %s\n", hw.FormatCPUs(p.Others))
	if p.Warning != "" {
		fmt.Fprintf(w, "  %s\n", p.Warning)
	}
}
