package client

import (
	"cmp"
	"fmt"
	"time"

	"github.com/curb/curb/wire/pillar"
)

const (
	sendBufferBytes = 64 << 10
	maxPayloadBytes = pillar.MaxFrameLen - pillar.LenSeqMsg
)

// sender is the state of the sending goroutine.
type sender struct {
	batch       []byte    // frames not yet flushed
	batchNanos  int64     // their timestamp: one clock reading serves the batch
	checkedAt   time.Time // when the time of day was last read
	nextSeq     uint64
	lastClOrdID uint64

	mpid        pillar.MPID
	marketMaker pillar.MarketMaker
	subID       pillar.SubID
}

func newSender(c *Client) sender {
	return sender{
		batch:       prefaulted(sendBufferBytes, sendBufferBytes),
		nextSeq:     c.history.nextSeq,
		lastClOrdID: uint64(time.Now().UnixNano()),
		mpid:        pillar.NewMPID(cmp.Or(c.config.MPID, c.reference.firstMPID)),
		marketMaker: pillar.NewMarketMaker(cmp.Or(c.config.MarketMaker, c.reference.firstMarketMaker)),
		subID:       pillar.NewSubID(c.config.SubID),
	}
}

// NextClOrdID returns a new id, one above the last. Ids start from the clock's
// nanoseconds at Dial, so they stay unique across restarts unless the clock is
// set back.
func (c *Client) NextClOrdID() uint64 {
	c.out.lastClOrdID++
	return c.out.lastClOrdID
}

// Send buffers an application message as it is, flushing first if the 64 KiB
// buffer is full. An error means that this message was not taken. Go moves m to
// the heap, so reuse one value to avoid allocating.
func (c *Client) Send(m pillar.Message) error {
	if n := m.Len(); n > maxPayloadBytes {
		return fmt.Errorf("%w: %d bytes is over the limit of %d", ErrBadMessage, n, maxPayloadBytes)
	}
	b, err := c.begin()
	if err != nil {
		return err
	}
	c.commit(m.Append(b))
	return nil
}

// SendRaw is Send for one message that is already encoded.
func (c *Client) SendRaw(message []byte) error {
	if frame, rest, _ := pillar.Split(message, maxPayloadBytes); frame == nil || len(rest) > 0 {
		return fmt.Errorf("%w: %d bytes are not one message of up to %d", ErrBadMessage, len(message), maxPayloadBytes)
	}
	b, err := c.begin()
	if err != nil {
		return err
	}
	c.commit(append(b, message...))
	return nil
}

// begin returns the batch with a gap for a header and room for any message.
func (c *Client) begin() ([]byte, error) {
	out := &c.out
	if len(out.batch)+pillar.MaxFrameLen > sendBufferBytes {
		if err := c.Flush(); err != nil {
			return nil, err
		}
	}
	if len(out.batch) == 0 {
		out.batchNanos = out.timeOfDay()
	}
	return out.batch[:len(out.batch)+pillar.LenSeqMsg], nil
}

// timeOfDay counts from a recent reading, because time.Now reads two clocks and
// time.Since only one.
func (out *sender) timeOfDay() int64 {
	const recheckAfter = 100 * time.Millisecond
	since := time.Since(out.checkedAt)
	if since >= recheckAfter {
		out.checkedAt, since = time.Now(), 0
	}
	return out.checkedAt.UnixNano() + int64(since)
}

// commit takes what begin returned, with one message appended.
func (c *Client) commit(batch []byte) {
	out := &c.out
	frame := batch[len(out.batch):]
	pillar.PutSeqHeader(frame, c.tg, out.nextSeq, out.batchNanos, len(frame)-pillar.LenSeqMsg)
	out.batch = batch
	out.nextSeq++
}

// Flush writes the buffered messages, blocking while the gateway is behind.
//
// Never send messages again after an error: the Client keeps them, and a
// Reconnect followed by a Flush delivers them once. With Config.AutoReconnect a
// broken connection is no error here until the resend buffer is full; the next
// Receive or Poll reconnects and resends.
func (c *Client) Flush() error {
	out := &c.out
	if len(out.batch) == 0 {
		return nil
	}
	c.flushing.Lock()
	defer c.flushing.Unlock()
	l, batch := c.link.Load(), out.batch
	err := cmp.Or(c.stopped, l.failure())
	connected := err == nil
	if connected {
		err = l.write(batch) // first, since the copy below can miss the cache
	}
	if !c.history.keep(batch, out.nextSeq, connected) {
		return fmt.Errorf("client: the resend buffer is full: %w", err)
	}
	out.batch = batch[:0]
	if err != nil && c.stopped == nil && c.config.AutoReconnect && transient(err) {
		return nil
	}
	return err
}
