package bench

import (
	"encoding/binary"
	"errors"
	"net"

	"github.com/curb/curb/internal/gateway"
	"github.com/curb/curb/internal/transport/eventloop"
	"github.com/curb/curb/pin"
	"github.com/curb/curb/wire/pillar"
)

// echo is the server for the TCP floor. It takes one client through Pillar's login,
// and then sends each message straight back. It runs on the same kind of event loop
// as the venue, so that the two differ only in the venue's own work.
//
// The eventloop methods run on the loop's goroutine. The goroutine that called
// startEcho calls stop.
type echo struct {
	listener net.Listener
	events   *eventloop.Loop
	socket   *eventloop.Socket
	cpu      int
	spins    bool
	unpin    func()
	// added is closed when the goroutine that accepts the client has finished.
	added chan struct{}
	// in holds the start of a message whose rest has not arrived, and out the
	// replies to one read.
	in, out []byte
}

// echoStream returns the id of one of the Pillar streams that the echo pretends to
// have.
func echoStream(kind pillar.StreamType) pillar.StreamID { return pillar.NewStreamID(kind, 1, 1) }

// startEcho starts an echo on a free loopback port. The caller passes the CPU of
// the venue's event loop and whether that loop spins, so that the echo can do the
// same.
func startEcho(cpu int, spins bool) (*echo, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	e := &echo{listener: listener, events: eventloop.New(), cpu: cpu, spins: spins, unpin: func() {}, added: make(chan struct{})}
	if err := e.events.Start(e, gateway.ReadBytes); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	go func() {
		defer close(e.added)
		if conn, err := listener.Accept(); err == nil {
			_ = e.events.Add(conn, e) // the client reports a failure as a broken connection
		}
	}()
	return e, nil
}

func (e *echo) stop() {
	_ = e.listener.Close()
	<-e.added
	_ = e.events.Stop()
}

// Enter implements eventloop.Handler.
func (e *echo) Enter() {
	if e.cpu != pin.NoCPU {
		// The error is ignored, because the venue's loop was already pinned to this
		// CPU.
		e.unpin, _ = pin.Thread(e.cpu)
	}
	e.Woken()
}

// Leave implements eventloop.Handler.
func (e *echo) Leave() { e.unpin() }

// Woken implements eventloop.Handler. To spin as the venue's loop does, it wakes
// the loop again at once, so that the loop never sleeps in the kernel.
func (e *echo) Woken() {
	if e.spins {
		e.events.Asleep()
		e.events.Wake()
	}
}

// Opened implements eventloop.Peer.
func (e *echo) Opened(socket *eventloop.Socket) { e.socket = socket }

// Closed implements eventloop.Peer.
func (*echo) Closed() {}

// Received implements eventloop.Peer. The client has one message in flight, so
// neither buffer grows, and a write is never short.
func (e *echo) Received(data []byte) {
	if len(e.in) > 0 {
		data = append(e.in, data...)
	}
	e.out = e.out[:0]
	for {
		frame, rest, _ := pillar.Split(data, pillar.MaxFrameLen)
		if frame == nil {
			break
		}
		e.answer(frame)
		data = rest
	}
	if e.in = append(e.in[:0], data...); len(e.out) > 0 {
		_, _ = e.socket.Write(e.out)
	}
}

// answer appends the reply to one frame to e.out. It accepts any login and any
// request to open a stream. An application message is returned with its stream id
// changed to that of the gateway-to-trader stream, where the client expects
// replies.
func (e *echo) answer(frame []byte) {
	var open pillar.Open
	switch {
	case pillar.TypeOf(frame) == pillar.TypeSeqMsg:
		binary.LittleEndian.PutUint64(frame[pillar.LenHeader:], uint64(echoStream(pillar.StreamGT)))
		e.out = append(e.out, frame...)
	case pillar.TypeOf(frame) == pillar.TypeLogin:
		e.out = (&pillar.LoginResponse{}).Append(e.out)
		for _, kind := range []pillar.StreamType{pillar.StreamTG, pillar.StreamGT, pillar.StreamREF} {
			e.out = (&pillar.StreamAvail{StreamID: echoStream(kind), NextSeq: 1}).Append(e.out)
		}
	case open.Decode(frame) == nil:
		e.out = (&pillar.OpenResponse{StreamID: open.StreamID, Access: open.Access}).Append(e.out)
	}
}
