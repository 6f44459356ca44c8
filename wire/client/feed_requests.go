package client

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/curb/curb/wire/feed"
)

const (
	requestTimeout = 5 * time.Second
	queuedRequests = 16
)

// feedRequests talks to the request server on goroutines of its own, so that a
// slow one never keeps the subscriber from its lines. It connects when needed.
type feedRequests struct {
	addr    string
	queue   chan feed.Message
	errs    chan error
	stop    context.CancelFunc
	running sync.WaitGroup
}

func startFeedRequests(addr string) *feedRequests {
	ctx, stop := context.WithCancel(context.Background())
	f := &feedRequests{addr: addr, queue: make(chan feed.Message, queuedRequests), errs: make(chan error, 1), stop: stop}
	f.running.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case m := <-f.queue:
				f.converse(ctx, m)
			}
		}
	})
	return f
}

// send drops a request that finds the queue full. The reader asks again.
func (f *feedRequests) send(m feed.Message) {
	select {
	case f.queue <- m:
	default:
	}
}

func (f *feedRequests) fail(err error) {
	select {
	case f.errs <- fmt.Errorf("client: the feed's request server at %s: %w", f.addr, err):
	default:
	}
}

func (f *feedRequests) trouble() error {
	select {
	case err := <-f.errs:
		return err
	default:
		return nil
	}
}

func (f *feedRequests) close() {
	f.stop()
	f.running.Wait()
}

// converse sends m and later requests, for as long as one connection lasts.
func (f *feedRequests) converse(ctx context.Context, m feed.Message) {
	conn, err := (&net.Dialer{Timeout: requestTimeout}).DialContext(ctx, "tcp", f.addr)
	if err != nil {
		f.fail(err)
		return
	}
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	f.running.Go(func() { f.listen(conn); hangUp() })
	for seq := uint32(1); ; seq++ {
		now, packet := time.Now(), m.Append(make([]byte, feed.LenHeader))
		(&feed.Header{
			PktSize: uint16(len(packet)), DeliveryFlag: feed.DeliveryOriginal, NumberMsgs: 1, SeqNum: seq,
			SendTime: uint32(now.Unix()), SendTimeNS: uint32(now.Nanosecond()),
		}).Put(packet)
		_ = conn.SetWriteDeadline(now.Add(requestTimeout))
		if _, err := conn.Write(packet); err != nil {
			return
		}
		select {
		case <-ctx.Done():
			return
		case m = <-f.queue:
		}
	}
}

// listen answers heartbeats, and reports refusals that asking again will not cure.
func (f *feedRequests) listen(conn net.Conn) {
	var packet [feed.MaxPacketLen]byte
	for {
		if _, err := io.ReadFull(conn, packet[:2]); err != nil {
			return
		}
		size := min(max(int(binary.LittleEndian.Uint16(packet[:])), feed.LenHeader), len(packet))
		if _, err := io.ReadFull(conn, packet[2:size]); err != nil {
			return
		}
		var response feed.RequestResponse
		switch h, message, err := feed.Open(packet[:size]); {
		case err != nil:
			f.fail(err)
			return
		case h.DeliveryFlag == feed.DeliveryHeartbeat:
			f.send(&feed.HeartbeatResponse{SourceID: sourceID})
		case response.Decode(message) != nil:
		case response.Status != feed.RequestAccepted && response.Status != feed.RequestTooMany && response.Status != feed.RequestTooManyRefreshes:
			f.fail(fmt.Errorf("it refused a request: %v", response.Status))
		}
	}
}
