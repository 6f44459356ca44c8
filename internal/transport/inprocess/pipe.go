// Package inprocess connects a client to the gateway with no socket in between, for the fault
// simulator and for tests.
package inprocess

import (
	"math"

	"github.com/curb/curb/internal/command"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/gateway"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// Pipe is a logged-in connection whose bytes move only when they are told to.
// The goroutine that steps the engine calls it.
type Pipe struct {
	// Window is how many unread bytes it holds before the gateway's writes fall
	// short.
	Window int
	// Paused and Closed are what the gateway has asked for.
	Paused, Closed bool

	loop     *gateway.Loop
	conn     *gateway.Conn
	up, down []byte
}

// Connect logs a session in with Pillar Stream, at whichever of a venue's loops serves it.
func Connect(loops []*gateway.Loop, id venue.SessionID) *Pipe {
	p := &Pipe{Window: math.MaxInt, loop: loops[command.LoopOf(id, len(loops))], conn: pillarentry.NewConn()}
	p.loop.Attach(p.conn, transport{p}, id)
	return p
}

// transport is the gateway's end of a Pipe.
type transport struct{ *Pipe }

func (t transport) Write(b []byte) (int, error) {
	if t.Closed {
		panic("inprocess: the gateway wrote to a closed connection")
	}
	n := max(min(len(b), t.Window-len(t.down)), 0)
	t.down = append(t.down, b[:n]...)
	return n, nil
}

func (t transport) Pause(paused bool) { t.Paused = paused }

// Close keeps the last bytes whatever the window, as a socket that lingers does.
func (t transport) Close(last []byte) { t.down, t.Closed = append(t.down, last...), true }

// Send queues messages for the gateway.
func (p *Pipe) Send(messages ...pillar.Message) {
	for _, m := range messages {
		p.up = m.Append(p.up)
	}
}

// SendBytes queues anything for the gateway.
func (p *Pipe) SendBytes(b []byte) { p.up = append(p.up, b...) }

// Deliver gives the gateway up to n queued bytes, and returns how many it took.
func (p *Pipe) Deliver(n int) int {
	if n = min(n, len(p.up), gateway.ReadBytes); n == 0 || p.Paused || p.Closed {
		return 0
	}
	data := p.up[:n]
	p.up = p.up[n:]
	p.loop.Receive(p.conn, data)
	clear(data) // a real transport reuses its buffer
	return n
}

// Next returns the gateway's next whole frame, or nil.
func (p *Pipe) Next() []byte {
	frame, rest, err := pillar.Split(p.down, pillar.MaxFrameLen)
	if err != nil {
		panic("inprocess: the gateway wrote a malformed frame")
	}
	p.down = rest
	return frame
}

// Loop returns the loop that serves the connection.
func (p *Pipe) Loop() *gateway.Loop { return p.loop }

// EndInput shuts the client's side of the connection. What Deliver has not moved is lost.
func (p *Pipe) EndInput() {
	p.up = nil
	p.loop.EndInput(p.conn)
}

// HangUp ends the connection from the client's side.
func (p *Pipe) HangUp() {
	p.Closed = true
	p.loop.Detach(p.conn)
}
