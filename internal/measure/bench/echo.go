package bench

import (
	"errors"
	"net"
	"sync/atomic"

	"github.com/curb/curb/internal/gateway"
	"github.com/curb/curb/internal/transport/eventloop"
	"github.com/curb/curb/pin"
	"github.com/curb/curb/wire/pillar"
)

// echo is the server for the TCP floor. It takes clients through Pillar's login,
// and then acknowledges each request without acting on it. It runs on the same kind
// of event loop as the venue, so that the two differ only in the venue's own work.
//
// The eventloop methods run on the loop's goroutine. The goroutine that called
// startEcho calls the rest.
type echo struct {
	listener net.Listener
	events   *eventloop.Loop
	cpu      int
	spins    bool
	unpin    func()
	// accepting is closed when the goroutine that accepts clients has finished.
	accepting chan struct{}
	// asked is set while calls waits for the loop to send its counts on told.
	asked atomic.Bool
	told  chan eventloop.Calls
}

// startEcho starts an echo on a free loopback port. The caller passes the CPU of
// the venue's event loop and whether that loop polls, so that the echo can do the
// same.
func startEcho(cpu int, spins bool) (*echo, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	e := &echo{
		listener: listener, events: eventloop.New(), cpu: cpu, spins: spins, unpin: func() {},
		accepting: make(chan struct{}), told: make(chan eventloop.Calls),
	}
	if err := e.events.Start(e, gateway.ReadBytes); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	go func() {
		defer close(e.accepting)
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_ = e.events.Add(conn, &echoPeer{echo: e}) // the client reports a failure as a broken connection
		}
	}()
	return e, nil
}

// calls returns the loop's counts of system calls. The echo must be one that spins.
func (e *echo) calls() eventloop.Calls {
	e.asked.Store(true)
	return <-e.told
}

func (e *echo) stop() {
	_ = e.listener.Close()
	<-e.accepting
	_ = e.events.Stop()
}

// Enter implements eventloop.Handler.
func (e *echo) Enter() {
	if e.cpu != pin.NoCPU {
		// The error is ignored, because the venue's loop was already pinned to this
		// CPU.
		e.unpin, _ = pin.Thread(e.cpu)
	}
	e.rest()
}

// Leave implements eventloop.Handler.
func (e *echo) Leave() { e.unpin() }

// Woken implements eventloop.Handler. It polls until gnet has work of its own.
func (e *echo) Woken() {
	for e.spins && !e.events.Owed() {
		if e.events.Poll(); e.asked.Load() {
			e.asked.Store(false)
			e.told <- e.events.Calls()
		}
	}
	e.rest()
}

func (e *echo) rest() {
	if e.events.Asleep(); e.spins {
		e.events.Wake()
	}
}

// echoPeer is one client of an echo.
type echoPeer struct {
	*echo
	socket *eventloop.Socket
	// in holds the start of a message whose rest has not arrived, and out the
	// replies to one read.
	in, out []byte
}

// echoStream returns the id of one of the Pillar streams that the echo pretends to
// have.
func echoStream(kind pillar.StreamType) pillar.StreamID { return pillar.NewStreamID(kind, 1, 1) }

// Opened implements eventloop.Peer.
func (p *echoPeer) Opened(socket *eventloop.Socket) { p.socket = socket }

// Closed implements eventloop.Peer.
func (*echoPeer) Closed() {}

// Received implements eventloop.Peer. The benchmarks' clients have no more in flight
// than a socket's buffers hold, so a write is never short.
func (p *echoPeer) Received(data []byte) {
	if len(p.in) > 0 {
		data = append(p.in, data...)
	}
	p.out = p.out[:0]
	for {
		frame, rest, _ := pillar.Split(data, pillar.MaxFrameLen)
		if frame == nil {
			break
		}
		p.answer(frame)
		data = rest
	}
	if p.in = append(p.in[:0], data...); len(p.out) > 0 {
		_, _ = p.socket.Write(p.out)
	}
}

// answer appends the reply to one frame to p.out. It accepts any login and any
// request to open a stream, and answers a heartbeat with another.
func (p *echoPeer) answer(frame []byte) {
	var request pillar.SeqMsg
	var open pillar.Open
	switch {
	case request.Decode(frame) == nil:
		p.acknowledge(&request)
	case pillar.TypeOf(frame) == pillar.TypeHeartbeat:
		p.out = append(p.out, frame...)
	case pillar.TypeOf(frame) == pillar.TypeLogin:
		p.out = (&pillar.LoginResponse{}).Append(p.out)
		for _, kind := range []pillar.StreamType{pillar.StreamTG, pillar.StreamGT, pillar.StreamREF} {
			p.out = (&pillar.StreamAvail{StreamID: echoStream(kind), NextSeq: 1}).Append(p.out)
		}
	case open.Decode(frame) == nil:
		p.out = (&pillar.OpenResponse{StreamID: open.StreamID, Access: open.Access}).Append(p.out)
	}
}

// acknowledge answers an order or a cancel with an acknowledgement that has only its
// ClOrdID.
func (p *echoPeer) acknowledge(request *pillar.SeqMsg) {
	var order pillar.EqNewOrderOrCancelReplace
	var cancel pillar.EqOrderCancelRequest
	ack := pillar.EqOrderAck{AckType: pillar.AckNewInterest}
	if order.Decode(request.Payload) == nil {
		ack.ClOrdID = order.ClOrdID
	} else if cancel.Decode(request.Payload) == nil {
		ack.ClOrdID = cancel.ClOrdID
	}
	at := len(p.out)
	p.out = ack.Append(append(p.out, make([]byte, pillar.LenSeqMsg)...))
	pillar.PutSeqHeader(p.out[at:], echoStream(pillar.StreamGT), request.Seq, 0, len(p.out)-at-pillar.LenSeqMsg)
}
