package client

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/curb/curb/wire/feed"
)

// FeedConfig describes a subscription to one channel.
type FeedConfig struct {
	Product feed.ProductID
	// Lines are the IPv4 addresses and ports that the venue sends the channel to:
	// live, retransmission and refresh, A and B, in any order.
	Lines []string
	// Interface names where to join multicast groups. Empty lets the system choose.
	Interface string
	// Requests is the request server's address. Without it, a packet that both
	// lines lose leaves the books stale until the venue restarts.
	Requests string
	// Handle is called by Poll for each event, which lasts only for the call.
	Handle func(*FeedEvent)
}

// Subscriber is a FeedReader with sockets. One goroutine may call it.
type Subscriber struct {
	*FeedReader
	lines    []unix.PollFd
	requests *feedRequests
	buffer   [2 * feed.MaxPacketLen]byte
}

const (
	// lineBufferBytes rides out a busy caller, as far as the system allows it.
	lineBufferBytes = 8 << 20
	// pollRounds bounds how many packets one Poll takes from each line.
	pollRounds = 256
)

// Subscribe opens the lines. The venue need not be running yet.
func Subscribe(config FeedConfig) (*Subscriber, error) {
	products := []feed.ProductID{feed.AmericanIntegrated, feed.AmericanDeep, feed.AmericanTop, feed.ArcaDeep, feed.ArcaTop}
	if !slices.Contains(products, config.Product) {
		return nil, fmt.Errorf("client: FeedConfig.Product is %v; want one of %v", config.Product, products)
	}
	if len(config.Lines) == 0 {
		return nil, errors.New("client: FeedConfig.Lines is empty")
	}
	s := &Subscriber{FeedReader: NewFeedReader(config.Product, nil, config.Handle)}
	for _, line := range slices.Compact(slices.Sorted(slices.Values(config.Lines))) {
		fd, err := openLine(line, config.Interface)
		if err != nil {
			return nil, errors.Join(fmt.Errorf("client: feed line %s: %w", line, err), s.Close())
		}
		s.lines = append(s.lines, unix.PollFd{Fd: int32(fd), Events: unix.POLLIN})
	}
	if config.Requests != "" {
		s.requests = startFeedRequests(config.Requests)
		s.request = s.requests.send
	}
	return s, nil
}

func openLine(line, device string) (int, error) {
	addr, err := netip.ParseAddrPort(line)
	if err != nil || !addr.Addr().Is4() {
		return 0, errors.New("want an IPv4 address and a port")
	}
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	if err != nil {
		return 0, err
	}
	unix.CloseOnExec(fd)
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, lineBufferBytes)
	if err = unix.SetNonblock(fd, true); err == nil && addr.Addr().IsMulticast() {
		err = joinGroup(fd, addr.Addr(), device)
	}
	if err == nil {
		// Bound to the group itself, it hears no other group on the same port.
		err = unix.Bind(fd, &unix.SockaddrInet4{Addr: addr.Addr().As4(), Port: int(addr.Port())})
	}
	if err != nil {
		_ = unix.Close(fd)
	}
	return fd, err
}

func joinGroup(fd int, group netip.Addr, device string) error {
	join := unix.IPMreq{Multiaddr: group.As4()}
	if device != "" {
		found, err := net.InterfaceByName(device)
		if err != nil {
			return fmt.Errorf("interface %q: %w", device, err)
		}
		addrs, _ := found.Addrs()
		at := slices.IndexFunc(addrs, func(a net.Addr) bool { ip, ok := a.(*net.IPNet); return ok && ip.IP.To4() != nil })
		if at < 0 {
			return fmt.Errorf("interface %q has no IPv4 address", device)
		}
		join.Interface = [4]byte(addrs[at].(*net.IPNet).IP.To4())
	}
	return errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		unix.SetsockoptIPMreq(fd, unix.IPPROTO_IP, unix.IP_ADD_MEMBERSHIP, &join))
}

// Poll waits up to timeout for packets, handles those that have come, and makes
// the requests that are due. It may return sooner with nothing. After an error
// about the request server, it may be called again, and will ask again.
func (s *Subscriber) Poll(timeout time.Duration) error {
	if s.lines == nil {
		return net.ErrClosed
	}
	if s.newest != 0 && !s.Synced() {
		timeout = min(timeout, gapWait)
	}
	millis := int((min(max(timeout, 0), time.Hour) + time.Millisecond - 1) / time.Millisecond)
	if _, err := unix.Poll(s.lines, millis); err != nil && !errors.Is(err, unix.EINTR) {
		return fmt.Errorf("client: waiting for the feed: %w", err)
	}
	s.now = time.Now()
	// The lines take turns, so that one fills the other's gaps at once.
	for round, more := 0, true; more && round < pollRounds; round++ {
		more = false
		for i := range s.lines {
			if line := &s.lines[i]; line.Revents != 0 {
				if size, err := unix.Read(int(line.Fd), s.buffer[:]); err == nil {
					s.Packet(s.buffer[:size])
					more = true
				} else {
					line.Revents = 0
				}
			}
		}
	}
	if s.Tick(time.Now()); s.requests != nil {
		return s.requests.trouble()
	}
	return nil
}

// Close closes the sockets. The books stay readable.
func (s *Subscriber) Close() (err error) {
	for _, line := range s.lines {
		err = errors.Join(err, unix.Close(int(line.Fd)))
	}
	if s.lines = nil; s.requests != nil {
		s.requests.close()
	}
	return err
}
