// Package hw describes the machine: its cores, caches and kernel settings, and
// what among them hurts latency. It also has a cheap clock. It only reads, and
// works with whatever part of /sys and /proc it can see.
package hw

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"runtime"
	"slices"
	"strings"
	"sync"
)

// CPU is one online logical CPU.
type CPU struct {
	ID int `json:"id"`
	// Core is the lowest ID among the CPU's SMT siblings, itself included.
	Core int `json:"core"`
	// L3 is the lowest ID among the CPUs that share its level 3 cache, or its
	// socket where the kernel shows no such cache.
	L3     int `json:"l3"`
	Node   int `json:"node"`
	Socket int `json:"socket"`
	// Efficiency marks the slower kind of core in a hybrid processor.
	Efficiency bool `json:"efficiency,omitempty"`
	Isolated   bool `json:"isolated,omitempty"`
	NoHzFull   bool `json:"nohz_full,omitempty"`
	// Allowed says that the process may use the CPU. That is its affinity mask,
	// and if nobody has narrowed the mask, the isolated CPUs of its cpuset too.
	Allowed bool `json:"allowed"`
}

// Topology is the machine's CPUs as one process sees them.
type Topology struct {
	// CPUs is in order of ID.
	CPUs []CPU `json:"cpus"`
	// QuotaMilliCPUs is the cgroup's limit on CPU time, in thousandths of a
	// CPU, or 0 for no limit.
	QuotaMilliCPUs int `json:"quota_millicpus,omitempty"`
}

// Select returns the IDs of the CPUs that keep accepts.
func (t Topology) Select(keep func(CPU) bool) []int {
	var ids []int
	for _, cpu := range t.CPUs {
		if keep(cpu) {
			ids = append(ids, cpu.ID)
		}
	}
	return ids
}

// Allowed returns the IDs of the CPUs that the process may use.
func (t Topology) Allowed() []int { return t.Select(func(c CPU) bool { return c.Allowed }) }

var systemTopology = sync.OnceValue(func() Topology { return ReadTopology(os.DirFS("/")) })

// SystemTopology returns this machine's topology as it was at the first call,
// so that pinning threads does not change the answer. Call it before pinning.
func SystemTopology() Topology {
	t := systemTopology()
	t.CPUs = slices.Clone(t.CPUs)
	return t
}

// ReadTopology reads the directories sys and proc under root. Without them it
// assumes one core for each CPU that the runtime counts.
func ReadTopology(root fs.FS) Topology {
	s := source{root}
	allowed := parseCPUs(s.field("proc/self/status", "Cpus_allowed_list"))
	online := s.cpus(cpuDir + "online")
	if len(online) == 0 {
		online = allowed
	}
	if len(online) == 0 {
		online = parseCPUs(fmt.Sprintf("0-%d", runtime.NumCPU()-1))
	}
	if !slices.ContainsFunc(online, func(id int) bool { return slices.Contains(allowed, id) }) {
		allowed = online
	}
	isolated, tickless := s.cpus(cpuDir+"isolated"), s.cpus(cpuDir+"nohz_full")
	allowed = s.withIsolated(allowed, online, isolated)
	slow, nodes := s.efficiencyCPUs(online), s.nodes()

	t := Topology{QuotaMilliCPUs: s.quotaMilliCPUs()}
	for _, id := range online {
		cpu := s.readCPU(id, online[0])
		cpu.Node = nodes[id]
		cpu.Efficiency = slices.Contains(slow, id)
		cpu.Isolated = slices.Contains(isolated, id)
		cpu.NoHzFull = slices.Contains(tickless, id)
		cpu.Allowed = slices.Contains(allowed, id)
		t.CPUs = append(t.CPUs, cpu)
	}
	return t
}

// withIsolated undoes what isolcpus does to the default affinity mask: it
// leaves out the very CPUs that were set aside for pinning. Any other mask is
// somebody's choice, and stands.
func (s source) withIsolated(mask, online, isolated []int) []int {
	cpuset := online
	for _, dir := range s.cgroupDirs("cpuset") {
		if cpus := slices.Concat(s.cpus(dir+"/cpuset.cpus.effective"), s.cpus(dir+"/cpuset.effective_cpus")); len(cpus) > 0 {
			cpuset = cpus
			break
		}
	}
	for _, id := range online {
		if byDefault := slices.Contains(cpuset, id) && !slices.Contains(isolated, id); byDefault != slices.Contains(mask, id) {
			return mask
		}
	}
	return cpuset
}

func cpuPath(id int) string { return fmt.Sprintf("%scpu%d/", cpuDir, id) }

func (s source) readCPU(id, firstOnline int) CPU {
	dir := cpuPath(id)
	lowest := func(name string, missing int) int {
		if cpus := s.cpus(name); len(cpus) > 0 {
			return cpus[0]
		}
		return missing
	}
	cpu := CPU{
		ID:     id,
		Core:   lowest(dir+"topology/thread_siblings_list", id),
		L3:     lowest(dir+"topology/core_siblings_list", firstOnline),
		Socket: max(s.number(dir+"topology/physical_package_id", 0), 0),
	}
	for _, index := range s.numbered(dir+"cache", "index") {
		if cache := fmt.Sprintf("%scache/index%d/", dir, index); s.number(cache+"level", 0) == 3 {
			cpu.L3 = lowest(cache+"shared_cpu_list", cpu.L3)
		}
	}
	return cpu
}

// nodes maps CPU IDs to NUMA nodes.
func (s source) nodes() map[int]int {
	const dir = "sys/devices/system/node"
	nodes := map[int]int{}
	for _, node := range s.numbered(dir, "node") {
		for _, id := range s.cpus(fmt.Sprintf("%s/node%d/cpulist", dir, node)) {
			nodes[id] = node
		}
	}
	return nodes
}

// efficiencyCPUs finds Intel's E-cores by their own performance unit, and
// other small cores by capacity. The margin leaves out cores of one kind that
// differ only in their top frequency.
func (s source) efficiencyCPUs(online []int) []int {
	if atoms := s.cpus("sys/devices/cpu_atom/cpus"); len(atoms) > 0 {
		return atoms
	}
	capacities := make([]int, len(online))
	for i, id := range online {
		capacities[i] = s.number(cpuPath(id)+"cpu_capacity", 0)
	}
	threshold := slices.Max(capacities) * 4 / 5
	var slow []int
	for i, id := range online {
		if capacities[i] > 0 && capacities[i] < threshold {
			slow = append(slow, id)
		}
	}
	return slow
}

// cgroupDirs returns the directories of the process's cgroup for a controller
// and of its ancestors, nearest first, in either cgroup version.
func (s source) cgroupDirs(controller string) []string {
	var dirs []string
	for line := range strings.Lines(s.text("proc/self/cgroup")) {
		parts := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(parts) != 3 || parts[1] != "" && !slices.Contains(strings.Split(parts[1], ","), controller) {
			continue
		}
		for group := path.Clean("/" + parts[2]); ; group = path.Dir(group) {
			dirs = append(dirs, path.Join("sys/fs/cgroup", parts[1], group))
			if group == "/" {
				break
			}
		}
	}
	return dirs
}

// quotaMilliCPUs returns the tightest CPU quota that applies to the process.
func (s source) quotaMilliCPUs() int {
	tightest := 0
	for _, dir := range s.cgroupDirs("cpu") {
		if quota := s.groupQuota(dir); quota > 0 && (tightest == 0 || quota < tightest) {
			tightest = quota
		}
	}
	return tightest
}

func (s source) groupQuota(dir string) int {
	quota, period, ok := strings.Cut(s.text(dir+"/cpu.max"), " ")
	if !ok {
		quota, period = s.text(dir+"/cpu.cfs_quota_us"), s.text(dir+"/cpu.cfs_period_us")
	}
	if atoi(quota, 0) <= 0 || atoi(period, 0) <= 0 {
		return 0
	}
	return atoi(quota, 0) * 1000 / atoi(period, 0)
}
