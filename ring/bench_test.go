package ring

import (
	"runtime"
	"testing"
)

type message [64]byte

// link is one direction of a queue. Both functions wait until they succeed.
type link struct {
	send    func(endOfBatch bool)
	receive func(endOfBatch bool)
}

var links = []struct {
	name string
	make func() link
}{
	{"channel", func() link {
		ch := make(chan message, 1024)
		return link{func(bool) { ch <- message{} }, func(bool) { <-ch }}
	}},
	{"slots", func() link {
		r, _ := New[message](1024)
		var last message
		return link{func(end bool) {
			for !r.Push(message{}) {
				Pause()
			}
			if end {
				r.Publish()
			}
		}, func(end bool) {
			for r.Peek() == nil {
				Pause()
			}
			last = *r.Peek()
			if r.Advance(); end || last[0] != 0 {
				r.Release()
			}
		}}
	}},
	{"records", func() link {
		p, c, _ := NewRecords(1 << 16)
		var last message
		return link{func(end bool) {
			for !send(p, make([]byte, len(message{}))) {
				Pause()
			}
			if end {
				p.Publish()
			}
		}, func(end bool) {
			record := c.Peek()
			for ; record == nil; record = c.Peek() {
				Pause()
			}
			last = message(record)
			if c.Advance(); end || last[0] != 0 {
				c.Release()
			}
		}}
	}},
}

func needTwoCPUs(b *testing.B) {
	if runtime.GOMAXPROCS(0) < 2 {
		b.Skip("two spinning threads need two CPUs")
	}
}

func BenchmarkStream(b *testing.B) {
	needTwoCPUs(b)
	for _, kind := range links {
		b.Run(kind.name, func(b *testing.B) {
			l, total := kind.make(), b.N
			go func() {
				for n := 1; n <= total; n++ {
					l.send(n%32 == 0 || n == total)
				}
			}()
			for n := 1; n <= total; n++ {
				l.receive(n%32 == 0)
			}
		})
	}
}

func BenchmarkRoundTrip(b *testing.B) {
	needTwoCPUs(b)
	for _, kind := range links {
		b.Run(kind.name, func(b *testing.B) {
			out, back, total := kind.make(), kind.make(), b.N
			go func() {
				for range total {
					out.receive(true)
					back.send(true)
				}
			}()
			for range total {
				out.send(true)
				back.receive(true)
			}
		})
	}
}
