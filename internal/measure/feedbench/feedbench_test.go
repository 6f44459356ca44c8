package feedbench

import (
	"errors"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/curb/curb/internal/feed"
	"github.com/curb/curb/internal/netns"
)

func skipIfUnavailable(t *testing.T, err error) {
	t.Helper()
	if errors.Is(err, netns.ErrUnavailable) || errors.Is(err, unix.EAFNOSUPPORT) {
		t.Skip(err)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestMeasuresBothSenders(t *testing.T) {
	for _, o := range []Options{
		{Runs: 2, Packets: 200, Batch: 1, Bytes: 16},
		{Runs: 2, Packets: 200, Batch: 64, Bytes: 1400, Multicast: true},
	} {
		report, err := Run(t.Context(), o)
		skipIfUnavailable(t, err)
		if r := report.Results; len(r) != 2 || r[0].Name != "sendmmsg" || r[1].Name != "af-xdp" || len(report.Samples) != 4 {
			t.Fatalf("%+v", report)
		}
		for _, r := range report.Results {
			if r.MessagesPerSecond <= 0 || r.P50Nanos <= 0 || r.P50Nanos > r.P99Nanos || r.Histograms.Overall.TotalCount() < 400 {
				t.Errorf("%+v is no measurement", r)
			}
		}
	}
}

func TestRefusesOptionsOutOfRange(t *testing.T) {
	for want, o := range map[string]Options{
		"--runs":    {Runs: 0, Packets: 1, Batch: 1, Bytes: 16},
		"--packets": {Runs: 1, Packets: 0, Batch: 1, Bytes: 16},
		"--batch":   {Runs: 1, Packets: 1, Batch: 65, Bytes: 16},
		"--bytes":   {Runs: 1, Packets: 1, Batch: 1, Bytes: 1401},
	} {
		if _, err := Run(t.Context(), o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: %v", o, err)
		}
	}
}

// cheat claims to have sent a batch, and sends something else.
type cheat func(batch []feed.Datagram)

func (c cheat) Send(batch []feed.Datagram) int { c(batch); return 0 }

func TestASenderThatDoesNotDeliverGetsNoFigure(t *testing.T) {
	n, err := openNetwork(false)
	skipIfUnavailable(t, err)
	defer n.close()
	if err := unix.SetsockoptTimeval(n.subscriber.fd, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &unix.Timeval{Usec: 10_000}); err != nil {
		t.Fatal(err)
	}
	for name, sender := range map[string]cheat{
		"loses":   func(b []feed.Datagram) { n.xdp.Send(b[1:]) },
		"repeats": func(b []feed.Datagram) { n.xdp.Send([]feed.Datagram{b[0], b[0]}) },
		"cuts":    func(b []feed.Datagram) { n.xdp.Send([]feed.Datagram{b[0], {To: b[1].To, Bytes: b[1].Bytes[:15]}}) },
	} {
		c := &contender{sender: sender}
		if err := c.measure(t.Context(), newTraffic(n.to, 2, 16), n.subscriber, 2); err == nil || !strings.Contains(err.Error(), "arrived") {
			t.Errorf("a sender that %s a packet: %v", name, err)
		}
	}
}
