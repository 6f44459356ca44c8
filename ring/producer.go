package ring

import (
	"fmt"
)

// Producer is the writing end of a record ring. One thread may call it, apart
// from the methods that say otherwise.
type Producer struct {
	_ padding
	area
	write       uint64 // where the next header goes
	limit       uint64 // a record that ends by here needs no further check
	reserved    uint64 // one more than the open reservation's length, or 0
	batchStart  uint64
	firstHeader uint64 // the header for batchStart, held back until Publish
	released    uint64 // the consumer's position, as last seen
	stalled     bool
	err         error
	_           padding
}

// NewProducer returns the writing end of the ring in mem, which must be
// [Size] bytes long, 8-byte aligned (128 is faster) and all zero before either
// end uses it. A ring has one producer in its life.
//
// Reading a mapping whose file has shrunk is a fault that no check here can
// prevent: seal the file, or use [runtime/debug.SetPanicOnFault].
func NewProducer(mem []byte) (*Producer, error) {
	a, err := newArea(mem)
	if err != nil {
		return nil, err
	}
	return &Producer{area: a}, nil
}

// Reserve returns n contiguous, 8-byte aligned bytes for the next record. They
// are not cleared. It returns nil when the ring is full, or when Err is set.
// A reservation that is not committed lapses at the next Reserve. Asking for
// more than MaxRecord is a bug, and panics.
func (p *Producer) Reserve(n int) []byte {
	length := uint64(n)
	if (length > p.maxRecord || p.write+footprint(length) > p.limit) && !p.findRoom(length) {
		return nil
	}
	p.reserved = length + 1
	return p.payload(p.write, length)
}

// findRoom rereads the consumer's position, and starts a new lap if the record
// does not fit in this one.
func (p *Producer) findRoom(length uint64) bool {
	if length > p.maxRecord {
		panic("ring: Reserve of more than MaxRecord")
	}
	p.reserved = 0
	if p.err != nil {
		return false
	}
	released := p.Released()
	if released < p.released || released > p.batchStart || released%wordBytes != 0 {
		p.err = fmt.Errorf("%w: released position %d is not a word from %d to %d", ErrCorrupt, released, p.released, p.batchStart)
		p.limit = 0
		return false
	}
	p.released = released

	free := released + uint64(len(p.data)) - wordBytes // the batch's zero word needs room too
	start := p.write
	if start+footprint(length) > p.lapEnd(start) {
		start = p.lapEnd(start)
	}
	if start+footprint(length) > free {
		if !p.stalled {
			p.control.stalls.Add(1)
		}
		// Send the next Reserve here too, whatever its size, to end the stall.
		p.stalled, p.limit = true, 0
		return false
	}
	if start != p.write {
		p.setHeader(skipLength)
		p.write = start
	}
	p.stalled, p.limit = false, min(free, p.lapEnd(start))
	return true
}

func (p *Producer) setHeader(length uint64) {
	header := mark(p.write) + length
	if p.write == p.batchStart {
		p.firstHeader = header
	} else {
		*p.word(p.write) = header
	}
}

// Commit adds the first n bytes of the reservation to the batch as one record.
func (p *Producer) Commit(n int) {
	if uint64(n) >= p.reserved {
		panic("ring: Commit of more than was reserved")
	}
	p.reserved = 0
	p.setHeader(uint64(n))
	p.write += footprint(uint64(n))
}

// Publish shows the batch to the consumer, and reports whether it held
// anything. A producer that finds the ring full must publish before it waits.
func (p *Producer) Publish() bool {
	if p.write == p.batchStart {
		return false
	}
	p.publish()
	return true
}

func (p *Producer) publish() {
	*p.word(p.write) = 0
	// The cursor goes first, so that Released never passes Published.
	storeRelease(&p.control.published, p.write)
	// This store is also the fence that Bell.Ring relies on.
	p.store(p.word(p.batchStart), p.firstHeader)
	p.batchStart = p.write
}

// Ahead returns up to n bytes that the next records will take, for the caller
// to prefetch. It leaves out the cache line that the consumer is polling.
func (p *Producer) Ahead(n int) []byte {
	const polledBytes = 64
	start := p.write&p.mask&^(polledBytes-1) + polledBytes
	return p.data[start:min(start+uint64(n), uint64(len(p.data)))]
}

// Err returns an error that wraps [ErrCorrupt] once the producer has read an
// impossible position. From then on Reserve returns nil.
func (p *Producer) Err() error { return p.err }
