package ring

import (
	"runtime"
	"testing"
)

func mustNew(t testing.TB, slots int) *Ring[uint64] {
	t.Helper()
	r, err := New[uint64](slots)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func mustPanic(t *testing.T, name string, f func()) {
	t.Helper()
	defer func() {
		if recover() == nil {
			t.Errorf("%s did not panic", name)
		}
	}()
	f()
}

func TestNewRejectsBadSizes(t *testing.T) {
	for _, slots := range []int{-4, 0, 3, maxSlots * 2} {
		if _, err := New[byte](slots); err == nil {
			t.Errorf("New(%d) succeeded", slots)
		}
	}
}

func TestRingWorksInBatches(t *testing.T) {
	r := mustNew(t, 2)
	mustPanic(t, "Advance on an empty ring", r.Advance)
	if r.Publish() || !r.Push(1) || !r.Push(2) || r.Push(3) || r.Push(3) || r.Stalls() != 1 {
		t.Fatalf("want two pushes and one stall, got %d stalls", r.Stalls())
	}
	mustPanic(t, "Commit on a full ring", r.Commit)
	if r.Peek() != nil {
		t.Fatal("saw a value before Publish")
	}
	if !r.Publish() || *r.Peek() != 1 {
		t.Fatal("did not see the first value")
	}
	r.Advance()
	if r.Reserve() != nil {
		t.Fatal("got a slot before Release")
	}
	r.Release()
	if !r.Push(3) || r.Push(4) || r.Published() != 2 || r.Released() != 1 || r.Stalls() != 2 || r.Capacity() != 2 {
		t.Fatalf("published %d, released %d, stalls %d", r.Published(), r.Released(), r.Stalls())
	}
}

func TestRingStress(t *testing.T) {
	const total = 60_000
	r, _ := New[[3]uint64](64)
	go func() {
		for n := range uint64(total) {
			slot := r.Reserve()
			for ; slot == nil; slot = r.Reserve() {
				r.Publish()
				runtime.Gosched()
			}
			*slot = [3]uint64{n, ^n, n * 3}
			r.Commit()
			if n%7 == 0 {
				r.Publish()
			}
		}
		r.Publish()
	}()
	for n := range uint64(total) {
		slot := r.Peek()
		for ; slot == nil; slot = r.Peek() {
			r.Release()
			runtime.Gosched()
		}
		if *slot != [3]uint64{n, ^n, n * 3} {
			t.Fatalf("value %d is %v", n, *slot)
		}
		r.Advance()
		if n%5 == 0 {
			r.Release()
		}
	}
}

func TestNothingAllocates(t *testing.T) {
	r := mustNew(t, 4)
	p, c := mustRecords(t, 256)
	var bell Bell
	idler := NewIdler(Park, &bell)
	idler.SpinFor, idler.Timeout = 0, 1
	allocs := testing.AllocsPerRun(100, func() {
		r.Push(1)
		r.Publish()
		r.Peek()
		r.Advance()
		r.Release()
		p.Reserve(100)
		p.Commit(50)
		p.Publish()
		c.Peek()
		c.Advance()
		c.Release()
		idler.Idle(false)
		idler.Idle(false)
		bell.Ring()
		idler.Idle(true)
	})
	if allocs != 0 {
		t.Errorf("%v allocations", allocs)
	}
}
