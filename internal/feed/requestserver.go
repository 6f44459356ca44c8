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

	wire "github.com/curb/curb/wire/feed"
)

// The request server's limits.
const (
	maxConnections    = 64
	requestsPerSecond = 2000 // for each connection; more are read later
	// A connection that is silent for requestHeartbeat is sent one. It has
	// answerTimeout to answer, to finish a packet, or to take a response.
	requestHeartbeat = time.Minute
	answerTimeout    = 5 * time.Second
)

// ServeRequests answers subscribers until ctx ends, then closes the listener and
// every connection.
func (p *Publisher) ServeRequests(ctx context.Context, listener net.Listener) {
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	var serving sync.WaitGroup
	defer serving.Wait()
	seats := make(chan struct{}, maxConnections)
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil { // out of descriptors, most likely
			time.Sleep(50 * time.Millisecond)
			continue
		}
		select {
		case seats <- struct{}{}:
			serving.Go(func() {
				defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
				p.serve(ctx, &requester{conn: conn, in: bufio.NewReader(conn)})
				<-seats
				_ = conn.Close()
			})
		default:
			_ = conn.Close()
		}
	}
}

// requester is one connection, and belongs to its goroutine.
type requester struct {
	conn   net.Conn
	in     *bufio.Reader
	packet [wire.MaxPacketLen]byte
	sent   uint32
	// taken counts the messages since windowStart.
	taken       int
	windowStart time.Time
}

func (p *Publisher) serve(ctx context.Context, r *requester) {
	for {
		h, messages, err := r.read()
		if errors.Is(err, wire.ErrPacket) {
			p.requests.Add(1)
			p.refused.Add(1)
			_ = r.write(&wire.RequestResponse{RequestSeqNum: h.SeqNum, Status: wire.RequestBadMessage})
		}
		if err != nil {
			return
		}
		r.pace(ctx)
		for m, rest := wire.Next(messages); m != nil; m, rest = wire.Next(rest) {
			if wire.TypeOf(m) != wire.TypeHeartbeatResponse {
				response := p.Request(m)
				if response.RequestSeqNum = h.SeqNum; r.write(&response) != nil {
					return
				}
			}
			h.SeqNum++
		}
		r.taken += max(int(h.NumberMsgs), 1)
	}
}

func (r *requester) pace(ctx context.Context) {
	if r.taken < requestsPerSecond {
		return
	}
	select {
	case <-ctx.Done():
	case <-time.After(time.Until(r.windowStart.Add(time.Second))):
	}
	r.taken, r.windowStart = 0, time.Now()
}

func (r *requester) read() (h wire.Header, messages []byte, err error) {
	_ = r.conn.SetReadDeadline(time.Now().Add(requestHeartbeat))
	if _, err = r.in.Peek(1); errors.Is(err, os.ErrDeadlineExceeded) {
		err = r.write(nil)
	}
	if err != nil {
		return h, nil, err
	}
	_ = r.conn.SetReadDeadline(time.Now().Add(answerTimeout))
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
func (r *requester) write(response *wire.RequestResponse) error {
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
	_ = r.conn.SetWriteDeadline(now.Add(answerTimeout))
	_, err := r.conn.Write(packet)
	return err
}
