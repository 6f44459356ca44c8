// Package eventloop runs one pinned gnet event loop, and adds what a venue needs
// of it: a wake-up that does not allocate, a way to stop reading, a way to poll
// the sockets without sleeping, and a close that loses nothing.
package eventloop

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"reflect"
	"runtime"
	"sync/atomic"

	"github.com/panjf2000/gnet/v2"
	"github.com/panjf2000/gnet/v2/pkg/netpoll"
	"golang.org/x/sys/unix"

	"github.com/curb/curb/internal/linger"
	"github.com/curb/curb/internal/logs"
	"github.com/curb/curb/internal/seats"
)

// Handler is called on the loop's thread.
type Handler interface {
	// Enter is the first call, and Leave the last.
	Enter()
	Leave()
	// Woken follows Wake.
	Woken()
}

// Peer is called on the loop's thread about one connection.
type Peer interface {
	Opened(*Socket)
	// Received must take all of data, which is gone when it returns.
	Received(data []byte)
	// Closed follows a close by either end.
	Closed()
}

// Loop is one gnet event loop. Any goroutine may call it.
type Loop struct {
	gnet.BuiltinEventEngine
	// Lingering holds the sockets that have been closed, also after Stop.
	Lingering *linger.Set

	client  *gnet.Client
	handler Handler

	// gnet's own wake-up allocates, so the loop also reads one end of a socket
	// pair, and a byte written to the other wakes it.
	doorbell int
	asleep   atomic.Bool
	ringers  atomic.Int32 // calls of Wake that may write to doorbell

	// errands counts the connections that gnet has been asked to open or close, and a Stop.
	errands atomic.Int32
	tasks   gnet.EventLoop
	poller  *netpoll.Poller
	polling
}

// New returns a loop that has not started. Wake does nothing until it has.
func New() *Loop { return &Loop{doorbell: -1, Lingering: linger.NewSet(lingerLimits)} }

// Start starts the loop, which reads up to readBytes at a time.
func (l *Loop) Start(h Handler, readBytes int) (err error) {
	l.handler, l.buffer, l.busy = h, make([]byte, readBytes), make([]*Socket, 0, maxBusy)
	l.client, err = gnet.NewClient(l, gnet.WithNumEventLoop(1), gnet.WithReadBufferCap(readBytes),
		gnet.WithTCPNoDelay(gnet.TCPNoDelay), gnet.WithLogger(logger{logs.NewLimiter(slog.Default())}))
	if err != nil {
		return err
	}
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	if err != nil {
		return os.NewSyscallError("socketpair", err)
	}
	unix.CloseOnExec(pair[0])
	unix.CloseOnExec(pair[1])
	inner := os.NewFile(uintptr(pair[0]), "doorbell")
	defer inner.Close()
	l.doorbell = pair[1]
	conn, err := net.FileConn(inner)
	if err == nil {
		err = errors.Join(unix.SetNonblock(l.doorbell, true), l.client.Start())
	}
	if err == nil {
		err = l.enroll(conn, nil)
	}
	return err
}

// enroll gives gnet a connection. The doorbell has no Socket.
func (l *Loop) enroll(conn net.Conn, s *Socket) error {
	l.errands.Add(1)
	defer l.errands.Add(-1)
	_, err := l.client.EnrollContext(conn, s)
	return err
}

// Stop closes every connection and ends the loop. From now on Wake does nothing,
// and nobody may call Add.
func (l *Loop) Stop() error {
	l.errands.Add(1)
	err := l.client.Stop()
	// Once closed, the doorbell's number may be another file's. Each ringer has
	// at most one write left, which does not block.
	l.asleep.Store(false)
	for l.ringers.Load() != 0 {
		runtime.Gosched()
	}
	return errors.Join(err, unix.Close(l.doorbell))
}

// Add hands a connection to the loop, and returns after p.Opened.
func (l *Loop) Add(conn net.Conn, p Peer) error {
	_, tcp := conn.(*net.TCPConn)
	return l.enroll(conn, &Socket{loop: l, peer: p, tcp: tcp, from: seats.PeerOf(conn)})
}

// Wake makes the loop call Woken, unless it is between Awake and Asleep. Then it
// costs one load.
func (l *Loop) Wake() {
	if !l.asleep.Load() {
		return
	}
	l.ringers.Add(1)
	if l.asleep.Swap(false) {
		_, _ = send(l.doorbell, ring[:]) // if the pair is full, the loop will wake
	}
	l.ringers.Add(-1)
}

var ring [1]byte

// Awake, on the loop's thread, says that it is looking for work by itself.
func (l *Loop) Awake() {
	if l.asleep.Load() {
		l.asleep.Store(false)
	}
}

// Asleep, on the loop's thread, says that it needs waking. The caller must look
// for work once more afterwards.
func (l *Loop) Asleep() { l.asleep.Store(true) }

// OnOpen implements gnet.EventHandler.
func (l *Loop) OnOpen(c gnet.Conn) ([]byte, gnet.Action) {
	s, _ := c.Context().(*Socket)
	if s == nil {
		l.tasks, l.poller = c.EventLoop(), pollerOf(c)
		l.lookout.attach(l.poller)
		l.handler.Enter()
		return nil, gnet.None
	}
	s.conn, s.fd = c, c.Fd()
	s.setWatched(true)
	l.register(s)
	s.peer.Opened(s)
	return nil, gnet.None
}

func (l *Loop) register(s *Socket) {
	for len(l.sockets) <= s.fd {
		l.sockets = append(l.sockets, nil)
	}
	l.sockets[s.fd] = s
}

// OnTraffic implements gnet.EventHandler.
func (l *Loop) OnTraffic(c gnet.Conn) gnet.Action {
	l.overdue = false
	l.calls.Waits++ // gnet's, of which one can serve several reads
	l.calls.Reads++
	data, _ := c.Next(-1) // we never leave input with gnet, so this is its read buffer
	if s, _ := c.Context().(*Socket); s == nil {
		l.handler.Woken()
	} else if !s.closed {
		s.peer.Received(data)
	}
	// When gnet finds nothing to do, it yields to Go's scheduler before it sleeps. A pinned thread
	// then passes through another thread and back, which takes longer than a request. So the
	// sleep happens here, and gnet always finds something.
	if l.asleep.Load() && !l.Owed() {
		l.calls.Waits++
		l.lookout.await()
	}
	return gnet.None
}

// pollerOf returns the poller of a connection's loop. gnet exports the type but
// not the field, and has no other way to stop reading; a test pins this down.
func pollerOf(c gnet.Conn) *netpoll.Poller {
	field := reflect.ValueOf(c.EventLoop()).Elem().FieldByName("poller")
	if field.Type() != reflect.TypeFor[*netpoll.Poller]() {
		panic("eventloop: this version of gnet keeps its poller elsewhere")
	}
	return (*netpoll.Poller)(field.UnsafePointer())
}

// logger passes on gnet's warnings and errors, some of which a client can cause.
type logger struct{ limiter *logs.Limiter }

func (logger) Debugf(string, ...any) {}
func (logger) Infof(string, ...any)  {}
func (l logger) Warnf(format string, args ...any) {
	l.limiter.Warn("gnet: " + fmt.Sprintf(format, args...))
}
func (l logger) Errorf(format string, args ...any) { l.Warnf(format, args...) }
func (logger) Fatalf(format string, args ...any)   { slog.Error("gnet: " + fmt.Sprintf(format, args...)) }
