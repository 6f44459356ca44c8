package hw

import (
	"fmt"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"testing/fstest"
)

type tree fstest.MapFS

func (t tree) set(name, text string) { t[name] = &fstest.MapFile{Data: []byte(text + "\n")} }

// untuned is a server as installed: two sockets of two cores, where CPU n+4 is
// the sibling of CPU n.
func untuned() tree {
	t := tree{}
	for name, text := range map[string]string{
		cpuDir + "online":                        "0-7",
		cpuDir + "nohz_full":                     "(null)",
		"sys/devices/system/node/node0/cpulist":  "0-1,4-5",
		"sys/devices/system/node/node1/cpulist":  "2-3,6-7",
		clockSourceDir + "current_clocksource":   "hpet",
		clockSourceDir + "available_clocksource": "tsc hpet acpi_pm ",
		transparentFile:                          "[always] madvise never",
		"proc/cpuinfo":                           "processor\t: 0\nmodel name\t: Test Xeon\nflags\t\t: fpu constant_tsc nonstop_tsc",
		"proc/self/status":                       "Name:\tcurb\nCpus_allowed:\tff\nCpus_allowed_list:\t0-7",
		"proc/self/cgroup":                       "0::/a/b",
		"proc/sys/kernel/numa_balancing":         "1",
		"proc/irq/9/smp_affinity_list":           "0-7",
		"proc/irq/30/smp_affinity_list":          "0-7",
		"proc/irq/30/eth0/x":                     "",
	} {
		t.set(name, text)
	}
	for id := range 8 {
		core := id % 4
		for name, text := range map[string]string{
			"topology/thread_siblings_list": fmt.Sprintf("%d,%d", core, core+4),
			"topology/physical_package_id":  fmt.Sprint(core / 2),
			"cache/index0/level":            "1", "cache/index0/type": "Data", "cache/index0/size": "48K",
			"cache/index3/level": "3", "cache/index3/type": "Unified", "cache/index3/size": "32768K",
			"cache/index3/shared_cpu_list": []string{"0-1,4-5", "2-3,6-7"}[core/2],
			"cpufreq/scaling_governor":     "powersave",
			"cpuidle/state1/name":          "C1", "cpuidle/state1/latency": "2", "cpuidle/state1/disable": "0",
			"cpuidle/state2/name": "C6", "cpuidle/state2/latency": "170", "cpuidle/state2/disable": "0",
		} {
			t.set(cpuPath(id)+name, text)
		}
	}
	return t
}

func (t tree) machine() Machine {
	m := readMachine(fstest.MapFS(t))
	m.OS, m.Arch = "linux", "amd64"
	return m
}

func TestReadMachine(t *testing.T) {
	m := untuned().machine()
	if m.CPU != "Test Xeon" || m.Sockets != 2 || m.NUMANodes != 2 || m.L3Groups != 2 || m.Cores != 4 || !m.SMT || !m.InvariantTSC || m.Hypervisor != "" {
		t.Errorf("%+v", m)
	}
	if want := (CPU{ID: 7, Core: 3, L3: 2, Node: 1, Socket: 1, Allowed: true}); m.Topology.CPUs[7] != want {
		t.Errorf("got %+v, want %+v", m.Topology.CPUs[7], want)
	}
	if !slices.Equal(m.Caches, []Cache{{"L1d", 48 << 10}, {"L3", 32 << 20}}) || !slices.Equal(m.IRQs, []IRQ{{30, "0-7"}}) {
		t.Errorf("caches %v, interrupts %v", m.Caches, m.IRQs)
	}
}

func TestMissingAndGarbledFiles(t *testing.T) {
	garbled := untuned()
	for name := range garbled {
		garbled.set(name, "9-1,:[x")
	}
	for _, files := range []tree{{}, garbled} {
		if m := files.machine(); m.Cores != runtime.NumCPU() || len(m.Topology.Allowed()) != m.Cores || m.L3Groups != 1 {
			t.Errorf("%+v", m)
		}
	}
}

func TestAllowedCPUs(t *testing.T) {
	for _, c := range []struct{ name, mask, isolated, cpuset, want string }{
		{"taskset", "2-3", "", "", "2-3"},
		{"default mask under isolcpus", "0-1,4-7", "2-3", "", "0-7"},
		{"taskset under isolcpus", "0-1", "2-3", "", "0-1"},
		{"cpuset without the isolated CPUs", "0-1,4-7", "2-3", "0-1,4-7", "0-1,4-7"},
		{"cpuset with one of them", "0-1", "2-3", "0-2", "0-2"},
	} {
		files := untuned()
		files.set("proc/self/status", "Cpus_allowed_list:\t"+c.mask)
		files.set(cpuDir+"isolated", c.isolated)
		files.set("sys/fs/cgroup/a/cpuset.cpus.effective", c.cpuset)
		if got := FormatCPUs(files.machine().Topology.Allowed()); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestQuota(t *testing.T) {
	v2, v1 := untuned(), untuned()
	v2.set("sys/fs/cgroup/a/b/cpu.max", "400000 100000")
	v2.set("sys/fs/cgroup/a/cpu.max", "150000 100000")
	v2.set("sys/fs/cgroup/cpu.max", "max 100000")
	v1.set("proc/self/cgroup", "5:cpuset:/docker/x\n4:cpu,cpuacct:/docker/x")
	v1.set("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "75000")
	v1.set("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "50000")
	for _, files := range []tree{v2, v1} {
		if got := files.machine().Topology.QuotaMilliCPUs; got != 1500 {
			t.Errorf("quota %d, want 1500", got)
		}
	}
}

func TestEfficiencyCores(t *testing.T) {
	intel, arm := untuned(), untuned()
	intel.set("sys/devices/cpu_atom/cpus", "0-1")
	for id, capacity := range []string{"446", "446", "980", "1024"} {
		arm.set(cpuPath(id)+"cpu_capacity", capacity)
	}
	for _, files := range []tree{intel, arm} {
		if got := files.machine().Topology.Select(func(c CPU) bool { return c.Efficiency }); !slices.Equal(got, []int{0, 1}) {
			t.Errorf("efficiency cores %v", got)
		}
	}
}

func TestFindingsNameTheSettingThatClearsThem(t *testing.T) {
	files, hot := untuned(), []int{2, 3}
	got := map[string]string{}
	for _, finding := range Findings(files.machine(), hot) {
		got[finding.Topic] = finding.Fix
	}
	want := map[string]string{
		"clock-source":           "echo tsc > /sys/devices/system/clocksource/clocksource0/current_clocksource",
		"governor":               "cpupower -c 2-3 frequency-set -g performance",
		"c-states":               "cpupower -c 2-3 idle-set -D 3",
		"isolcpus":               "Kernel parameter: isolcpus=managed_irq,domain,2-3,6-7",
		"nohz_full":              "Kernel parameters: nohz_full=2-3,6-7 rcu_nocbs=2-3,6-7",
		"smt":                    "echo off > /sys/devices/system/cpu/smt/control",
		"irq-affinity":           "systemctl stop irqbalance; for i in 30; do echo 0-1,4-5 > /proc/irq/$i/smp_affinity_list; done",
		"transparent-huge-pages": "echo madvise > /sys/kernel/mm/transparent_hugepage/enabled",
		"huge-pages":             "echo 512 > /sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages",
		"numa-balancing":         "sysctl -w kernel.numa_balancing=0",
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %q\nwant %q", got, want)
	}

	files.set(clockSourceDir+"current_clocksource", "tsc")
	files.set(cpuDir+"isolated", "2-3,6-7")
	files.set(cpuDir+"nohz_full", "2-3,6-7")
	files.set("proc/irq/30/smp_affinity_list", "0-1,4-5")
	files.set(transparentFile, "always [madvise] never")
	files.set(hugePoolDir+"free_hugepages", "512")
	files.set("proc/sys/kernel/numa_balancing", "0")
	for _, id := range hot {
		files.set(cpuPath(id)+"cpufreq/scaling_governor", "performance")
		files.set(cpuPath(id)+"cpuidle/state2/disable", "1")
	}
	if left := Findings(files.machine(), hot); len(left) != 0 {
		t.Errorf("after the fixes: %v", left)
	}
}

func TestCPULists(t *testing.T) {
	for text, want := range map[string]string{"": "", "3": "3", "8,0-3,2": "0-3,8", "0,1": "0-1", "-1": "", "0-99999999": "", "a": ""} {
		if got := FormatCPUs(parseCPUs(text)); got != want {
			t.Errorf("%q became %q, want %q", text, got, want)
		}
	}
}

func TestTrustTSC(t *testing.T) {
	files := untuned()
	trusted := func() bool { return trustTSC(source{fstest.MapFS(files)}) }
	if !trusted() {
		t.Error("did not trust an invariant TSC that the kernel offers")
	}
	if files.set(clockSourceDir+"available_clocksource", "hpet"); trusted() {
		t.Error("trusted a TSC that the kernel dropped")
	}
	if files.set("proc/cpuinfo", "flags: constant_tsc tsc_reliable"); trusted() {
		t.Error("trusted a TSC that stops")
	}
}
