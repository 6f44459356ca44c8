package cluster

import (
	"testing"
	"time"
)

func TestWhenALeaseExpires(t *testing.T) {
	const lease, tick = 1500 * time.Millisecond, 50 * time.Millisecond
	for name, c := range map[string]struct {
		grace time.Duration
		// No probe succeeds from the start of the outage to its end. In a pause none is even made.
		from, to time.Duration
		pause    bool
		want     time.Duration
	}{
		"no outage":                        {grace: lease / 2, want: lease},
		"a short outage shortens no lease": {grace: lease / 2, from: tick, to: 3 * tick, want: lease},
		"an election":                      {grace: lease / 2, from: time.Second, to: 8 * time.Second, want: 8*time.Second + lease/2},
		"a pause of the machine":           {grace: lease / 2, from: time.Second, to: 8 * time.Second, pause: true, want: 8*time.Second + lease/2},
		"a holder of the first release":    {from: time.Second, to: 8 * time.Second, want: 8*time.Second + lease},
	} {
		start := time.Now()
		v := vigil{holder: leaseValue{Holder: "other", Lease: lease, Grace: c.grace}, renewedAt: start}
		at := -tick
		for !v.expired() && at < time.Minute {
			at += tick
			if out := at >= c.from && at < c.to; !out || !c.pause {
				v.noteProbe(start.Add(at), !out)
			}
		}
		if at != c.want {
			t.Errorf("%s: it expires after %v; want %v", name, at, c.want)
		}
	}
}
