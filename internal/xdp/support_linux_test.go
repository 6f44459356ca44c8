package xdp

import (
	"bytes"
	"encoding/binary"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/curb/curb/internal/feed"
	"github.com/curb/curb/internal/netns"
	"github.com/curb/curb/internal/venue"
)

// patience bounds every wait. Only a failure takes this long.
const patience = 30 * time.Second

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// lab is a venue's host, whose interface v0 is 10.0.0.1, joined to a neighbour, whose
// interface n0 is 10.0.0.2. Each is a network namespace that ends with the test.
type lab struct {
	t                *testing.T
	venue, neighbour *netns.Namespace
	config           Config
	waits            timing

	mu  sync.Mutex
	log strings.Builder
}

func newHost(t *testing.T) *netns.Namespace {
	t.Helper()
	host, err := netns.New()
	if errors.Is(err, netns.ErrUnavailable) {
		t.Skip(err)
	}
	check(t, err)
	t.Cleanup(func() { check(t, host.Close()) })
	return host
}

// newLab gives each line a channel of its own.
func newLab(t *testing.T, lines ...string) *lab {
	t.Helper()
	l := &lab{t: t, venue: newHost(t), neighbour: newHost(t), waits: timing{releaseWait: patience, watchEvery: 5 * time.Millisecond}}
	fd, err := unix.Socket(unix.AF_XDP, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		t.Skip(explainNoSocket(err))
	}
	check(t, unix.Close(fd))
	check(t, l.venue.Connect(netns.End{Name: "v0", Prefix: "10.0.0.1/24"}, l.neighbour, netns.End{Name: "n0", Prefix: "10.0.0.2/24"}))
	l.config = Config{Interface: "v0", Feed: &venue.Feed{}, Log: slog.New(slog.NewTextHandler(l, nil))}
	for i, line := range lines {
		l.config.Feed.Channels[i].Lines[0] = netip.MustParseAddrPort(line)
	}
	return l
}

// hurryARP shortens the venue's ARP timers from seconds to milliseconds.
func (l *lab) hurryARP() {
	check(l.t, l.venue.IP("ntable change name arp_cache dev v0 retrans 20 base_reachable 50 delay_probe 20 locktime 0"))
}

func (l *lab) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.log.Write(line)
}

func (l *lab) logged() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.log.String()
}

func (l *lab) eventually(what string, done func() bool) {
	l.t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			l.t.Fatalf("gave up waiting for %s; the log has:\n%s", what, l.logged())
		}
	}
}

func (l *lab) awaitLog(text string) {
	l.t.Helper()
	l.eventually("the log to say "+text, func() bool { return strings.Contains(l.logged(), text) })
}

func (l *lab) tryOpen() (s *Sender, err error) {
	err = l.venue.Do(func() error {
		s, err = open(l.config, l.waits)
		return err
	})
	if err == nil {
		l.t.Cleanup(func() { check(l.t, s.Close()) })
	}
	return s, err
}

func (l *lab) open() *Sender {
	l.t.Helper()
	s, err := l.tryOpen()
	check(l.t, err)
	return s
}

// listener is an ordinary UDP socket, so the kernel judges every header and checksum.
type listener struct {
	t    *testing.T
	conn *net.UDPConn
	line netip.AddrPort
}

// listen joins a multicast group on the interface n0.
func listen(t *testing.T, host *netns.Namespace, line string) *listener {
	t.Helper()
	l := &listener{t: t, line: netip.MustParseAddrPort(line)}
	check(t, host.Do(func() (err error) {
		if !l.line.Addr().IsMulticast() {
			l.conn, err = net.ListenUDP("udp4", &net.UDPAddr{Port: int(l.line.Port())})
			return err
		}
		device, err := net.InterfaceByName("n0")
		if err == nil {
			l.conn, err = net.ListenMulticastUDP("udp4", device, net.UDPAddrFromAddrPort(l.line))
		}
		return err
	}))
	t.Cleanup(func() { check(t, l.conn.Close()) })
	raw, err := l.conn.SyscallConn()
	check(t, errors.Join(err, l.conn.SetReadBuffer(4<<20)))
	check(t, raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_RECVTTL, 1) }))
	check(t, err)
	return l
}

type arrival struct {
	payload string
	from    netip.AddrPort
	ttl     int
}

// receive returns false if nothing arrives in time.
func (l *listener) receive(wait time.Duration) (arrival, bool) {
	l.t.Helper()
	var payload, control [bufferBytes]byte
	check(l.t, l.conn.SetReadDeadline(time.Now().Add(wait)))
	size, controlSize, _, from, err := l.conn.ReadMsgUDPAddrPort(payload[:], control[:])
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return arrival{}, false
	}
	check(l.t, err)
	_, ttl, _, err := unix.ParseOneSocketControlMessage(control[:controlSize])
	check(l.t, err)
	return arrival{string(payload[:size]), from, int(binary.NativeEndian.Uint32(ttl))}, true
}

func (l *listener) datagram(text string) []feed.Datagram {
	return []feed.Datagram{{To: l.line, Bytes: []byte(text)}}
}

// expectBatch sends a full batch of many sizes, which must all arrive from source with a TTL.
func (l *listener) expectBatch(s *Sender, source string, ttl int) {
	l.t.Helper()
	var batch []feed.Datagram
	due := map[arrival]bool{}
	from := netip.AddrPortFrom(netip.MustParseAddr(source), s.watcher.origin.port.number)
	for i := range feed.MaxBatch {
		payload := bytes.Repeat([]byte{byte(i + 1)}, 16+i*(1400-16)/(feed.MaxBatch-1))
		batch, due[arrival{string(payload), from, ttl}] = append(batch, feed.Datagram{To: l.line, Bytes: payload}), true
	}
	if failed := s.Send(batch); failed != 0 {
		l.t.Fatalf("%d datagrams to %v failed", failed, l.line)
	}
	for range batch {
		got, _ := l.receive(patience)
		if !due[got] {
			l.t.Fatalf("%v got %d bytes from %v with TTL %d; %d packets are due from %v with TTL %d", l.line, len(got.payload), got.from, got.ttl, len(due), from, ttl)
		}
		delete(due, got)
	}
}

// reach sends text again and again until it arrives.
func (l *lab) reach(s *Sender, to *listener, text string) (got arrival) {
	l.t.Helper()
	l.eventually(text+" to arrive", func() bool {
		s.Send(to.datagram(text))
		for more := true; more && got.payload != text; {
			got, more = to.receive(5 * time.Millisecond)
		}
		return got.payload == text
	})
	return got
}
