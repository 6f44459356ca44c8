package ring

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"runtime"
	"testing"
	"unsafe"
)

func mustRecords(t testing.TB, capacity int) (*Producer, *Consumer) {
	t.Helper()
	p, c, err := NewRecords(capacity)
	if err != nil {
		t.Fatal(err)
	}
	return p, c
}

func send(p *Producer, record []byte) bool {
	room := p.Reserve(len(record))
	if room != nil {
		p.Commit(copy(room, record))
	}
	return room != nil
}

func TestRecordsRejectBadMemory(t *testing.T) {
	mem := make([]byte, 4096)
	for name, bad := range map[string][]byte{"nil": nil, "short": mem[:Size(32)], "odd": mem[:Size(100)], "unaligned": mem[1 : 1+Size(64)]} {
		_, producerErr := NewProducer(bad)
		if _, err := NewConsumer(bad); err == nil || producerErr == nil {
			t.Errorf("%s memory was accepted", name)
		}
	}
	if _, _, err := NewRecords(-1); err == nil {
		t.Error("a negative capacity was accepted")
	}
}

func TestProducerMisusePanics(t *testing.T) {
	p, _ := mustRecords(t, 64)
	mustPanic(t, "Commit without Reserve", func() { p.Commit(0) })
	mustPanic(t, "negative Reserve", func() { p.Reserve(-1) })
	mustPanic(t, "long Reserve", func() { p.Reserve(p.MaxRecord() + 1) })
	p.Reserve(4)
	mustPanic(t, "long Commit", func() { p.Commit(5) })
}

func TestStallsCountWaits(t *testing.T) {
	p, c := mustRecords(t, 64)
	for want := uint64(1); want <= 3; want++ {
		for send(p, make([]byte, 8)) {
		}
		if send(p, make([]byte, 8)) || p.Stalls() != want {
			t.Fatalf("%d stalls, want %d", p.Stalls(), want)
		}
		p.Publish()
		for c.Peek() != nil {
			c.Advance()
		}
		c.Release()
	}
}

// The model is a slice of records. Positions start just short of the point
// where a header's mark wraps.
func TestRecordsMatchModel(t *testing.T) {
	for _, capacity := range []int{64, 256, 4096} {
		random := rand.New(rand.NewPCG(1, uint64(capacity)))
		p, c := mustRecords(t, capacity)
		const start = 1<<35 - 8192
		p.write, p.batchStart, p.released, p.control.published = start, start, start, start
		c.read, c.next, c.released = start, start, start
		p.control.released = start
		var pending, visible [][]byte
		for step := range 30_000 {
			switch random.IntN(6) {
			case 0, 1:
				n := random.IntN(p.MaxRecord() + 1)
				room := p.Reserve(n)
				if room == nil {
					if p.write == p.Released() {
						t.Fatalf("%d bytes did not fit in an empty ring of %d", n, capacity)
					}
					continue
				}
				if len(room) != n || cap(room) != n || uintptr(unsafe.Pointer(unsafe.SliceData(room)))%8 != 0 {
					t.Fatalf("Reserve(%d) gave length %d at %p", n, len(room), room)
				}
				copy(room, bytes.Repeat([]byte{byte(step)}, n))
				if used := random.IntN(n + 1); step%8 != 0 { // some reservations lapse
					p.Commit(used)
					pending = append(pending, bytes.Clone(room[:used]))
				}
			case 2:
				p.Publish()
				visible, pending = append(visible, pending...), nil
			case 3, 4:
				got := c.Peek()
				if (got == nil) != (len(visible) == 0) || got != nil && !bytes.Equal(got, visible[0]) {
					t.Fatalf("step %d: got %v with %d records visible (%v)", step, got, len(visible), c.Err())
				}
				c.Advance()
				visible = visible[min(1, len(visible)):]
			case 5:
				c.Release()
			}
		}
		if p.Err() != nil || c.Err() != nil || c.Released() < 1<<35 {
			t.Fatalf("errors %v and %v at position %d", p.Err(), c.Err(), c.Released())
		}
	}
}

func TestLapsedReservationDoesNotHoldUpABarrier(t *testing.T) {
	p, c := mustRecords(t, 64)
	for range 2 {
		send(p, make([]byte, 16))
		p.Publish()
		c.Peek()
		c.Advance()
		c.Release()
	}
	p.Reserve(16) // starts a new lap
	p.Publish()
	if c.Peek() != nil || c.Released() != 64 || c.Published() != 64 {
		t.Errorf("released %d of %d", c.Released(), c.Published())
	}
}

func TestRecordsStress(t *testing.T) {
	const total = 60_000
	p, c := mustRecords(t, 2048)
	pattern := make([]byte, 512)
	for i := range pattern {
		pattern[i] = byte(i * 7)
	}
	record := func(n int) []byte { return pattern[n%251:][:n%131] }
	go func() {
		for n := range total {
			for !send(p, record(n)) {
				p.Publish()
				runtime.Gosched()
			}
			if n%3 == 0 {
				p.Publish()
			}
		}
		p.Publish()
	}()
	for n := range total {
		got := c.Peek()
		for ; got == nil && c.Err() == nil; got = c.Peek() {
			c.Release()
			runtime.Gosched()
		}
		if got == nil || !bytes.Equal(got, record(n)) {
			t.Fatalf("record %d is %v (%v)", n, got, c.Err())
		}
		c.Advance()
		if n%5 == 0 {
			c.Release()
		}
		if released := p.Released(); released > p.Published() {
			t.Fatal("released passed published")
		}
	}
}

func TestBadHeadersAreSticky(t *testing.T) {
	for name, header := range map[string]uint64{
		"no mark": 8, "another position": mark(64) + 8, "too long": mark(0) + 17, "skip at the start": mark(0) + skipLength, "ones": 1<<64 - 1,
	} {
		_, c := mustRecords(t, 64)
		*c.word(0) = header
		if c.Peek() != nil || !errors.Is(c.Err(), ErrCorrupt) {
			t.Errorf("%s: error %v", name, c.Err())
		}
		if *c.word(0) = mark(0) + 8; c.Peek() != nil {
			t.Errorf("%s: the error did not stick", name)
		}
	}
}

func TestConsumerStopsAProducerThatOverruns(t *testing.T) {
	_, c := mustRecords(t, 64)
	for records := 0; records < 100 && c.Err() == nil; records++ {
		*c.word(c.read) = mark(c.read) + 8
		c.Peek()
		c.Advance()
	}
	if !errors.Is(c.Err(), ErrCorrupt) || c.read > 64 {
		t.Errorf("read %d bytes with error %v", c.read, c.Err())
	}
}

func TestBadReleasedPositionsAreSticky(t *testing.T) {
	for _, released := range []uint64{3, 24, 1 << 63} {
		p, _ := mustRecords(t, 64)
		send(p, make([]byte, 8))
		p.Publish()
		p.control.released = released
		for send(p, nil) {
		}
		if p.control.released = 16; !errors.Is(p.Err(), ErrCorrupt) || send(p, nil) {
			t.Errorf("released %d: error %v", released, p.Err())
		}
	}
}

// Each four bytes of input write a plausible word somewhere in the memory, and
// then both ends take a turn.
func FuzzGarbageInMemory(f *testing.F) {
	random := rand.NewChaCha8([32]byte{})
	for range 100 {
		seed := make([]byte, 200)
		_, _ = random.Read(seed)
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, script []byte) {
		mem := make([]byte, Size(128))
		p, _ := NewProducer(mem)
		c, _ := NewConsumer(mem)
		for ; len(script) >= 4; script = script[4:] {
			value := [...]uint64{0, mark(c.read), mark(c.read) + skipLength - 1, 1<<64 - 200}[script[0]%4] + uint64(script[1]%64)
			offset := [...]int{int(script[2]) % 48 * 8, controlBytes + int(c.read%128)}[script[0]>>7]
			binary.NativeEndian.PutUint64(mem[offset:], value)
			send(p, make([]byte, int(script[3])%p.MaxRecord()))
			if script[3]%2 == 0 {
				p.Publish()
			}
			for records := 0; c.Peek() != nil; records++ {
				if len(c.Peek()) > c.MaxRecord() || records > c.Capacity()/8 {
					t.Fatalf("record %d has %d bytes", records, len(c.Peek()))
				}
				c.Advance()
			}
			c.Release()
		}
	})
}
