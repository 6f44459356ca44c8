package venue

import (
	"slices"
	"time"
)

func (b *builder) away(root *table) {
	t := root.sub("away")
	t.allow("fill-percent", "tape-interval")
	tape := time.Second
	if slices.ContainsFunc(b.Sessions, func(s Session) bool { return s.Feed }) {
		tape = 0
	}
	b.Away = Away{
		FillPercent:  uint32(t.number("fill-percent", 100, 0, 100)),
		TapeInterval: t.duration("tape-interval", tape, 0, 24*time.Hour),
	}
	if tape = b.Away.TapeInterval; tape > 0 && tape < time.Millisecond {
		t.fail("tape-interval", "must be at least 1ms, or 0 for never")
	}
}
