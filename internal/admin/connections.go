package admin

import (
	"context"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/curb/curb/internal/seats"
)

// requestGrace is the least time that a connection has to send its request, however many others
// arrive. It also sets the pace at which those are let in: at least half of maxConnections
// in each.
const requestGrace = 50 * time.Millisecond

// connections keeps the server within maxConnections, in a way that lets the operator in. A newcomer
// takes the place of the connection whose last request began longest ago, whether that is now idle,
// sending slowly or reading slowly. Only a request with the token keeps its place until it is answered.
type connections struct {
	room  *seats.Room
	seats sync.Map // by net.Conn
}

// seatKey finds a request's seat in its context.
type seatKey struct{}

// enter is the server's ConnContext.
func (c *connections) enter(ctx context.Context, conn net.Conn) context.Context {
	seat := c.room.Enter(seats.PeerOf(conn), func() { _ = conn.Close() })
	if seat == nil {
		_ = conn.Close()
		return ctx
	}
	c.seats.Store(conn, seat)
	return context.WithValue(ctx, seatKey{}, seat)
}

// follow is the server's ConnState.
func (c *connections) follow(conn net.Conn, state http.ConnState) {
	stored, seated := c.seats.Load(conn)
	if !seated {
		return
	}
	switch seat := stored.(*seats.Seat); state {
	case http.StateIdle:
		seat.Hold(false)
	case http.StateClosed:
		c.seats.Delete(conn)
		seat.Leave()
	}
}

// noteRequest follows a request's headers.
func noteRequest(r *http.Request, authorized bool) {
	seat, seated := r.Context().Value(seatKey{}).(*seats.Seat)
	if !seated {
		return
	}
	if seat.Touch(); authorized {
		seat.Trust()
		seat.Hold(true)
	}
}
