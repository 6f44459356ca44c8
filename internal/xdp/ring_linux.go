package xdp

import (
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// kernelRing is a queue between this process and the kernel, in memory that both map. One
// side produces and the other consumes. The two counters only rise, and wrap at 2^32.
type kernelRing[Entry unix.XDPDesc | uint64] struct {
	producer, consumer *atomic.Uint32
	flags              *atomic.Uint32 // written by the kernel
	entries            []Entry        // a power of two of them
}

// ringBytes returns how much memory a ring of count entries takes.
func ringBytes[Entry unix.XDPDesc | uint64](layout unix.XDPRingOffset, count int) int {
	var entry Entry
	return int(layout.Desc) + count*int(unsafe.Sizeof(entry))
}

// ringIn finds a ring's parts in memory of ringBytes, where the kernel says they lie.
func ringIn[Entry unix.XDPDesc | uint64](memory []byte, layout unix.XDPRingOffset, count int) kernelRing[Entry] {
	// unsafe: the kernel lays the memory out, and aligns each part for its type.
	word := func(offset uint64) *atomic.Uint32 { return (*atomic.Uint32)(unsafe.Pointer(&memory[offset])) }
	return kernelRing[Entry]{
		producer: word(layout.Producer), consumer: word(layout.Consumer), flags: word(layout.Flags),
		entries: unsafe.Slice((*Entry)(unsafe.Pointer(&memory[layout.Desc])), count),
	}
}

// at returns the entry that a value of either counter stands for.
func (r *kernelRing[Entry]) at(position uint32) *Entry {
	return &r.entries[int(position)&(len(r.entries)-1)]
}

// waiting returns how many entries the consumer has yet to take.
func (r *kernelRing[Entry]) waiting() int { return int(r.producer.Load() - r.consumer.Load()) }
