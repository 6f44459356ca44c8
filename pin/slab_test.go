package pin

import (
	"bytes"
	"testing"
)

func TestSlab(t *testing.T) {
	for _, size := range []int{1, 5000, 3<<20 + 1} {
		s, err := NewSlab(size)
		if err != nil {
			t.Fatal(err)
		}
		if cap(s.Bytes) != size || bytes.Count(s.Bytes, []byte{0}) != size || size < 1<<20 && s.Pages != Plain {
			t.Errorf("asked for %d zero bytes, got %d on %s pages", size, len(s.Bytes), s.Pages)
		}
		t.Logf("%d bytes on %s pages; lock: %v", size, s.Pages, s.Lock())
		s.Bytes[size-1] = 1 // usable whether or not the lock was refused
		for range 2 {
			if err := s.Free(); err != nil || s.Bytes != nil {
				t.Errorf("Free left %d bytes: %v", len(s.Bytes), err)
			}
		}
	}
	for _, size := range []int{-1, 0, maxSlabBytes + 1} {
		if _, err := NewSlab(size); err == nil {
			t.Errorf("NewSlab(%d) succeeded", size)
		}
	}
}
