package hw

import (
	"io/fs"
	"slices"
	"strconv"
	"strings"
)

const (
	cpuDir         = "sys/devices/system/cpu/"
	clockSourceDir = "sys/devices/system/clocksource/clocksource0/"

	// maxCPUs is the most CPUs that Linux can be built for.
	maxCPUs = 8192
)

// source reads /sys and /proc under a root. A file that is missing, unreadable
// or malformed reads as empty, because kernels and containers differ in what
// they show.
type source struct{ root fs.FS }

func (s source) text(name string) string {
	data, err := fs.ReadFile(s.root, name)
	if err != nil {
		return ""
	}
	return strings.TrimSpace(string(data))
}

func (s source) number(name string, missing int) int { return atoi(s.text(name), missing) }

func (s source) cpus(name string) []int { return parseCPUs(s.text(name)) }

// field returns the value on the first "key: value" line of a file.
func (s source) field(name, key string) string {
	for line := range strings.Lines(s.text(name)) {
		if k, value, ok := strings.Cut(line, ":"); ok && strings.TrimSpace(k) == key {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

// numbered returns, in order, each N for which dir holds prefixN.
func (s source) numbered(dir, prefix string) []int {
	entries, _ := fs.ReadDir(s.root, strings.TrimSuffix(dir, "/"))
	var numbers []int
	for _, entry := range entries {
		if rest, ok := strings.CutPrefix(entry.Name(), prefix); ok && atoi(rest, -1) >= 0 {
			numbers = append(numbers, atoi(rest, -1))
		}
	}
	slices.Sort(numbers)
	return numbers
}

func (s source) hasCPUFlags(wanted ...string) bool {
	flags := strings.Fields(s.field("proc/cpuinfo", "flags"))
	return !slices.ContainsFunc(wanted, func(flag string) bool { return !slices.Contains(flags, flag) })
}

func (s source) invariantTSC() bool { return s.hasCPUFlags("constant_tsc", "nonstop_tsc") }

// trustTSC reports whether the TSC has a fixed rate and agrees between cores:
// either the kernel has checked that and offers it as a clock source, or the
// platform vouches for it.
func trustTSC(s source) bool {
	offered := strings.Fields(s.text(clockSourceDir + "available_clocksource"))
	return s.invariantTSC() && (slices.Contains(offered, "tsc") || s.hasCPUFlags("tsc_reliable"))
}

func atoi(text string, missing int) int {
	n, err := strconv.Atoi(text)
	if err != nil {
		return missing
	}
	return n
}

// parseCPUs reads the kernel's list format, such as "0-3,8".
func parseCPUs(text string) []int {
	var cpus []int
	for part := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(part, "-")
		if !isRange {
			to = from
		}
		first, last := atoi(from, -1), atoi(to, -1)
		if first < 0 || last < first || last >= maxCPUs || len(cpus)+last-first >= maxCPUs {
			return nil
		}
		for cpu := first; cpu <= last; cpu++ {
			cpus = append(cpus, cpu)
		}
	}
	slices.Sort(cpus)
	return slices.Compact(cpus)
}

// FormatCPUs writes CPU numbers in the kernel's list format, such as "0-3,8".
func FormatCPUs(cpus []int) string {
	cpus = slices.Compact(slices.Sorted(slices.Values(cpus)))
	var parts []string
	for first := 0; first < len(cpus); {
		last := first
		for last+1 < len(cpus) && cpus[last+1] == cpus[last]+1 {
			last++
		}
		part := strconv.Itoa(cpus[first])
		if last > first {
			part += "-" + strconv.Itoa(cpus[last])
		}
		parts = append(parts, part)
		first = last + 1
	}
	return strings.Join(parts, ",")
}
