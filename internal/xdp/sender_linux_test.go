package xdp

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/curb/curb/internal/feed"
	"github.com/curb/curb/internal/netns"
	"github.com/curb/curb/internal/venue"
)

const (
	unicastLine   = "10.0.0.2:9411"
	multicastLine = "239.129.1.1:9412"
)

func TestDeliversUnicastMulticastAndBroadcast(t *testing.T) {
	t.Parallel()
	const secondNetwork, subnet, everyone = "10.0.5.2:9413", "10.0.0.255:9414", "255.255.255.255:9415"
	l := newLab(t, unicastLine, multicastLine, secondNetwork, subnet, everyone)
	check(t, l.venue.IP("address add 10.0.5.1/24 dev v0"))
	check(t, l.neighbour.IP("address add 10.0.5.2/24 dev n0"))
	l.config.Feed.Interface, l.config.Feed.TTL = "v0", 7
	s := l.open()
	listen(t, l.neighbour, unicastLine).expectBatch(s, "10.0.0.1", 64)
	listen(t, l.neighbour, multicastLine).expectBatch(s, "10.0.0.1", 7)
	listen(t, l.neighbour, secondNetwork).expectBatch(s, "10.0.5.1", 64)
	listen(t, l.neighbour, subnet).expectBatch(s, "10.0.0.1", 64)
	listen(t, l.neighbour, everyone).expectBatch(s, "10.0.0.1", 64)
	if log := l.logged(); !strings.Contains(log, "mode="+string(s.Mode())) || strings.Contains(log, "WARN") {
		t.Errorf("the log has:\n%s", log)
	}
}

func TestServesEveryAddressThatAVenueFileCanHold(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	var listeners []*listener
	for i := range l.config.Feed.Channels {
		channel := &l.config.Feed.Channels[i]
		for _, lines := range []*venue.Lines{&channel.Lines, &channel.Retransmit, &channel.Refresh} {
			for j := range lines {
				lines[j] = netip.AddrPortFrom(netip.MustParseAddr("10.0.0.2"), uint16(9000+len(listeners)))
				listeners = append(listeners, listen(t, l.neighbour, lines[j].String()))
			}
		}
	}
	s := l.open()
	for _, to := range listeners { // which also uses each buffer several times
		to.expectBatch(s, "10.0.0.1", 64)
	}
}

func TestDeliversThroughAGateway(t *testing.T) {
	t.Parallel()
	const line = "10.0.1.2:9411"
	l, far := newLab(t, line), newHost(t)
	check(t, l.neighbour.Connect(netns.End{Name: "n1", Prefix: "10.0.1.1/24"}, far, netns.End{Name: "f0", Prefix: "10.0.1.2/24"}))
	if err := l.neighbour.Do(func() error { return os.WriteFile("/proc/sys/net/ipv4/ip_forward", []byte("1"), 0) }); err != nil {
		t.Skipf("cannot make a namespace a router: %v", err)
	}
	check(t, far.IP("route add default via 10.0.1.1"))
	check(t, l.venue.IP("route add 10.0.1.0/24 via 10.0.0.2"))
	s, to := l.open(), listen(t, far, line)
	if got := l.reach(s, to, "routed"); got.ttl != 63 {
		t.Errorf("the TTL is %d after one router", got.ttl)
	}

	check(t, l.venue.IP("route delete 10.0.1.0/24"))
	l.awaitLog("there is no route to it")
	if failed := s.Send(to.datagram("no route")); failed != 1 {
		t.Errorf("%d failed without a route", failed)
	}
	check(t, l.venue.IP("route add default via 10.0.0.2"))
	l.reach(s, to, "routed again")
}

func TestReachesASubscriberThatComesLateOrChangesItsMAC(t *testing.T) {
	t.Parallel()
	const line = "10.0.0.3:9413"
	l := newLab(t, line, unicastLine)
	l.hurryARP()
	s, late, present := l.open(), listen(t, l.neighbour, line), listen(t, l.neighbour, unicastLine)
	l.awaitLog("its next hop 10.0.0.3 does not answer ARP")
	if failed := s.Send(late.datagram("too early")); failed != 1 {
		t.Errorf("%d failed with no subscriber", failed)
	}
	l.reach(s, present, "unaffected")

	check(t, l.neighbour.IP("address add 10.0.0.3/24 dev n0"))
	l.reach(s, late, "late")
	l.awaitLog(`can now be reached" interface=v0 to=` + line)

	// The neighbour announces nothing, and ignores frames for its old address.
	check(t, l.neighbour.IP("link set n0 address 02:00:00:00:00:99"))
	l.reach(s, late, "new card")
}

func TestCarriesOnAfterTheLinkComesBack(t *testing.T) {
	t.Parallel()
	for cause, cut := range map[string]struct {
		atNeighbour   bool
		command, undo string
	}{
		"the interface is down":        {false, "link set v0 down", "link set v0 up"},
		"the interface has no carrier": {true, "link set n0 down", "link set n0 up"},
		"has no IPv4 address":          {false, "address flush dev v0", "address add 10.0.0.1/24 dev v0"},
		"MTU is 1000":                  {false, "link set v0 mtu 1000", "link set v0 mtu 1428"},
	} {
		t.Run(cause, func(t *testing.T) {
			t.Parallel()
			l := newLab(t, unicastLine, multicastLine)
			l.hurryARP()
			s, host, group := l.open(), listen(t, l.neighbour, unicastLine), listen(t, l.neighbour, multicastLine)
			side := l.venue
			if cut.atNeighbour {
				side = l.neighbour
			}
			check(t, side.IP(cut.command))
			l.awaitLog(cause)
			// More than there are buffers, so that losing any would show.
			batch := slices.Repeat(group.datagram("lost"), feed.MaxBatch)
			for range 2 * sendBuffers / feed.MaxBatch {
				if failed := s.Send(batch); failed != len(batch) {
					t.Fatalf("only %d of %d failed", failed, len(batch))
				}
			}
			check(t, side.IP(cut.undo))
			l.reach(s, host, "back")
			l.reach(s, group, "back")
			l.awaitLog("the feeds can be sent again")
		})
	}
}

func TestStartsWithoutACarrier(t *testing.T) {
	t.Parallel()
	l := newLab(t, unicastLine)
	l.hurryARP()
	check(t, l.neighbour.IP("link set n0 down"))
	s := l.open()
	l.awaitLog("no carrier")
	check(t, l.neighbour.IP("link set n0 up"))
	l.reach(s, listen(t, l.neighbour, unicastLine), "plugged in")
}

func TestSaysWhenTheInterfaceIsRemoved(t *testing.T) {
	t.Parallel()
	l := newLab(t, multicastLine)
	s, group := l.open(), listen(t, l.neighbour, multicastLine)
	check(t, l.venue.IP("link delete v0"))
	l.awaitLog("has been removed")
	if failed := s.Send(group.datagram("gone")); failed != 1 {
		t.Errorf("%d failed", failed)
	}
}

func TestRestartsAtOnce(t *testing.T) {
	t.Parallel()
	l := newLab(t, unicastLine)
	to := listen(t, l.neighbour, unicastLine)
	for range 3 {
		s := l.open()
		to.expectBatch(s, "10.0.0.1", 64)
		check(t, s.Close())
	}
}

func TestEachSenderTakesAFreeQueue(t *testing.T) {
	t.Parallel()
	const line = "10.0.2.2:9411"
	l := newLab(t, line)
	check(t, l.venue.IP(
		"link add v1 numtxqueues 2 numrxqueues 2 type veth peer name v2 numtxqueues 2 numrxqueues 2",
		"address add 10.0.2.1/24 dev v1", "link set v1 up", "link set v2 up", "neighbour add 10.0.2.2 lladdr 02:00:00:00:00:02 dev v1"))
	l.config.Interface, l.waits.releaseWait = "v1", 0
	for want := range uint32(2) {
		s := l.open()
		if failed := s.Send([]feed.Datagram{{To: netip.MustParseAddrPort(line), Bytes: []byte("x")}}); s.socket.queue != want || failed != 0 {
			t.Errorf("queue %d with %d failures; want queue %d", s.socket.queue, failed, want)
		}
	}
	l.expectRefusal("every queue of the interface (it has 2) is in use")
}

func TestTheSourcePortIsReserved(t *testing.T) {
	t.Parallel()
	l := newLab(t, unicastLine)
	s := l.open()
	source := l.reach(s, listen(t, l.neighbour, unicastLine), "from").from
	take := func() error {
		conn, err := net.ListenUDP("udp4", net.UDPAddrFromAddrPort(source))
		if err != nil {
			return err
		}
		return conn.Close()
	}
	if err := l.venue.Do(take); !errors.Is(err, unix.EADDRINUSE) {
		t.Errorf("taking %v: %v", source, err)
	}
	check(t, s.Close())
	// A process that another test is starting holds a copy of the socket until it execs.
	l.eventually("the port to be free", func() bool { return l.venue.Do(take) == nil })
}

func TestSendDoesNotAllocate(t *testing.T) {
	l := newLab(t, unicastLine)
	l.waits.watchEvery = time.Hour // its allocations would be counted too
	s, to := l.open(), listen(t, l.neighbour, unicastLine)
	batch, failed := slices.Repeat(to.datagram("no garbage"), feed.MaxBatch), 0
	if allocs := testing.AllocsPerRun(50, func() { failed += s.Send(batch) }); allocs != 0 || failed != 0 {
		t.Errorf("%v allocations in each Send, and %d failures", allocs, failed)
	}
}
