package xdp

import (
	"golang.org/x/sys/unix"

	"github.com/curb/curb/internal/feed"
)

const (
	// bufferBytes is the smallest buffer that the kernel allows. Each holds one frame.
	bufferBytes = 2048
	// sendBuffers is how many frames can be on their way at once. The transmit and
	// completion rings have as many entries, so neither can overflow.
	sendBuffers = 512

	// maxKicks bounds each wait for a busy interface. A kick that achieves nothing
	// takes some hundreds of nanoseconds, so this is a few milliseconds: longer than
	// a gigabit link needs for a whole batch.
	maxKicks = 1 << 14
	// stuckKicks replaces maxKicks once a wait has failed, so that a dead interface
	// does not hold up the feed's thread, and through it the matchers, at every batch.
	// It is enough to clear one batch even if each kick moves a single frame.
	stuckKicks = feed.MaxBatch + 1
)

// transmitter moves frames to the kernel. A buffer goes from the free list to the
// transmit ring, and comes back through the completion ring once the driver has done
// with it. A kick is the system call that tells the kernel to look at the transmit ring.
//
// One thread may call it: for each batch, reserve, then add for each frame, then flush.
type transmitter struct {
	memory     []byte // the buffers; the rings name each by its offset
	transmit   kernelRing[unix.XDPDesc]
	completion kernelRing[uint64]
	kick       func() unix.Errno
	mode       Mode

	// free is a stack, so that the buffers in use stay few and stay in the cache.
	free      [sendBuffers]uint64
	freeCount int
	// added counts the frames that flush has yet to show to the kernel.
	added uint32
	// nextID numbers the IP packets, for reassembly if a router splits one.
	nextID uint16
	// stuck is set from a failed wait until the kernel has emptied the transmit ring.
	stuck bool
}

// freeAll puts every buffer on the free list, before the first batch.
func (t *transmitter) freeAll() {
	for i := range t.free {
		t.free[i] = uint64(i) * bufferBytes
	}
	t.freeCount = sendBuffers
}

// reserve waits until count buffers are free, and reports whether they are. While
// the interface is stuck it refuses, so that old market data does not pile up there.
func (t *transmitter) reserve(count int) bool {
	limit := maxKicks
	if t.stuck {
		limit = stuckKicks
	}
	for kicks := 0; ; kicks++ {
		t.reclaim()
		if t.freeCount >= count && (!t.stuck || t.transmit.waiting() == 0) {
			t.stuck = false
			return true
		}
		if kicks == limit || !mayPass(t.kick()) {
			t.stuck = true
			return false
		}
	}
}

// reclaim frees the buffers that the kernel has given back, in whatever order.
func (t *transmitter) reclaim() {
	from, to := t.completion.consumer.Load(), t.completion.producer.Load()
	if from == to {
		return
	}
	for ; from != to; from++ {
		t.free[t.freeCount] = *t.completion.at(from)
		t.freeCount++
	}
	t.completion.consumer.Store(to)
}

// add writes one frame into a reserved buffer.
func (t *transmitter) add(headers *template, payload []byte) {
	t.freeCount--
	offset := t.free[t.freeCount]
	length := headers.write(t.memory[offset:offset+bufferBytes], t.nextID, payload)
	*t.transmit.at(t.transmit.producer.Load() + t.added) = unix.XDPDesc{Addr: offset, Len: uint32(length)}
	t.added++
	t.nextID++
}

// flush sends the frames that were added, and returns how many did not leave. A frame
// cannot be taken back from the ring, so one that is counted may still leave later.
func (t *transmitter) flush() (failed int) {
	count := int(t.added)
	if count == 0 {
		return 0
	}
	t.transmit.producer.Add(t.added)
	t.added = 0
	if t.mode == ZeroCopy {
		return min(t.wakeDriver(), count)
	}
	return min(t.kickUntilEmpty(), count)
}

// wakeDriver serves zero-copy mode, where the driver empties the ring by itself once
// it is running. It raises a flag when it is not, and only then is a kick needed.
func (t *transmitter) wakeDriver() (failed int) {
	if t.transmit.flags.Load()&unix.XDP_RING_NEED_WAKEUP == 0 || mayPass(t.kick()) {
		return 0
	}
	t.stuck = true
	return t.transmit.waiting()
}

// kickUntilEmpty serves copy mode, where frames leave only during a kick. One kick sends
// at most 32, and stops early if the driver is busy or drops a frame.
func (t *transmitter) kickUntilEmpty() (failed int) {
	for range maxKicks {
		errno := t.kick()
		if errno == unix.EBUSY { // the driver dropped one frame
			failed++
		}
		if t.transmit.waiting() == 0 {
			return failed
		}
		if !mayPass(errno) {
			break
		}
	}
	t.stuck = true
	return failed + t.transmit.waiting()
}

// mayPass reports whether another kick could do better than one that ended so. It
// could not if, for example, the interface is down or has been removed.
func mayPass(errno unix.Errno) bool {
	return errno == 0 || errno == unix.EAGAIN || errno == unix.EBUSY || errno == unix.ENOBUFS || errno == unix.EINTR
}
