// Package linger closes connections without losing what was written to them.
//
// A socket that is closed while input is unread, or that gets input afterwards, resets its
// connection, and the kernel then throws away all that it has not yet delivered. One heartbeat from
// a client that reads slowly is enough. So a socket is first shut for writing only, and its input is
// read and discarded until the peer has closed too.
package linger

import (
	"context"
	"io"
	"net/netip"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/curb/curb/internal/seats"
)

// These apply once a Set is in a hurry.
const (
	// lookInterval is how often a socket is asked what it still holds.
	lookInterval = 20 * time.Millisecond
	// A peer that takes longer than promptTime to acknowledge everything is a slow reader. It may
	// have much left to read in its own socket, and a reset makes some systems discard even that. So
	// it is waited for until it has missed a heartbeat.
	promptTime, missedHeartbeat = 250 * time.Millisecond, 1500 * time.Millisecond
	// stuckTime is how long a peer may take nothing at all.
	stuckTime = 5 * time.Second
)

// Conn is a stream socket, as a net.Conn or an os.File, whose Close interrupts its other calls.
type Conn interface {
	io.ReadWriteCloser
	syscall.Conn
	SetDeadline(time.Time) error
}

// Limits bound what a Set holds. A socket that reaches one is closed as it is.
type Limits struct {
	// Sockets is how many may linger. The oldest of the source with the most makes room for another.
	Sockets int
	// Time is how long each may linger, and InputBytes how much it may send meanwhile.
	Time       time.Duration
	InputBytes int64
}

// Set is the sockets that linger, each on goroutines of its own. Any goroutine may call it.
type Set struct {
	limits  Limits
	room    *seats.Room
	hurried chan struct{}
	hurry   sync.Once
	open    sync.WaitGroup
}

// NewSet returns an empty set.
func NewSet(limits Limits) *Set {
	return &Set{limits: limits, room: seats.NewRoom(limits.Sockets, 0), hurried: make(chan struct{})}
}

// Close takes over a connection and the last bytes that it is owed, and returns at once.
func (s *Set) Close(conn Conn, from netip.Addr, last []byte) {
	s.open.Go(func() {
		ctx, cancel := context.WithTimeout(context.Background(), s.limits.Time)
		defer cancel()
		defer s.room.Enter(from, cancel).Leave()
		s.linger(ctx, &socket{conn: conn}, last)
	})
}

// Hurry is for a process that is about to exit. From now on a socket is closed as soon as its peer
// has everything, or has stopped taking any. Many a client never closes its own end.
func (s *Set) Hurry() { s.hurry.Do(func() { close(s.hurried) }) }

// Wait returns when no socket is left. No call of Close may be in progress, or follow.
func (s *Set) Wait() { s.open.Wait() }

func (s *Set) linger(ctx context.Context, c *socket, last []byte) {
	var talking sync.WaitGroup
	defer talking.Wait()
	defer c.conn.Close()
	_ = c.conn.SetDeadline(time.Time{})
	ctx, finish := context.WithCancel(ctx)
	defer finish()
	// The two go on side by side, since a peer may not read until it has finished sending.
	written := make(chan struct{})
	talking.Go(func() {
		defer close(written)
		c.writeLast(last)
	})
	talking.Go(func() {
		defer finish()
		_, _ = io.CopyN(&c.heard, c.conn, s.limits.InputBytes)
		<-written // with no more input to come, the kernel delivers the rest by itself
	})
	select {
	case <-ctx.Done():
	case <-s.hurried:
		c.awaitDelivery(ctx)
	}
}

// socket is one that lingers.
type socket struct {
	conn  Conn
	shut  atomic.Bool // all of its output is with the kernel
	heard discard
}

// discard counts the writes that it throws away.
type discard struct{ writes atomic.Uint64 }

func (d *discard) Write(p []byte) (int, error) {
	d.writes.Add(1)
	return len(p), nil
}

// control calls f with the socket's descriptor, unless it is closed.
func (c *socket) control(f func(fd int)) {
	if raw, err := c.conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { f(int(fd)) })
	}
}

func (c *socket) writeLast(last []byte) {
	if len(last) > 0 {
		_, _ = c.conn.Write(last) // a broken connection shows as the end of its input
	}
	c.control(func(fd int) { _ = syscall.Shutdown(fd, syscall.SHUT_WR) })
	c.shut.Store(true)
}

// undelivered returns how many bytes the kernel still holds for the peer. What is written to a Unix
// socket is with the peer at once.
func (c *socket) undelivered() (bytes int) {
	c.control(func(fd int) {
		addr, _ := syscall.Getsockname(fd)
		if _, local := addr.(*syscall.SockaddrUnix); !local {
			bytes = unacknowledged(fd)
		}
	})
	return bytes
}

// awaitDelivery returns when the peer has everything and has fallen silent, or when it is stuck.
func (c *socket) awaitDelivery(ctx context.Context) {
	looks := time.NewTicker(lookInterval)
	defer looks.Stop()
	began := time.Now()
	held, heard, moved, silence := c.undelivered(), c.heard.writes.Load(), began, time.Duration(0)
	for {
		select {
		case <-ctx.Done():
			return
		case <-looks.C:
		}
		shut, nowHeld, nowHeard := c.shut.Load(), c.undelivered(), c.heard.writes.Load()
		switch delivered := shut && nowHeld == 0; {
		case !delivered && nowHeld == held && time.Since(moved) >= stuckTime:
			return
		case !delivered && time.Since(began) >= promptTime:
			silence = missedHeartbeat
		case delivered && nowHeard != heard:
			moved = time.Now()
		case delivered && nowHeld == held && time.Since(moved) >= silence:
			return
		}
		if nowHeld != held {
			moved = time.Now()
		}
		held, heard = nowHeld, nowHeard
	}
}
