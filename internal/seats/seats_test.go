package seats

import (
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// Each step of a script is a connection that enters, as a letter for its source and a digit, or
// something that it then does.
func TestWhoLosesItsSeat(t *testing.T) {
	sources := map[byte]string{'a': "127.0.0.1", 'b': "127.0.0.2", 'c': "::ffff:127.0.0.2", 'x': "2001:db8::1", 'y': "2001:db8::2"}
	for _, c := range []struct{ rule, script, want string }{
		{"the oldest", "a1 a2 a3 a4 a5 a6", "a1 a2"},
		{"the longest idle", "a1 a2 a3 a4 touch:a1 a5", "a2"},
		{"none while one is free", "a1 a2 a3 a4 leave:a2 leave:a2 a5 a6", "a1"},
		{"the source with the most", "a1 b1 b2 c1 b3 b4", "b1 b2"},
		{"an IPv6 network is one source", "a1 b1 x1 y1 a2", "x1"},
		{"the trusted last", "a1 trust:a1 a2 a3 a4 a5", "a2"},
		{"unless they crowd out the rest", "a1 trust:a1 a2 trust:a2 a3 trust:a3 a4 a5", "a1"},
		{"never one that is held", "a1 hold:a1 a2 hold:a2 a3 hold:a3 a4 a5 hold:a5 a6 free:a2 a7", "a4 refused a2"},
	} {
		synctest.Test(t, func(t *testing.T) {
			room, seats := NewRoom(4, 0), map[string]*Seat{}
			var lost []string
			for step := range strings.FieldsSeq(c.script) {
				time.Sleep(time.Second)
				switch verb, name, _ := strings.Cut(step, ":"); verb {
				case "touch":
					seats[name].Touch()
				case "leave":
					seats[name].Leave()
				case "trust":
					seats[name].Trust()
				case "hold", "free":
					seats[name].Hold(verb == "hold")
				default:
					if seats[step] = room.Enter(netip.MustParseAddr(sources[step[0]]), func() { lost = append(lost, step) }); seats[step] == nil {
						lost = append(lost, "refused")
					}
				}
			}
			if got := strings.Join(lost, " "); got != c.want {
				t.Errorf("%s: lost %q, want %q", c.rule, got, c.want)
			}
		})
	}
}

func TestANewcomerKeepsItsSeatForTheGrace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		room, lost := NewRoom(2, time.Second), 0
		for range 10 {
			var entered time.Time
			room.Enter(netip.Addr{}, func() {
				if lost++; time.Since(entered) != time.Second {
					t.Errorf("a seat was lost after %v", time.Since(entered))
				}
			})
			entered = time.Now()
		}
		if lost != 8 {
			t.Errorf("%d seats were lost", lost)
		}
	})
}

func TestOneSourceCannotSlowTheQueueByKeepingFewSeats(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const size, graces = 128, 10
		room := NewRoom(size, time.Second)
		for i := range size {
			room.Enter(netip.AddrFrom4([4]byte{127, 0, 1, byte(i)}), func() {})
		}
		time.Sleep(time.Minute)
		began := time.Now()
		for range graces * size / 2 {
			room.Enter(netip.MustParseAddr("127.0.0.1"), func() {})
		}
		if took := time.Since(began); took > graces*time.Second {
			t.Errorf("they took %v to enter", took)
		}
	})
}
