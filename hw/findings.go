package hw

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Finding is one thing about a machine that costs latency.
type Finding struct {
	// Topic is a short fixed name, such as "governor".
	Topic   string `json:"topic"`
	Problem string `json:"problem"`
	// Fix is a command to run as root, a kernel parameter, or an instruction.
	Fix string `json:"fix"`
}

// slowExitMicros is the longest wake-up from a C-state that passes.
const slowExitMicros = 2

// Findings lists what stands between the machine and low, steady latency for
// threads on the hot CPUs. A setting that the machine does not show yields none.
func Findings(m Machine, hot []int) []Finding {
	a := audit{Machine: m}
	a.hot = m.Topology.Select(func(c CPU) bool { return slices.Contains(hot, c.ID) })
	if m.OS != "linux" {
		a.add("os", "Use Linux for measurements", "Threads cannot be pinned on %s.", m.OS)
		return a.findings
	}
	a.platform()
	a.clock()
	a.power()
	a.isolation()
	a.memory()
	return a.findings
}

type audit struct {
	Machine
	hot      []int
	findings []Finding
}

func (a *audit) add(topic, fix, format string, args ...any) {
	a.findings = append(a.findings, Finding{Topic: topic, Problem: fmt.Sprintf(format, args...), Fix: fix})
}

// hotAmong returns those of cpus that are hot.
func (a *audit) hotAmong(cpus []int) []int {
	return slices.DeleteFunc(slices.Clone(cpus), func(id int) bool { return !slices.Contains(a.hot, id) })
}

func (a *audit) platform() {
	if a.Hypervisor != "" {
		a.add("virtualisation", "Use bare metal, or have the host pin each vCPU to a core of its own",
			"This is a virtual machine: the host can pause any CPU, and the topology shown may not be the real one.")
	}
	if quota := a.Topology.QuotaMilliCPUs; quota > 0 {
		a.add("cpu-quota", "Write max to the cgroup's cpu.max (cgroup v1: -1 to cpu.cfs_quota_us); in Docker use --cpuset-cpus, not --cpus",
			"The cgroup allows %g CPUs of time, and stops every thread when that is used up.", float64(quota)/1000)
	}
}

func (a *audit) clock() {
	if a.Arch != "amd64" || a.ClockSource == "" {
		return
	}
	if !a.InvariantTSC {
		a.add("tsc", "In a virtual machine expose it (QEMU: -cpu host,+invtsc); on bare metal use a newer processor",
			"The TSC is not invariant, so timestamps use the slower system clock.")
	} else if a.ClockSource != "tsc" {
		fix := "Kernel parameter: clocksource=tsc (and remove tsc=unstable); dmesg says why the kernel dropped it"
		if slices.Contains(a.ClockSources, "tsc") {
			fix = "echo tsc > /" + clockSourceDir + "current_clocksource"
		}
		a.add("clock-source", fix, "The kernel's clock source is %s, which costs more to read than tsc.", a.ClockSource)
	}
}

func (a *audit) power() {
	for _, name := range slices.Sorted(maps.Keys(a.Governors)) {
		if cpus := FormatCPUs(a.hotAmong(a.Governors[name])); cpus != "" && name != "performance" {
			a.add("governor", "cpupower -c "+cpus+" frequency-set -g performance",
				"The %s governor lets the clock rate drop between bursts on CPU %s.", name, cpus)
		}
	}
	var names []string
	var cpus []int
	slowest := 0
	for _, state := range a.CStates {
		if on := a.hotAmong(state.EnabledOn); len(on) > 0 && state.ExitMicros > slowExitMicros {
			names, cpus, slowest = append(names, state.Name), append(cpus, on...), max(slowest, state.ExitMicros)
		}
	}
	if len(names) > 0 {
		a.add("c-states", fmt.Sprintf("cpupower -c %s idle-set -D %d", FormatCPUs(cpus), slowExitMicros+1),
			"Waking from %s takes up to %d µs on CPU %s.", strings.Join(names, ", "), slowest, FormatCPUs(cpus))
	}
}

func (a *audit) isolation() {
	t := a.Topology
	if len(a.hot) == 0 {
		return
	}
	hotCores := map[int]bool{}
	for _, cpu := range t.CPUs {
		hotCores[cpu.Core] = hotCores[cpu.Core] || slices.Contains(a.hot, cpu.ID)
	}
	// The kernel needs a core for itself, and keeps its timekeeping on the boot CPU.
	bootCore := t.CPUs[0].Core
	if hotCores[bootCore] {
		a.add("housekeeping", fmt.Sprintf("Use at least %d physical cores, and give the process those after the first", len(a.hot)+1),
			"A hot thread runs on the first core, which the kernel needs for its own work.")
	}
	wanted := func(c CPU) bool { return hotCores[c.Core] && c.Core != bootCore }
	// A parameter replaces the one in force, so it repeats the CPUs named there.
	if open := t.Select(func(c CPU) bool { return wanted(c) && !c.Isolated }); len(open) > 0 {
		all := FormatCPUs(t.Select(func(c CPU) bool { return wanted(c) || c.Isolated }))
		a.add("isolcpus", "Kernel parameter: isolcpus=managed_irq,domain,"+all,
			"The scheduler may put other tasks on CPU %s.", FormatCPUs(open))
	}
	if ticking := t.Select(func(c CPU) bool { return wanted(c) && !c.NoHzFull }); len(ticking) > 0 {
		all := FormatCPUs(t.Select(func(c CPU) bool { return wanted(c) || c.NoHzFull }))
		a.add("nohz_full", fmt.Sprintf("Kernel parameters: nohz_full=%s rcu_nocbs=%s", all, all),
			"The timer tick interrupts CPU %s.", FormatCPUs(ticking))
	}
	if busy := t.Select(func(c CPU) bool { return wanted(c) && !c.Isolated && !slices.Contains(a.hot, c.ID) }); len(busy) > 0 {
		a.add("smt", "echo off > /"+cpuDir+"smt/control",
			"Whatever runs on CPU %s shares a core with a hot thread.", FormatCPUs(busy))
	}
	a.interrupts(t.Select(wanted), t.Select(func(c CPU) bool { return !wanted(c) && !c.Isolated }))
}

func (a *audit) interrupts(quiet, housekeeping []int) {
	var numbers []string
	for _, irq := range a.IRQs {
		if slices.ContainsFunc(parseCPUs(irq.CPUs), func(id int) bool { return slices.Contains(quiet, id) }) {
			numbers = append(numbers, strconv.Itoa(irq.Number))
		}
	}
	if len(numbers) > 0 && len(housekeeping) > 0 {
		fix := fmt.Sprintf("systemctl stop irqbalance; for i in %s; do echo %s > /proc/irq/$i/smp_affinity_list; done",
			strings.Join(numbers, " "), FormatCPUs(housekeeping))
		a.add("irq-affinity", fix, "Device interrupts (%d of %d) may run on CPU %s.", len(numbers), len(a.IRQs), FormatCPUs(quiet))
	}
}

func (a *audit) memory() {
	switch pages := a.HugePages; {
	case pages.Transparent == "always":
		a.add("transparent-huge-pages", "echo madvise > /"+transparentFile,
			"Transparent huge pages are on for all memory, so the kernel may stall a thread to merge pages.")
	case pages.Transparent == "never" && pages.Free == 0:
		a.add("transparent-huge-pages", "echo madvise > /"+transparentFile,
			"Transparent huge pages are off, so slabs use small pages and miss the TLB more.")
	}
	if pages := a.HugePages; pages.Transparent != "" && pages.Free == 0 {
		a.add("huge-pages", fmt.Sprintf("echo %d > /%snr_hugepages", pages.Reserved+512, hugePoolDir),
			"No reserved 2 MiB page is free, so slabs cannot count on huge pages.")
	}
	if a.NUMABalancing && a.NUMANodes > 1 {
		a.add("numa-balancing", "sysctl -w kernel.numa_balancing=0",
			"Automatic NUMA balancing unmaps pages to see who uses them, which causes page faults.")
	}
}
