package feed

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"github.com/curb/curb/internal/linger"
	"github.com/curb/curb/internal/seats"
	wire "github.com/curb/curb/wire/feed"
)

// The request server's limits.
const (
	maxConnections = 64
	// requestGrace is the least time that a connection has to make a request, however many others arrive.
	requestGrace      = 50 * time.Millisecond
	requestsPerSecond = 2000 // for each connection; more are read later
	// A connection that is silent for requestHeartbeat is sent one. It has
	// answerTimeout to answer, to finish a packet, or to take a response.
	requestHeartbeat = time.Minute
	answerTimeout    = 5 * time.Second
)

// closingLimits bound the connections that have been closed, and may have responses yet to read.
var closingLimits = linger.Limits{Sockets: maxConnections, Time: answerTimeout, InputBytes: 1 << 20}

// ServeRequests answers subscribers until ctx ends, then closes the listener and
// every connection. The listener must be TCP's. When the server is full, a new
// connection takes the place of an idle one.
func (p *Publisher) ServeRequests(ctx context.Context, listener net.Listener) {
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	room, closing := seats.NewRoom(maxConnections, requestGrace), linger.NewSet(closingLimits)
	var serving sync.WaitGroup
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			break
		} else if err != nil { // out of descriptors, most likely
			time.Sleep(50 * time.Millisecond)
			continue
		}
		stay, end := context.WithCancel(ctx)
		r := &requester{conn: conn, in: bufio.NewReader(conn), stay: stay, seat: room.Enter(seats.PeerOf(conn), end)}
		serving.Go(func() {
			var interrupting sync.WaitGroup
			interrupting.Go(r.interrupt)
			p.serve(r)
			end()
			interrupting.Wait()
			r.seat.Leave()
			closing.Close(conn.(*net.TCPConn), seats.PeerOf(conn), r.unwritten)
		})
	}
	closing.Hurry()
	serving.Wait()
	closing.Wait()
}

// requester is one connection, and belongs to its goroutine.
type requester struct {
	conn net.Conn
	in   *bufio.Reader
	seat *seats.Seat
	// stay ends when the seat is lost or the server stops.
	stay context.Context
	// unwritten is what the connection did not take in time. Nothing is read after that, so it holds
	// the responses to one packet at most.
	unwritten []byte
	packet    [wire.MaxPacketLen]byte
	sent      uint32
	// taken counts the messages since windowStart.
	taken       int
	windowStart time.Time
}

// interrupt ends the read or write in progress when the connection's stay ends.
func (r *requester) interrupt() {
	<-r.stay.Done()
	_ = r.conn.SetDeadline(time.Now())
}

// allow sets a deadline, unless that would undo interrupt's.
func (r *requester) allow(set func(time.Time) error, d time.Duration) {
	if _ = set(time.Now().Add(d)); r.stay.Err() != nil {
		_ = set(time.Now())
	}
}

func (p *Publisher) serve(r *requester) {
	for r.stay.Err() == nil && r.unwritten == nil {
		h, messages, err := r.read()
		if errors.Is(err, wire.ErrPacket) {
			p.requests.Add(1)
			p.refused.Add(1)
			r.write(&wire.RequestResponse{RequestSeqNum: h.SeqNum, Status: wire.RequestBadMessage})
		}
		if err != nil {
			return
		}
		r.seat.Touch()
		r.pace()
		for m, rest := wire.Next(messages); m != nil; m, rest = wire.Next(rest) {
			if wire.TypeOf(m) != wire.TypeHeartbeatResponse {
				response := p.Request(m)
				if response.RequestSeqNum = h.SeqNum; response.Status == wire.RequestAccepted {
					r.seat.Trust()
				}
				r.write(&response)
			}
			h.SeqNum++
		}
		r.taken += max(int(h.NumberMsgs), 1)
	}
}

func (r *requester) pace() {
	if r.taken < requestsPerSecond {
		return
	}
	select {
	case <-r.stay.Done():
	case <-time.After(time.Until(r.windowStart.Add(time.Second))):
	}
	r.taken, r.windowStart = 0, time.Now()
}

func (r *requester) read() (h wire.Header, messages []byte, err error) {
	r.allow(r.conn.SetReadDeadline, requestHeartbeat)
	if _, err = r.in.Peek(1); errors.Is(err, os.ErrDeadlineExceeded) && r.stay.Err() == nil {
		r.write(nil)
	} else if err != nil {
		return h, nil, err
	}
	r.allow(r.conn.SetReadDeadline, answerTimeout)
	start, err := r.in.Peek(2)
	if err != nil {
		return h, nil, err
	}
	size := int(binary.LittleEndian.Uint16(start))
	if size < wire.LenHeader || size > wire.MaxPacketLen {
		return h, nil, wire.ErrPacket
	}
	if _, err := io.ReadFull(r.in, r.packet[:size]); err != nil {
		return h, nil, err
	}
	return wire.Open(r.packet[:size])
}

// write sends a response, or for nil a heartbeat.
func (r *requester) write(response *wire.RequestResponse) {
	now := time.Now()
	packet := make([]byte, wire.LenHeader, wire.LenHeader+wire.LenRequestResponse)
	h := wire.Header{DeliveryFlag: wire.DeliveryHeartbeat, SeqNum: r.sent + 1}
	if response != nil {
		packet, h.DeliveryFlag, h.NumberMsgs = response.Append(packet), wire.DeliveryOriginal, 1
		r.sent++
	}
	h.PktSize = uint16(len(packet))
	h.SendTime, h.SendTimeNS = splitTime(now.UnixNano())
	h.Put(packet)
	if r.unwritten == nil {
		r.allow(r.conn.SetWriteDeadline, answerTimeout)
		n, _ := r.conn.Write(packet)
		packet = packet[n:]
	}
	r.unwritten = append(r.unwritten, packet...)
}
