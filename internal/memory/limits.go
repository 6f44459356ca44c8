package memory

import (
	"cmp"
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// kernelFiles reads /proc and /sys under a root. A file that is missing or malformed sets no limit,
// because kernels and containers differ in what they show.
type kernelFiles struct{ root fs.FS }

func (k kernelFiles) text(name ...string) string {
	data, _ := fs.ReadFile(k.root, strings.TrimPrefix(path.Join(name...), "/"))
	return string(data)
}

// figure returns the number that follows a key at the start of a line, and false if there is none
// or it is a word such as "unlimited". One in kB is turned into bytes.
func figure(text, key string) (int64, bool) {
	for line := range strings.Lines(text) {
		rest, found := strings.CutPrefix(line, key)
		if words := strings.Fields(rest); found && len(words) > 0 {
			n, err := strconv.ParseInt(words[0], 10, 62) // the first cgroups say "no limit" with a larger one
			if len(words) > 1 && words[1] == "kB" {
				n <<= 10
			}
			return n, err == nil
		}
	}
	return 0, false
}

func figureOrZero(text, key string) int64 {
	if n, ok := figure(text, key); ok {
		return n
	}
	return 0
}

const addressLimitKey = "Max address space"

// readRoom finds the limits of the process, of its cgroups and of the machine.
func readRoom(root fs.FS) (r room) {
	k := kernelFiles{root}
	limits, status, machine := k.text("proc/self/limits"), k.text("proc/self/status"), k.text("proc/meminfo")
	r.threads = int(figureOrZero(status, "Threads:"))
	const unlimitedStackBytes = 2 << 20 // the C library's choice where ulimit -s sets none
	r.stackBytes = cmp.Or(figureOrZero(limits, "Max stack size"), unlimitedStackBytes)
	if most, ok := figure(limits, addressLimitKey); ok {
		r.limits = append(r.limits, limit{"the limit on address space (ulimit -v)", addresses, most - figureOrZero(status, "VmSize:")})
	}
	if most, ok := figure(limits, "Max data size"); ok {
		r.limits = append(r.limits, limit{"the limit on data (ulimit -d)", writable, most - figureOrZero(status, "VmData:")})
	}
	swap := figureOrZero(machine, "SwapFree:")
	r.limits = append(r.limits, k.cgroupLimits(swap)...)
	available, known := figure(machine, "MemAvailable:")
	if !known {
		return r
	}
	r.limits = append(r.limits, limit{"the machine", resident, available + swap})
	r.hugeBytes = figureOrZero(machine, "HugePages_Free:") * figureOrZero(machine, "Hugepagesize:")
	switch strings.TrimSpace(k.text("proc/sys/vm/overcommit_memory")) {
	case "0": // the kernel refuses only an allocation that could never be filled
		r.limits = append(r.limits, limit{"the machine", onePiece, figureOrZero(machine, "MemTotal:") + figureOrZero(machine, "SwapTotal:")})
	case "2":
		free := figureOrZero(machine, "CommitLimit:") - figureOrZero(machine, "Committed_AS:")
		r.limits = append(r.limits, limit{"the kernel's limit on commitments (vm.overcommit_memory)", writable, free})
	}
	return r
}

// cgroupVersion names a cgroup's files in one of the two versions.
type cgroupVersion struct {
	fileSystem, controller string
	most, used             string
	// mostSwap and usedSwap count memory too if swapHasMemory is set.
	mostSwap, usedSwap string
	swapHasMemory      bool
	// cached are the keys in memory.stat of the file cache, which the kernel drops before it kills.
	cached [2]string
}

var cgroupVersions = [...]cgroupVersion{
	{
		fileSystem: "cgroup", controller: "memory", most: "memory.limit_in_bytes", used: "memory.usage_in_bytes",
		mostSwap: "memory.memsw.limit_in_bytes", usedSwap: "memory.memsw.usage_in_bytes", swapHasMemory: true,
		cached: [2]string{"total_active_file ", "total_inactive_file "},
	},
	{
		fileSystem: "cgroup2", most: "memory.max", used: "memory.current", mostSwap: "memory.swap.max", usedSwap: "memory.swap.current",
		cached: [2]string{"active_file ", "inactive_file "},
	},
}

// cgroupLimits returns those of the process's cgroup and of each one above it.
func (k kernelFiles) cgroupLimits(swapBytes int64) (limits []limit) {
	groups, mounts := k.text("proc/self/cgroup"), k.text("proc/self/mountinfo")
	for i := range cgroupVersions {
		v := &cgroupVersions[i]
		mount, group, found := v.locate(groups, mounts)
		for ; found; group, found = path.Dir(group), group != "/" {
			if free, limited := k.freeInCgroup(v, path.Join(mount, group), swapBytes); limited {
				limits = append(limits, limit{"the cgroup's limit", resident, free})
			}
		}
	}
	return limits
}

// locate returns where the cgroups are mounted, and the path of the process's own under that. In a
// container the mount may start part of the way down.
func (v *cgroupVersion) locate(groups, mounts string) (mount, group string, found bool) {
	for line := range strings.Lines(groups) {
		if f := strings.SplitN(strings.TrimSpace(line), ":", 3); len(f) == 3 && slices.Contains(strings.Split(f[1], ","), v.controller) {
			group = f[2]
		}
	}
	for line := range strings.Lines(mounts) {
		before, after, _ := strings.Cut(line, " - ")
		where, what := strings.Fields(before), strings.Fields(after)
		if group == "" || len(where) < 5 || len(what) < 3 || what[0] != v.fileSystem ||
			v.controller != "" && !slices.Contains(strings.Split(what[2], ","), v.controller) {
			continue
		}
		if below, ok := strings.CutPrefix(group+"/", strings.TrimSuffix(where[3], "/")+"/"); ok {
			return where[4], path.Clean("/" + below), true
		}
	}
	return "", "", false
}

func (k kernelFiles) freeInCgroup(v *cgroupVersion, dir string, swapBytes int64) (bytes int64, limited bool) {
	left := func(most, used string) (int64, bool) {
		if n, ok := figure(k.text(dir, most), ""); ok {
			return n - figureOrZero(k.text(dir, used), ""), true
		}
		return 0, false
	}
	if bytes, limited = left(v.most, v.used); !limited {
		return 0, false
	}
	if swap, ok := left(v.mostSwap, v.usedSwap); ok && v.swapHasMemory {
		swapBytes = min(swapBytes, swap-bytes)
	} else if ok {
		swapBytes = min(swapBytes, swap)
	}
	stat := k.text(dir, "memory.stat")
	return bytes + swapBytes + figureOrZero(stat, v.cached[0]) + figureOrZero(stat, v.cached[1]), true
}
