package hw

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/klauspost/cpuid/v2"
)

// Machine is what a latency figure depends on. What the system does not show
// is left empty.
type Machine struct {
	CPU       string `json:"cpu"`
	OS        string `json:"os"`
	Arch      string `json:"arch"`
	Kernel    string `json:"kernel"`
	GoVersion string `json:"go_version"`
	// Hypervisor is its name, "unknown" if it gives none, and empty if there is
	// no sign of one.
	Hypervisor string `json:"hypervisor"`

	Sockets   int      `json:"sockets"`
	NUMANodes int      `json:"numa_nodes"`
	L3Groups  int      `json:"l3_groups"`
	Cores     int      `json:"cores"`
	SMT       bool     `json:"smt"`
	Caches    []Cache  `json:"caches"`
	Topology  Topology `json:"topology"`

	// InvariantTSC says that the cycle counter keeps one rate in every power
	// state, as arm64's always does.
	InvariantTSC bool `json:"invariant_tsc"`
	// ClockSource is the kernel's, out of ClockSources.
	ClockSource  string   `json:"clock_source"`
	ClockSources []string `json:"clock_sources,omitempty"`
	// Governors lists the CPUs under each frequency governor.
	Governors map[string][]int `json:"governors,omitempty"`
	CStates   []CState         `json:"c_states,omitempty"`
	// IRQs lists the CPUs that may handle each device interrupt.
	IRQs          []IRQ     `json:"irqs,omitempty"`
	HugePages     HugePages `json:"huge_pages"`
	NUMABalancing bool      `json:"numa_balancing"`
}

// Cache is one cache of the first CPU.
type Cache struct {
	Name  string `json:"name"` // L1d, L1i, L2 or L3
	Bytes int    `json:"bytes"`
}

// CState is one of the processor's idle states.
type CState struct {
	Index      int    `json:"index"`
	Name       string `json:"name"`
	ExitMicros int    `json:"exit_us"`
	EnabledOn  []int  `json:"enabled_on"`
}

// IRQ is a device interrupt and the CPUs that may handle it.
type IRQ struct {
	Number int `json:"number"`
	// CPUs is in the kernel's list format, to keep reports short.
	CPUs string `json:"cpus"`
}

// HugePages is the state of the two kinds of 2 MiB page.
type HugePages struct {
	Reserved int `json:"reserved"`
	Free     int `json:"free"`
	// Transparent is "always", "madvise" or "never".
	Transparent string `json:"transparent"`
}

const (
	hugePoolDir     = "sys/kernel/mm/hugepages/hugepages-2048kB/"
	transparentFile = "sys/kernel/mm/transparent_hugepage/enabled"
)

// Describe returns this machine's description. It asks the processor itself
// for what the kernel does not show.
func Describe() Machine {
	m := source{os.DirFS("/")}.machine(SystemTopology())
	cpu := &cpuid.CPU
	m.CPU = cmp.Or(m.CPU, cpu.BrandName, "unknown")
	m.InvariantTSC = m.InvariantTSC || runtime.GOARCH == "arm64"
	if cpu.VM() {
		names := map[cpuid.Vendor]string{
			cpuid.KVM: "KVM", cpuid.MSVM: "Hyper-V", cpuid.VMware: "VMware", cpuid.XenHVM: "Xen", cpuid.Bhyve: "bhyve",
		}
		m.Hypervisor = cmp.Or(names[cpu.HypervisorVendorID], strings.Trim(cpu.HypervisorVendorString, "\x00 "), m.Hypervisor, "unknown")
	}
	if len(m.Caches) == 0 {
		m.Caches = slices.DeleteFunc(
			[]Cache{{"L1d", cpu.Cache.L1D}, {"L1i", cpu.Cache.L1I}, {"L2", cpu.Cache.L2}, {"L3", cpu.Cache.L3}},
			func(c Cache) bool { return c.Bytes <= 0 })
	}
	if runtime.GOOS != "linux" && cpu.PhysicalCores > 0 {
		m.Cores, m.SMT = cpu.PhysicalCores, cpu.ThreadsPerCore > 1
	}
	return m
}

// readMachine describes the machine whose sys and proc directories are under
// root. OS, Arch and GoVersion are those of the running program.
func readMachine(root fs.FS) Machine { return source{root}.machine(ReadTopology(root)) }

func (s source) machine(t Topology) Machine {
	m := Machine{
		CPU:           s.cpuName(),
		OS:            runtime.GOOS,
		Arch:          runtime.GOARCH,
		Kernel:        s.text("proc/sys/kernel/osrelease"),
		GoVersion:     runtime.Version(),
		Hypervisor:    s.hypervisor(),
		Sockets:       distinct(t, func(c CPU) int { return c.Socket }),
		NUMANodes:     distinct(t, func(c CPU) int { return c.Node }),
		L3Groups:      distinct(t, func(c CPU) int { return c.L3 }),
		Cores:         distinct(t, func(c CPU) int { return c.Core }),
		Caches:        s.caches(t.CPUs[0].ID),
		Topology:      t,
		InvariantTSC:  s.invariantTSC(),
		ClockSource:   s.text(clockSourceDir + "current_clocksource"),
		ClockSources:  strings.Fields(s.text(clockSourceDir + "available_clocksource")),
		Governors:     s.governors(t),
		CStates:       s.cStates(t),
		IRQs:          s.irqs(),
		HugePages:     s.hugePages(),
		NUMABalancing: s.number("proc/sys/kernel/numa_balancing", 0) != 0,
	}
	m.SMT = m.Cores < len(t.CPUs)
	return m
}

// String returns a one-line summary, to print beside a measurement.
func (m Machine) String() string {
	line := fmt.Sprintf("%s, %d CPUs, %s/%s", m.CPU, len(m.Topology.CPUs), m.OS, m.Arch)
	if m.Kernel != "" {
		line += " " + m.Kernel
	}
	if m.Hypervisor != "" {
		line += ", virtual machine"
	}
	return line + ", " + m.GoVersion
}

func distinct(t Topology, key func(CPU) int) int {
	seen := map[int]bool{}
	for _, cpu := range t.CPUs {
		seen[key(cpu)] = true
	}
	return len(seen)
}

// cpuName falls back on the part number, which is all that arm64 kernels give.
func (s source) cpuName() string {
	if name := s.field("proc/cpuinfo", "model name"); name != "" {
		return name
	}
	maker, part := s.field("proc/cpuinfo", "CPU implementer"), s.field("proc/cpuinfo", "CPU part")
	if part == "" {
		return ""
	}
	neoverse := map[string]string{"0xd0c": "N1", "0xd40": "V1", "0xd49": "N2", "0xd4f": "V2"}
	if core := neoverse[part]; core != "" && maker == "0x41" {
		return "Arm Neoverse " + core
	}
	return fmt.Sprintf("implementer %s part %s", maker, part)
}

func (s source) hypervisor() string {
	vendor, product := s.text("sys/class/dmi/id/sys_vendor"), s.text("sys/class/dmi/id/product_name")
	switch name := s.text("sys/hypervisor/type"); {
	case name != "":
		return name
	case vendor == "QEMU", vendor == "Amazon EC2" && !strings.Contains(product, ".metal"):
		return vendor // arm64 has no hypervisor flag
	case s.hasCPUFlags("hypervisor"):
		return "unknown"
	}
	return ""
}

func (s source) caches(id int) []Cache {
	var caches []Cache
	for _, index := range s.numbered(cpuPath(id)+"cache", "index") {
		dir := fmt.Sprintf("%scache/index%d/", cpuPath(id), index)
		kind := map[string]string{"Data": "d", "Instruction": "i"}[s.text(dir+"type")]
		if kib := atoi(strings.TrimSuffix(s.text(dir+"size"), "K"), 0); kib > 0 {
			caches = append(caches, Cache{Name: "L" + s.text(dir+"level") + kind, Bytes: kib << 10})
		}
	}
	return caches
}

func (s source) governors(t Topology) map[string][]int {
	governors := map[string][]int{}
	for _, cpu := range t.CPUs {
		if name := s.text(cpuPath(cpu.ID) + "cpufreq/scaling_governor"); name != "" {
			governors[name] = append(governors[name], cpu.ID)
		}
	}
	return governors
}

func (s source) cStates(t Topology) []CState {
	var states []CState
	first := cpuPath(t.CPUs[0].ID) + "cpuidle"
	for _, index := range s.numbered(first, "state") {
		dir := fmt.Sprintf("%s/state%d/", first, index)
		states = append(states, CState{
			Index:      index,
			Name:       s.text(dir + "name"),
			ExitMicros: s.number(dir+"latency", 0),
			EnabledOn: t.Select(func(c CPU) bool {
				return s.number(fmt.Sprintf("%scpuidle/state%d/disable", cpuPath(c.ID), index), 1) == 0
			}),
		})
	}
	return states
}

func (s source) irqs() []IRQ {
	var irqs []IRQ
	for _, number := range s.numbered("proc/irq", "") {
		if cpus := s.cpus(fmt.Sprintf("proc/irq/%d/smp_affinity_list", number)); len(cpus) > 0 && s.hasHandler(number) {
			irqs = append(irqs, IRQ{Number: number, CPUs: FormatCPUs(cpus)})
		}
	}
	return irqs
}

// hasHandler leaves out unused interrupts: each handler has a directory.
func (s source) hasHandler(irq int) bool {
	entries, _ := fs.ReadDir(s.root, fmt.Sprintf("proc/irq/%d", irq))
	return slices.ContainsFunc(entries, fs.DirEntry.IsDir)
}

func (s source) hugePages() HugePages {
	_, chosen, _ := strings.Cut(s.text(transparentFile), "[")
	chosen, _, _ = strings.Cut(chosen, "]")
	return HugePages{
		Reserved:    s.number(hugePoolDir+"nr_hugepages", 0),
		Free:        s.number(hugePoolDir+"free_hugepages", 0),
		Transparent: chosen,
	}
}
