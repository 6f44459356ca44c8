package transport

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"syscall"

	"github.com/curb/curb/internal/seats"
)

// socket is a TCP or Unix connection.
type socket interface {
	net.Conn
	syscall.Conn
}

// visitor is a connection in the Lobby, and its gateway.Visitor.
type visitor struct {
	socket
	from netip.Addr
	seat *seats.Seat
	// stay ends, and closes the connection, when the lobby is shut or the seat is lost.
	stay context.Context
	end  context.CancelFunc
	// keep reports whether it was in time to stop that close.
	keep func() bool
}

func newVisitor(open context.Context, conn socket, room *seats.Room) *visitor {
	v := &visitor{socket: conn, from: seats.PeerOf(conn)}
	v.stay, v.end = context.WithCancel(open)
	v.keep = context.AfterFunc(v.stay, func() { _ = conn.Close() })
	v.seat = room.Enter(v.from, v.end)
	return v
}

// leave takes the connection out of the lobby, and reports whether it is still open.
func (v *visitor) leave() bool {
	defer v.end()
	v.seat.Leave()
	return v.keep()
}

// Queue implements gateway.Visitor.
func (v *visitor) Queue() context.Context {
	v.seat.Leave()
	return v.stay
}

// Gone implements gateway.Visitor. TCP does not tell a client that has closed from one that has only
// shut its own side. But if that one has sent nothing after its login, it can never open a stream.
func (v *visitor) Gone() bool {
	gone := true
	if raw, err := v.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			n, _, err := syscall.Recvfrom(int(fd), make([]byte, 1), syscall.MSG_PEEK|syscall.MSG_DONTWAIT)
			gone = n <= 0 && !errors.Is(err, syscall.EAGAIN) && !errors.Is(err, syscall.EINTR)
		})
	}
	return gone
}
