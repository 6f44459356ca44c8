package xdp

import (
	"encoding/binary"
	"math"
	"net/netip"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/curb/curb/internal/feed"
	wire "github.com/curb/curb/wire/feed"
)

// fakeKernel plays the other side of a Sender's rings. It stands in for what a veth pair
// cannot show: a busy card, buffers that come back late, and zero-copy mode.
type fakeKernel struct {
	*transmitter
	sender *Sender
	// onKick is what a kick does.
	onKick func() unix.Errno
	kicks  int
	held   []unix.XDPDesc // taken from the transmit ring, and not yet given back
	sent   []uint32       // the numbers in the frames that were given back
	number uint32         // of the next datagram
}

func fakeRing[Entry unix.XDPDesc | uint64]() kernelRing[Entry] {
	layout := unix.XDPRingOffset{Producer: 0, Consumer: 64, Flags: 128, Desc: 192}
	r := ringIn[Entry](make([]byte, ringBytes[Entry](layout, sendBuffers)), layout, sendBuffers)
	// Start just before the counters wrap.
	r.producer.Store(math.MaxUint32 - 100)
	r.consumer.Store(math.MaxUint32 - 100)
	return r
}

func newFakeKernel(mode Mode) *fakeKernel {
	s := &Sender{socket: &socket{}}
	k := &fakeKernel{transmitter: &s.socket.transmitter, sender: s}
	k.memory, k.mode = make([]byte, sendBuffers*bufferBytes), mode
	k.transmit, k.completion = fakeRing[unix.XDPDesc](), fakeRing[uint64]()
	k.kick = func() unix.Errno { k.kicks++; return k.onKick() }
	k.freeAll()
	var known paths
	known.add(sampleAddressing)
	s.watcher.publish(known)
	return k
}

// take moves up to limit frames out of the transmit ring.
func (k *fakeKernel) take(limit int) {
	for range min(limit, k.transmit.waiting()) {
		k.held = append(k.held, *k.transmit.at(k.transmit.consumer.Add(1) - 1))
	}
}

// complete reads the frames only now, as a card might, and returns their buffers backwards.
func (k *fakeKernel) complete() {
	for _, frame := range k.held {
		k.sent = append(k.sent, binary.BigEndian.Uint32(k.memory[frame.Addr+payloadAt:]))
	}
	for _, frame := range slices.Backward(k.held) {
		*k.completion.at(k.completion.producer.Load()) = frame.Addr
		k.completion.producer.Add(1)
	}
	k.held = nil
}

// copyMode sends up to 32 frames, as Linux does.
func (k *fakeKernel) copyMode() unix.Errno {
	k.take(32)
	if k.complete(); k.transmit.waiting() > 0 {
		return unix.EAGAIN
	}
	return 0
}

// send sends numbered datagrams, and checks how many fail and how many kicks it takes.
func (k *fakeKernel) send(t *testing.T, count, wantFailed, wantKicks int) {
	t.Helper()
	var batch []feed.Datagram
	for range count {
		batch = append(batch, feed.Datagram{To: sampleAddressing.to, Bytes: binary.BigEndian.AppendUint32(nil, k.number)})
		k.number++
	}
	k.kicks = 0
	if failed := k.sender.Send(batch); failed != wantFailed || k.kicks != wantKicks {
		t.Fatalf("%d failed after %d kicks; want %d after %d", failed, k.kicks, wantFailed, wantKicks)
	}
}

func (k *fakeKernel) expectSent(t *testing.T, want ...[]uint32) {
	t.Helper()
	if !slices.Equal(k.sent, slices.Concat(want...)) {
		t.Fatalf("sent %v, want %v", k.sent, want)
	}
}

func numbers(from, to uint32) (all []uint32) {
	for ; from < to; from++ {
		all = append(all, from)
	}
	return all
}

func TestCopyModeKicksUntilTheBatchHasLeft(t *testing.T) {
	k := newFakeKernel(Copy)
	k.onKick = k.copyMode
	for range 20 {
		k.send(t, feed.MaxBatch, 0, 2)
	}
	k.onKick = func() unix.Errno {
		if k.kicks <= 1000 {
			return unix.EAGAIN
		}
		return k.copyMode()
	}
	k.send(t, 1, 0, 1001)
	k.expectSent(t, numbers(0, k.number))
}

func TestDroppedFramesAreCounted(t *testing.T) {
	k := newFakeKernel(Copy)
	k.onKick = func() unix.Errno {
		if k.kicks > 3 {
			return k.copyMode()
		}
		k.take(1)
		k.complete()
		return unix.EBUSY
	}
	k.send(t, 10, 3, 4)
}

func TestAStuckInterfaceIsWaitedForOnce(t *testing.T) {
	k := newFakeKernel(Copy)
	k.onKick = func() unix.Errno { return unix.EAGAIN }
	k.send(t, 10, 10, maxKicks)
	k.send(t, 10, 10, stuckKicks)
	k.onKick = k.copyMode
	k.send(t, 10, 0, 2)
	// The first batch was already in the ring. The second never entered it.
	k.expectSent(t, numbers(0, 10), numbers(20, 30))
}

func TestAnInterfaceThatIsDownIsNotWaitedFor(t *testing.T) {
	for _, mode := range []Mode{Copy, ZeroCopy} {
		k := newFakeKernel(mode)
		k.transmit.flags.Store(unix.XDP_RING_NEED_WAKEUP)
		k.onKick = func() unix.Errno { return unix.ENETDOWN }
		for range 100 {
			k.send(t, 10, 10, 1)
		}
		k.onKick = k.copyMode
		k.send(t, 10, 0, 2)
		k.expectSent(t, numbers(0, 10), numbers(1000, 1010))
	}
}

func TestZeroCopyKicksOnlyASleepingDriver(t *testing.T) {
	k := newFakeKernel(ZeroCopy)
	k.onKick = func() unix.Errno { return 0 }
	k.send(t, 5, 0, 0)
	k.transmit.flags.Store(unix.XDP_RING_NEED_WAKEUP)
	k.send(t, 5, 0, 1)
	k.take(sendBuffers)
	k.complete()
	k.expectSent(t, numbers(0, 10))
}

func TestBuffersAreNotReusedWhileTheCardHasThem(t *testing.T) {
	k := newFakeKernel(ZeroCopy)
	for range sendBuffers / feed.MaxBatch {
		k.send(t, feed.MaxBatch, 0, 0)
		k.take(feed.MaxBatch)
	}
	k.onKick = func() unix.Errno { return 0 }
	k.send(t, 1, 1, maxKicks)
	k.onKick = func() unix.Errno { k.complete(); return 0 }
	k.send(t, 1, 0, 1)
	k.take(1)
	k.complete()
	k.expectSent(t, numbers(0, sendBuffers), []uint32{sendBuffers + 1})
}

func TestUnknownAndOversizeDatagramsFailAlone(t *testing.T) {
	k := newFakeKernel(Copy)
	k.onKick = k.copyMode
	failed := k.sender.Send([]feed.Datagram{
		{To: netip.MustParseAddrPort("10.9.9.9:1"), Bytes: []byte{0, 0, 0, 1}},
		{To: sampleAddressing.to, Bytes: make([]byte, wire.MaxPacketLen+1)},
		{To: sampleAddressing.to, Bytes: []byte{0, 0, 0, 3}},
	})
	if k.expectSent(t, []uint32{3}); failed != 2 {
		t.Errorf("%d failed", failed)
	}
}
