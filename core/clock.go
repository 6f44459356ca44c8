package core

import (
	"cmp"
	"slices"
)

// maxNanos leaves room to add a timer to the clock.
const maxNanos = 1<<63 - 1 - MaxCubeNanos

// Advance moves the clock, which starts at 0 and never goes back, and runs the
// timers that fall due, each at its own time. CUBEs and market maker risk limits
// read it, so advance it before any command that may start one or trade.
func (m *Matcher) Advance(nowNanos int64) {
	for len(m.cubes) > 0 && m.books[m.cubes[0]].cube.dueNanos <= nowNanos {
		b := &m.books[m.cubes[0]]
		m.nowNanos = max(m.nowNanos, min(b.cube.dueNanos, maxNanos))
		m.endCube(b, NoReason)
		m.settle(b)
	}
	m.nowNanos = max(m.nowNanos, min(nowNanos, maxNanos))
}

// NowNanos returns the clock.
func (m *Matcher) NowNanos() int64 { return m.nowNanos }

// NextTimer returns the earliest time at which Advance would cause events.
func (m *Matcher) NextTimer() (dueNanos int64, ok bool) {
	if len(m.cubes) == 0 {
		return 0, false
	}
	return m.books[m.cubes[0]].cube.dueNanos, true
}

// timerIndex returns where b's CUBE stands among the running ones. Those due at
// once go by symbol, which a restored matcher knows too.
func (m *Matcher) timerIndex(b *book) int {
	i, _ := slices.BinarySearchFunc(m.cubes, b.id, func(x, y SymbolID) int {
		return cmp.Or(cmp.Compare(m.books[x].cube.dueNanos, m.books[y].cube.dueNanos), cmp.Compare(x, y))
	})
	return i
}

func (m *Matcher) startTimer(b *book) {
	b.hooks |= inCube
	m.cubes = slices.Insert(m.cubes, m.timerIndex(b), b.id)
}

func (m *Matcher) stopTimer(b *book) {
	b.hooks &^= inCube
	i := m.timerIndex(b)
	m.cubes = slices.Delete(m.cubes, i, i+1)
}
