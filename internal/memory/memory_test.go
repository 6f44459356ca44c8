package memory

import (
	"errors"
	"maps"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
	"testing/fstest"
)

const mib, gib = 1 << 20, 1 << 30

// roomWith is that of a process with many threads, on a machine with 8 GiB free, and some more files.
func roomWith(more map[string]string) room {
	files := map[string]string{
		"proc/self/limits":              "Max data size  unlimited  unlimited  bytes\nMax address space  unlimited  unlimited  bytes\n",
		"proc/self/status":              "VmSize:\t 1048576 kB\nVmData:\t 524288 kB\nThreads:\t10000\n",
		"proc/meminfo":                  "MemTotal: 16777216 kB\nMemAvailable: 8388608 kB\nSwapFree: 0 kB\n",
		"proc/sys/vm/overcommit_memory": "0\n",
	}
	maps.Copy(files, more)
	root := fstest.MapFS{}
	for name, text := range files {
		root[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return readRoom(root)
}

func TestEachLimitCountsItsOwnKindOfMemory(t *testing.T) {
	addressLimit := map[string]string{"proc/self/limits": "Max address space  4294967296  unlimited  bytes\n"}
	dataLimit := map[string]string{"proc/self/limits": "Max data size  2147483648  unlimited  bytes\n"}
	// The limit is on the group above the process's own, and half of what is used there is file cache.
	version2 := map[string]string{
		"proc/self/cgroup":                  "0::/a/b\n",
		"proc/self/mountinfo":               "30 20 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n",
		"sys/fs/cgroup/a/b/memory.max":      "max\n",
		"sys/fs/cgroup/a/memory.max":        "2147483648\n",
		"sys/fs/cgroup/a/memory.current":    "1073741824\n",
		"sys/fs/cgroup/a/memory.stat":       "anon 1\ninactive_file 268435456\nactive_file 268435456\n",
		"sys/fs/cgroup/a/memory.swap.max":   "0\n",
		"proc/meminfo":                      "MemTotal: 16777216 kB\nMemAvailable: 8388608 kB\nSwapFree: 8388608 kB\n",
		"sys/fs/cgroup/other/memory.max":    "1\n",
		"sys/fs/cgroup/a/b/c/memory.max":    "1\n",
		"sys/fs/cgroup/a/b/memory.swap.max": "max\n",
	}
	// A container has its own group mounted as the root.
	version1 := map[string]string{
		"proc/self/cgroup":                                 "5:cpu,cpuacct:/x\n4:memory:/docker/1\n0::/\n",
		"proc/self/mountinfo":                              "1 2 0:3 /x /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n1 2 0:4 /docker/1 /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n",
		"sys/fs/cgroup/memory/memory.limit_in_bytes":       "1073741824\n",
		"sys/fs/cgroup/memory/memory.usage_in_bytes":       "536870912\n",
		"sys/fs/cgroup/memory/memory.memsw.limit_in_bytes": "9223372036854771712\n",
	}
	hugePages := map[string]string{"proc/meminfo": "MemAvailable: 1048576 kB\nHugePages_Free: 1024\nHugepagesize: 2048 kB\n"}
	strict := map[string]string{
		"proc/sys/vm/overcommit_memory": "2\n", "proc/meminfo": "MemAvailable: 8388608 kB\nCommitLimit: 2097152 kB\nCommitted_AS: 1048576 kB\n",
	}
	for name, c := range map[string]struct {
		files map[string]string
		need  Need
		want  string // empty if it fits
	}{
		"within the addresses":  {addressLimit, Need{Heap: 2 * gib}, ""},
		"beyond the addresses":  {addressLimit, Need{Heap: 2 * gib, Files: gib}, "needs 3.00 GiB of memory, and the limit on address space (ulimit -v) leaves 2.88 GiB"},
		"files are not data":    {dataLimit, Need{Heap: gib, Files: 9 * gib}, ""},
		"beyond the data":       {dataLimit, Need{Heap: gib, Mapped: gib}, "needs 2.00 GiB of memory, and the limit on data (ulimit -d) leaves 1.47 GiB"},
		"untouched in a cgroup": {version2, Need{Heap: 12 * gib, Touched: gib}, ""},
		"cgroup version 2":      {version2, InUse(2 * gib), "needs 2.00 GiB of memory, and the cgroup's limit leaves 1.48 GiB"},
		"cgroup version 1":      {version1, InUse(gib), "needs 1.00 GiB of memory, and the cgroup's limit leaves 496 MiB"},
		"untouched":             {nil, Need{Heap: 40 * gib, Largest: 10 * gib}, ""},
		"beyond the machine":    {nil, InUse(9 * gib), "needs 9.00 GiB of memory, and the machine leaves 7.98 GiB"},
		"too large a piece":     {nil, Need{Heap: 40 * gib, Largest: 17 * gib}, "needs 17.00 GiB of memory, and the machine leaves 16.00 GiB"},
		"slabs on huge pages":   {hugePages, Need{Mapped: 2 * gib, Touched: 2 * gib}, ""},
		"no heap on huge pages": {hugePages, InUse(2 * gib), "needs 2.00 GiB of memory, and the machine leaves 1008 MiB"},
		"no overcommitting":     {strict, Need{Heap: gib}, "needs 1.00 GiB of memory, and the kernel's limit on commitments (vm.overcommit_memory) leaves 992 MiB"},
	} {
		r, got := roomWith(c.files), ""
		if s := r.lacks(c.need); s != nil {
			got = s.Error()
		}
		if got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
	if r := readRoom(fstest.MapFS{}); r.lacks(InUse(1<<50)) != nil {
		t.Error("a system without /proc refuses a need")
	}
}

func TestOnlyWhatSlabsHaveLeftIsTrustedToHoldSlabs(t *testing.T) {
	r := roomWith(map[string]string{"proc/self/limits": "Max address space  1610612736  unlimited  bytes\n"})
	need := Need{Heap: gib, Largest: gib / 4}
	if r.heap.idle = gib; r.lacks(need) == nil {
		t.Error("slabs were promised the gaps between small objects")
	}
	if r.heap.leftBySlabs = gib; r.lacks(need) != nil {
		t.Error("slabs were refused the room of earlier ones")
	}

	owner := new([64]byte)
	Watch(owner, need)
	collect()
	held := leftBySlabs()
	runtime.KeepAlive(owner)
	if collect(); held != 0 || leftBySlabs() != gib {
		t.Errorf("%d bytes were left while their owner lived, and %d afterwards", held, leftBySlabs())
	}
}

func TestTheCollectorIsKeptWithinTheAddressSpace(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(-1))
	r := roomWith(map[string]string{"proc/self/limits": "Max address space  4294967296  unlimited  bytes\n"})
	r.heap.mapped = 100 * mib
	r.restrainGarbage(Need{Heap: gib, Mapped: gib})
	if got, want := debug.SetMemoryLimit(-1), int64(100*mib+2*gib-spareAddressBytes); got != want {
		t.Errorf("the limit is %d, want %d", got, want)
	}
	debug.SetMemoryLimit(gib)
	if r.restrainGarbage(Need{}); debug.SetMemoryLimit(-1) != gib {
		t.Error("the user's lower limit was replaced")
	}
}

func TestAPlanNamesItsDearestSetting(t *testing.T) {
	defer Pretend(100 * mib)()
	plan := Plan{"": {Heap: 90 * mib}, "--few": {Heap: mib}}
	if err := plan.Check(); err != nil {
		t.Fatal(err)
	}
	plan.Add("--many", Need{Heap: 50 * mib})
	err := plan.Check()
	if _, ok := errors.AsType[*Shortage](err); !ok || !strings.HasPrefix(err.Error(), "needs 141 MiB") || !strings.HasSuffix(err.Error(), ": lower --many (50 MiB)") {
		t.Errorf("got %v", err)
	}
}

func TestSmallStepsAreStoppedButGarbageIsNot(t *testing.T) {
	const limit, step = 16 * mib, 64 << 10
	defer Pretend(limit)()
	var kept [][]byte
	for i := range 4 * limit / step {
		if kept = [][]byte{make([]byte, step)}; Take(step) != nil {
			t.Fatalf("step %d was refused because of garbage", i)
		}
	}
	for Take(step) == nil && len(kept) < 4*limit/step {
		kept = append(kept, make([]byte, step))
	}
	if bytes := len(kept) * step; bytes < limit-stepBytes || bytes > limit+stepBytes {
		t.Errorf("%d bytes were granted of %d", bytes, limit)
	}
}

func TestGrowKeepsTheSliceWhenItIsRefused(t *testing.T) {
	defer Pretend(16 * mib)()
	s, err := Append([]int64{1}, 2)
	if err != nil {
		t.Fatal(err)
	}
	if s, err = Grow(s, 4*mib); err == nil || len(s) != 2 || s[1] != 2 {
		t.Errorf("got %v and %v", s, err)
	}
}

func TestAFootprintCountsCapacityOnce(t *testing.T) {
	type parts struct {
		small, large, again []int64
		self                *parts
	}
	p := &parts{small: make([]int64, 1), large: make([]int64, 0, 10)}
	p.again, p.self = p.large, p
	base := FootprintOf(p)
	p.small, p.large = make([]int64, 2), make([]int64, 0, 100)
	p.again = p.large
	if total, largest := FootprintOf(p).Beyond(base); base.Total() != 80+88 || total != 8+720 || largest != 720 {
		t.Errorf("%d bytes grew by %d, of which %d in one piece", base.Total(), total, largest)
	}
}
