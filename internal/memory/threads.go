package memory

import (
	"os"
	"runtime"
	"syscall"
)

// A thread that Go starts by itself costs next to nothing. One that the C library starts gets a stack
// of several megabytes, and a pool of 64 MiB of addresses for a malloc that Go hardly calls. Go starts
// threads whenever it likes, and stops the program if it cannot.

// poolsVariable tells the C library how many pools it may make. It is read only as a program starts.
const poolsVariable = "MALLOC_ARENA_MAX"

// RestartWithOnePool replaces the process with the same program, told to make a single pool, if it
// has a limit on address space that the pools would use up. Otherwise it returns. Call it before
// anything has been read or written.
func RestartWithOnePool() {
	if !threadsAreLibcs || os.Getenv(poolsVariable) != "" {
		return
	}
	_, limited := figure(kernelFiles{os.DirFS("/")}.text("proc/self/limits"), addressLimitKey)
	if program, err := os.Executable(); limited && err == nil {
		_ = syscall.Exec(program, os.Args, append(os.Environ(), poolsVariable+"=1")) // if it fails, the pools are counted
	}
}

// threadCosts returns the addresses that the threads which have yet to start will take, in stacks and in pools.
func (r *room) threadCosts(need Need) (stackBytes, poolBytes int64) {
	if !threadsAreLibcs {
		return 0, 0
	}
	// The runtime has a thread for each processor that it keeps busy, and more for calls that block.
	const mostBusy, others = 8, 12
	coming := max(min(runtime.GOMAXPROCS(0), mostBusy)+others+need.Threads-r.threads, 0)
	if os.Getenv(poolsVariable) == "" {
		const poolsPerCPU, eachBytes = 8, 64 << 20
		poolBytes = int64(min(coming, max(poolsPerCPU*runtime.NumCPU()-r.threads, 0))) * eachBytes
	}
	return int64(coming) * r.stackBytes, poolBytes
}
