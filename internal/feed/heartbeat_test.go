package feed

import (
	"maps"
	"net/netip"
	"testing"
	"time"

	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/feed"
)

func TestEachLineHasOneHeartbeatASecond(t *testing.T) {
	line := func(host byte) netip.AddrPort {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, host}), uint16(venue.Integrated))
	}
	r := newRig(t, venue.SampleText, 1)
	// Line 0 is also live, and line 2 serves both kinds of recovery.
	r.recoveryLines = venue.FeedChannel{Retransmit: venue.Lines{line(0), line(2)}, Refresh: venue.Lines{line(2), line(3)}}
	l, p := r.listen(venue.Integrated, nil), r.player(alice, abc)
	r.start()
	r.step()
	beats := map[netip.AddrPort]int{}
	r.tap = func(d Datagram) {
		if h, _, _ := wire.Open(d.Bytes); h.DeliveryFlag == wire.DeliveryHeartbeat && d.To.Port() == uint16(venue.Integrated) {
			beats[d.To]++
		}
	}
	for range 6 { // a busy live feed has no heartbeats
		r.clock.Advance(500 * time.Millisecond)
		p.play("buy a 1@1.00")
		r.step()
	}
	if want := (map[netip.AddrPort]int{line(2): 3, line(3): 3}); !maps.Equal(beats, want) {
		t.Errorf("while busy: %v, want %v", beats, want)
	}
	clear(beats)
	for range 2 {
		r.clock.Advance(r.publisher.untilHeartbeat())
		r.step()
	}
	if want := (map[netip.AddrPort]int{line(0): 2, line(1): 2, line(2): 2, line(3): 2}); !maps.Equal(beats, want) {
		t.Errorf("while quiet: %v, want %v", beats, want)
	}
	if r.check(l); l.stales != 0 || l.Counts().Retransmissions != 0 {
		t.Errorf("the subscriber was %d times stale: %+v", l.stales, l.Counts())
	}
}
