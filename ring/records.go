package ring

import (
	"errors"
	"fmt"
	"sync/atomic"
	"unsafe"
)

// A record ring is a control block followed by a data area whose size is a
// power of two. Positions count bytes since the start and never wrap. A record
// is a header word and a payload padded to whole words.
//
// The consumer polls the header word at its own position, not the published
// cursor, so a short message moves only the cache lines that hold it. For that
// the producer ends each batch with a zero word, and writes the batch's first
// header last, over the zero word of the batch before.
//
// A header is mark(position) plus the payload's length, or plus skipLength
// where the rest of the lap is unused. The mark makes stale or random words
// invalid.
const (
	wordBytes    = 8
	controlBytes = 2 * lineBytes
	minCapacity  = 64
	maxCapacity  = 1 << 30
	skipLength   = 1 << 30
)

// ErrCorrupt reports that a record ring's memory holds something that its
// other end could not have written by the rules.
var ErrCorrupt = errors.New("ring: shared memory is corrupt")

// mark has the position, in words, in its high half. Bit 31 keeps a header
// from ever being zero.
func mark(position uint64) uint64 { return position<<29 | 1<<31 }

// footprint is the space that a record with an n-byte payload takes.
func footprint(n uint64) uint64 { return (n + 2*wordBytes - 1) &^ (wordBytes - 1) }

type control struct {
	published uint64 // written with storeRelease, read atomically
	stalls    atomic.Uint64
	_         [lineBytes - 2*wordBytes]byte
	released  uint64 // written with store, read atomically
	_         [lineBytes - wordBytes]byte
}

// Size returns how many bytes of memory a record ring needs for a data area of
// capacityBytes, which must be a power of two from 64 to 2^30.
func Size(capacityBytes int) int { return controlBytes + capacityBytes }

// NewRecords returns both ends of a record ring on the Go heap.
func NewRecords(capacityBytes int) (*Producer, *Consumer, error) {
	if err := checkCapacity(capacityBytes); err != nil {
		return nil, nil, err
	}
	mem := make([]byte, Size(capacityBytes)+lineBytes)
	// unsafe: the address is read only to start the ring on a cache line.
	skip := int(-uintptr(unsafe.Pointer(&mem[0])) % lineBytes)
	a, err := newArea(mem[skip : skip+Size(capacityBytes)])
	if err != nil {
		return nil, nil, err
	}
	return &Producer{area: a}, &Consumer{area: a}, nil
}

func checkCapacity(n int) error {
	if n < minCapacity || n > maxCapacity || n&(n-1) != 0 {
		return fmt.Errorf("ring: capacity of %d bytes is not a power of two from %d to %d", n, minCapacity, maxCapacity)
	}
	return nil
}

// area is one end's view of a record ring. Its fields never change once it is in use.
type area struct {
	control   *control
	data      []byte
	mask      uint64
	maxRecord uint64
	unfenced  bool
}

// SkipFences makes Publish or Release cheaper where one thread has both ends.
// Neither is then the atomic store that [Bell.Ring] relies on. Call it before
// this end is used.
func (a *area) SkipFences() { a.unfenced = true }

// store sets a word that the other end reads.
func (a *area) store(word *uint64, value uint64) {
	if a.unfenced {
		storeRelease(word, value)
	} else {
		atomic.StoreUint64(word, value)
	}
}

func newArea(mem []byte) (area, error) {
	if len(mem) < Size(minCapacity) {
		return area{}, fmt.Errorf("ring: %d bytes of memory is less than the smallest ring, %d", len(mem), Size(minCapacity))
	}
	capacity := len(mem) - controlBytes
	if err := checkCapacity(capacity); err != nil {
		return area{}, err
	}
	// unsafe: control holds no pointers, and mem is long enough and aligned.
	start := unsafe.Pointer(&mem[0])
	if uintptr(start)%wordBytes != 0 {
		return area{}, errors.New("ring: memory is not 8-byte aligned")
	}
	return area{
		control:   (*control)(start),
		data:      mem[controlBytes:len(mem):len(mem)],
		mask:      uint64(capacity - 1),
		maxRecord: uint64(capacity/2 - 2*wordBytes),
	}, nil
}

// word returns the header word at a position.
func (a *area) word(position uint64) *uint64 {
	// unsafe: the mask keeps the offset inside data, and positions are private
	// to each end and always whole words.
	return (*uint64)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(a.data)), position&a.mask))
}

// payload returns the bytes after the header at a position. The caller knows that they end within the lap.
func (a *area) payload(position, length uint64) []byte {
	// unsafe: as in word. Slicing data would check it all again, which costs as much as the rest of a Peek.
	return (*[maxCapacity]byte)(unsafe.Pointer(a.word(position + wordBytes)))[:length:length]
}

// lapEnd returns the first position after this one that is at offset zero.
func (a *area) lapEnd(position uint64) uint64 { return position | a.mask + 1 }

// Capacity returns the size of the data area in bytes. Any thread may call it.
func (a *area) Capacity() int { return len(a.data) }

// MaxRecord returns the longest payload, 16 bytes less than half the capacity.
// It always fits in an empty ring. Any thread may call it.
func (a *area) MaxRecord() int { return int(a.maxRecord) }

// Published returns the position in bytes after the last published record.
// Any thread may call it. A peer that shares the memory can falsify it.
func (a *area) Published() uint64 { return atomic.LoadUint64(&a.control.published) }

// Released returns the position in bytes after the last released record. Once
// it reaches an earlier result of Published, the consumer has finished with
// all that was published then. Any thread may call it. A peer that shares the
// memory can falsify it.
func (a *area) Released() uint64 { return atomic.LoadUint64(&a.control.released) }

// Stalls returns how often the producer has found the ring full. Retries
// during one wait count once. Any thread may call it. A peer that shares the
// memory can falsify it.
func (a *area) Stalls() uint64 { return a.control.stalls.Load() }
