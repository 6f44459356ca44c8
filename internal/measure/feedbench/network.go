package feedbench

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/curb/curb/internal/feed"
	"github.com/curb/curb/internal/netns"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/internal/xdp"
	wire "github.com/curb/curb/wire/feed"
)

var (
	venueEnd      = netns.End{Name: "venue", Prefix: "10.0.0.1/24"}
	subscriberEnd = netns.End{Name: "subscriber", Prefix: "10.0.0.2/24"}
	unicastLine   = netip.MustParseAddrPort("10.0.0.2:9411")
	multicastLine = netip.MustParseAddrPort("239.1.1.1:9411")
)

// network is two namespaces, with both senders in one and the subscriber in the other.
type network struct {
	to         netip.AddrPort
	udp        *feed.UDP
	xdp        *xdp.Sender
	subscriber *subscriber
	// undo is run last to first by close.
	undo []func() error
}

func openNetwork(multicast bool) (*network, error) {
	n := &network{to: unicastLine}
	if multicast {
		n.to = multicastLine
	}
	if err := n.build(); err != nil {
		return nil, errors.Join(err, n.close())
	}
	return n, nil
}

func (n *network) build() error {
	var sides [2]*netns.Namespace
	for i := range sides {
		var err error
		if sides[i], err = netns.New(); err != nil {
			return fmt.Errorf("this benchmark sends only over a private network of its own, and %w", err)
		}
		n.undo = append(n.undo, sides[i].Close)
	}
	if err := sides[0].Connect(venueEnd, sides[1], subscriberEnd); err != nil {
		return err
	}
	if err := sides[1].Do(n.subscribe); err != nil {
		return fmt.Errorf("the subscriber cannot listen: %w", err)
	}
	return sides[0].Do(n.openSenders)
}

func (n *network) openSenders() (err error) {
	settings := &venue.Feed{Interface: venueEnd.Name}
	settings.Channels[venue.Integrated].Lines[0] = n.to
	if n.udp, err = feed.OpenUDP(settings); err != nil {
		return err
	}
	n.undo = append(n.undo, n.udp.Close)
	if n.xdp, err = xdp.Open(xdp.Config{Interface: venueEnd.Name, Feed: settings}); err != nil {
		return err
	}
	n.undo = append(n.undo, n.xdp.Close)
	return nil
}

func (n *network) close() (err error) {
	for _, undo := range slices.Backward(n.undo) {
		err = errors.Join(err, undo())
	}
	return err
}

const (
	// lostAfterSeconds is how long the subscriber waits for a packet.
	lostAfterSeconds = 5
	// maxInterruptions bounds how often a signal may restart that wait.
	maxInterruptions = 100
)

// subscriber is a blocking UDP socket. One from package net would be watched by Go's
// poller, and waking that would add to the time of every send.
type subscriber struct {
	fd     int
	buffer [wire.MaxPacketLen + 1]byte // one more, to show a packet that has grown
}

func (n *network) subscribe() error {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	if err != nil {
		return err
	}
	unix.CloseOnExec(fd)
	n.subscriber = &subscriber{fd: fd}
	n.undo = append(n.undo, func() error { return unix.Close(fd) })
	if n.to == multicastLine {
		err = unix.SetsockoptIPMreq(fd, unix.IPPROTO_IP, unix.IP_ADD_MEMBERSHIP,
			&unix.IPMreq{Multiaddr: multicastLine.Addr().As4(), Interface: unicastLine.Addr().As4()})
	}
	return errors.Join(err,
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 4<<20), // as much as is allowed, for the largest batch
		unix.SetsockoptTimeval(fd, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &unix.Timeval{Sec: lostAfterSeconds}),
		unix.Bind(fd, &unix.SockaddrInet4{Addr: n.to.Addr().As4(), Port: int(n.to.Port())}))
}

// receive returns the next packet, which lasts until the next call.
func (s *subscriber) receive() ([]byte, error) {
	for range maxInterruptions {
		size, err := unix.Read(s.fd, s.buffer[:])
		if err == nil {
			return s.buffer[:size], nil
		}
		if !errors.Is(err, unix.EINTR) {
			return nil, err
		}
	}
	return nil, unix.EINTR
}
