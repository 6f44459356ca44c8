package client

import (
	"context"
	"fmt"
	"time"

	"github.com/curb/curb/wire/pillar"
)

// receiver is the state of the receiving goroutine.
type receiver struct {
	nextSeq uint64 // on GT
	ref     pillar.StreamID
	nextRef uint64
	err     error // repeated until a Reconnect succeeds
	reply   Reply
}

// NextSeq returns the sequence number of the next reply. A later process can
// carry on from it with Config.StartSeq.
func (c *Client) NextSeq() uint64 { return c.in.nextSeq }

// Receive returns the next GT message, or ErrTimeout after about timeout, which
// the kernel rounds up to its tick. The Reply is valid until the next Receive,
// Poll or Reconnect. Any other error repeats until a Reconnect succeeds.
func (c *Client) Receive(timeout time.Duration) (*Reply, error) {
	reply, err := c.next(max(timeout, 0))
	if reply == nil && err == nil {
		return nil, ErrTimeout
	}
	return reply, err
}

// Poll is Receive without the wait: it returns nil, nil if no message is ready.
func (c *Client) Poll() (*Reply, error) { return c.next(0) }

func (c *Client) next(timeout time.Duration) (*Reply, error) {
	var start time.Time // read only if there is a wait
	for reads := 0; c.in.err == nil; reads++ {
		l := c.link.Load()
		reply, err := c.nextBuffered(l)
		if reply != nil {
			return reply, nil
		}
		wait := timeout
		if timeout > 0 && reads == 0 {
			start = time.Now()
		} else if timeout > 0 {
			wait -= time.Since(start)
		}
		if err == nil {
			if reads > 0 && wait <= 0 {
				return nil, nil
			}
			err = l.fill(wait)
		}
		if err != nil {
			c.recoverFrom(l, err)
		}
	}
	return nil, c.in.err
}

// recoverFrom reconnects if that is allowed and may help, and otherwise stops
// both directions with the cause.
func (c *Client) recoverFrom(l *link, cause error) {
	l.close(cause)
	if c.life.Err() != nil {
		cause = ErrClosed
	}
	if c.config.AutoReconnect && transient(cause) {
		_ = c.Reconnect(context.Background()) // leaves its error in c.in.err
		return
	}
	c.flushing.Lock()
	defer c.flushing.Unlock()
	c.stopped, c.in.err = cause, cause
}

// nextBuffered returns the next GT message that has been read already, or nil.
func (c *Client) nextBuffered(l *link) (*Reply, error) {
	for {
		frame, err := l.nextFrame()
		if frame == nil {
			return nil, err
		}
		var m pillar.SeqMsg
		if m.Decode(frame) != nil || m.StreamID != c.gt {
			if err := c.handleBackground(frame); err != nil {
				return nil, err
			}
			continue
		}
		if m.Seq != c.in.nextSeq {
			return nil, outOfSequence(m.StreamID, m.Seq, c.in.nextSeq)
		}
		c.in.nextSeq++
		r := &c.in.reply
		r.Seq, r.Timestamp, r.Type, r.Raw = m.Seq, m.Timestamp, pillar.TypeOf(m.Payload), m.Payload
		return r, nil
	}
}

// handleBackground takes every frame but GT's. It skips unknown session
// messages, which a newer gateway may send.
func (c *Client) handleBackground(frame []byte) error {
	switch pillar.TypeOf(frame) {
	case pillar.TypeSeqMsg:
		return c.handleReference(frame)
	case pillar.TypeStreamAvail:
		var m pillar.StreamAvail
		err := m.Decode(frame)
		if err == nil && m.StreamID.Type() == pillar.StreamTG && m.StreamID != c.tg {
			return ErrNewDay
		}
		return malformed(frame, err)
	case pillar.TypeLoginResponse:
		var m pillar.LoginResponse
		if err := m.Decode(frame); err != nil {
			return malformed(frame, err)
		}
		return &StatusError{Op: "dropped by the gateway", Status: m.Status}
	case pillar.TypeCloseResponse:
		var m pillar.CloseResponse
		if err := m.Decode(frame); err != nil {
			return malformed(frame, err)
		}
		return &StatusError{Op: m.StreamID.Type().String() + " closed by the gateway", Status: m.Status}
	}
	return nil
}

func (c *Client) handleReference(frame []byte) error {
	var m pillar.SeqMsg
	if err := m.Decode(frame); err != nil {
		return malformed(frame, err)
	}
	if m.StreamID != c.in.ref {
		return fmt.Errorf("%w: a message on stream %v, which is not open", ErrProtocol, m.StreamID)
	}
	if m.Seq != c.in.nextRef {
		return outOfSequence(m.StreamID, m.Seq, c.in.nextRef)
	}
	if err := c.reference.apply(m.Payload); err != nil {
		return malformed(m.Payload, err)
	}
	c.in.nextRef++
	return nil
}

func outOfSequence(stream pillar.StreamID, got, want uint64) error {
	return fmt.Errorf("%w: got %v message %d, expected %d", ErrSequence, stream.Type(), got, want)
}

// malformed wraps the result of decoding message; nil stays nil.
func malformed(message []byte, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %v of %d bytes: %w", ErrProtocol, pillar.TypeOf(message), len(message), err)
}
