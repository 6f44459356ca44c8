package ring

import (
	"fmt"
	"sync/atomic"
)

// Consumer is the reading end of a record ring. One thread may call it, apart
// from the methods that say otherwise.
type Consumer struct {
	_ padding
	area
	read     uint64 // where the next header is
	next     uint64 // the end of the record that Peek returned, or read
	released uint64
	limit    uint64 // a record that ends by here needs no further check
	err      error
	_        padding
}

// NewConsumer returns the reading end of the ring in mem; see [NewProducer]
// for what mem must be. A ring has one consumer in its life.
func NewConsumer(mem []byte) (*Consumer, error) {
	a, err := newArea(mem)
	if err != nil {
		return nil, err
	}
	return &Consumer{area: a}, nil
}

// Ready reports whether Peek may have something to return. It is one inlined
// load, for loops that poll many rings.
func (c *Consumer) Ready() bool { return atomic.LoadUint64(c.word(c.read)) != 0 }

// Peek returns the oldest unread record, or nil when there is none or Err is
// set. The bytes are 8-byte aligned, and stay valid until the record is
// released. An untrusted producer can still change them: copy, then check.
//
// Between two calls of Release, Peek yields at most Capacity bytes.
func (c *Consumer) Peek() []byte {
	header := atomic.LoadUint64(c.word(c.read))
	length := header - mark(c.read) // far too long if there is no header
	next := c.read + footprint(length)
	if length > c.maxRecord || next > c.limit {
		return c.peekAfresh(header)
	}
	c.next = next
	return c.payload(c.read, length)
}

// peekAfresh works the limit out again, and looks at a header that may not be a record's.
func (c *Consumer) peekAfresh(header uint64) []byte {
	if header == 0 || c.err != nil {
		return nil
	}
	length := header - mark(c.read)
	if c.limit = min(c.lapEnd(c.read), c.released+c.mask); length > c.maxRecord || c.read+footprint(length) > c.limit {
		return c.peekNextLap(header)
	}
	c.next = c.read + footprint(length)
	return c.payload(c.read, length)
}

// peekNextLap handles a header that is not a record. A skip is never valid at
// offset zero, so Peek recurses at most once.
func (c *Consumer) peekNextLap(header uint64) []byte {
	next := c.lapEnd(c.read)
	if header != mark(c.read)+skipLength || c.read&c.mask == 0 || next-c.released > c.mask {
		c.err = fmt.Errorf("%w: header %#x at position %d", ErrCorrupt, header, c.read)
		c.next, c.limit = c.read, 0
		return nil
	}
	holdsNothing := c.read == c.released
	c.read, c.next = next, next
	if holdsNothing {
		// If no record follows, the caller has no reason to call Release.
		c.Release()
	}
	return c.Peek()
}

// Advance moves past the record that Peek returned, if there is one.
func (c *Consumer) Advance() { c.read = c.next }

// Release returns the space of every record that Advance has passed.
func (c *Consumer) Release() {
	if c.released != c.read {
		c.released = c.read
		c.store(&c.control.released, c.read)
	}
}

// Err returns an error that wraps [ErrCorrupt] once the consumer has read an
// impossible header. From then on Peek returns nil.
func (c *Consumer) Err() error { return c.err }
