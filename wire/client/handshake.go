package client

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/curb/curb/wire/pillar"
)

// handshake takes a new link from Login to open streams, on the goroutine that
// called Dial or Reconnect.
type handshake struct {
	client      *Client
	link        *link
	loggedIn    bool
	tg, gt, ref pillar.StreamAvail  // the latest of each
	opened      pillar.OpenResponse // the answer to the latest Open
}

func (c *Client) connect(ctx context.Context, addr string, writerWait time.Duration) error {
	t, err := dialTransport(ctx, addr, c.config.silenceLimit)
	if err != nil {
		return err
	}
	h := handshake{client: c, link: newLink(t, c.config.silenceLimit)}
	abandon := func() error { return h.link.fail(fmt.Errorf("%w: %w", ErrDisconnected, ctx.Err())) }
	keep := context.AfterFunc(ctx, func() { _ = abandon() })
	err = h.run(writerWait)
	if !keep() && err == nil {
		err = abandon()
	}
	if err != nil {
		h.link.close(err)
		return err
	}
	c.link.Store(h.link)
	return nil
}

func (h *handshake) run(writerWait time.Duration) error {
	c := h.client
	if err := h.login(); err != nil {
		return err
	}
	resuming := c.link.Load() != nil
	if !resuming {
		c.tg, c.gt = h.tg.StreamID, h.gt.StreamID
		c.in.nextSeq = cmp.Or(c.config.StartSeq, h.gt.NextSeq)
		c.in.nextRef = 1
		c.reference.reset()
	}
	if c.tg != h.tg.StreamID || c.gt != h.gt.StreamID {
		return ErrNewDay
	}
	if c.in.nextSeq > h.gt.NextSeq {
		return fmt.Errorf("%w: we want GT from %d, but the gateway's next message is %d", ErrCannotResume, c.in.nextSeq, h.gt.NextSeq)
	}
	if err := h.readReference(); err != nil {
		return err
	}
	nextTG, err := h.openTG(writerWait)
	if err != nil {
		return err
	}
	if !resuming {
		c.history.startAt(nextTG)
	}
	older, newer, err := c.history.since(nextTG)
	if err != nil {
		return err
	}
	// GT opens last, so that its messages stay in the link's buffer for Receive.
	if err := h.openToRead(c.gt, c.in.nextSeq); err != nil {
		return err
	}
	return cmp.Or(h.link.write(older), h.link.write(newer))
}

func (h *handshake) login() error {
	config := &h.client.config
	login := pillar.Login{
		Username: pillar.NewUsername(config.User), Password: pillar.NewPassword(config.Password),
		MIC: pillar.NewMIC(config.MIC), Version: pillar.NewChar20(pillar.Version),
	}
	h.send(&login)
	if err := h.await("the login response", func() bool { return h.loggedIn }); err != nil {
		return err
	}
	go h.link.sendHeartbeats(config.heartbeatEvery)
	return h.await("the list of streams", func() bool {
		return h.tg.StreamID != 0 && h.gt.StreamID != 0 && h.ref.StreamID != 0
	})
}

// send leaves a failure to the read that follows, which may find the gateway's reason.
func (h *handshake) send(m pillar.Message) { _ = h.link.write(m.Append(nil)) }

// readReference leaves REF open, since it may grow during the day.
func (h *handshake) readReference() error {
	in, end := &h.client.in, h.ref.NextSeq
	if h.client.config.SkipReference {
		return nil
	}
	in.ref = h.ref.StreamID
	if err := h.openToRead(in.ref, in.nextRef); err != nil {
		return err
	}
	for in.nextRef < end {
		before := in.nextRef
		if err := h.await("reference data", func() bool { return in.nextRef > before }); err != nil {
			return err
		}
	}
	return nil
}

func (h *handshake) openToRead(stream pillar.StreamID, from uint64) error {
	if err := h.open(&pillar.Open{StreamID: stream, StartSeq: from, Access: pillar.AccessRead}); err != nil {
		return err
	}
	return h.refusal()
}

// openTG returns the sequence number that the gateway expects next.
func (h *handshake) openTG(writerWait time.Duration) (uint64, error) {
	request := pillar.Open{StreamID: h.tg.StreamID, Access: pillar.AccessWrite}
	if h.client.config.ThrottleReject {
		request.Access |= pillar.AccessThrottleReject
	}
	deadline := time.Now().Add(writerWait)
	for pause := firstBackOff; ; pause = min(2*pause, maxBackOff) {
		request.StartSeq = h.tg.NextSeq
		if err := h.open(&request); err != nil {
			return 0, err
		}
		status := h.opened.Status
		stale := status == pillar.StatusOutOfSequence // the last writer's messages were still arriving
		if !stale && status != pillar.StatusNoStreamPermission || time.Now().After(deadline) {
			return request.StartSeq, h.refusal()
		}
		if stale {
			h.tg.StreamID = 0
			if err := h.await("TG's sequence number", func() bool { return h.tg.StreamID != 0 }); err != nil {
				return 0, err
			}
		}
		// Refusals count towards the gateway's lock-out, so never retry at once.
		select {
		case <-h.link.failed:
			return 0, fmt.Errorf("%w: %w", h.link.failure(), h.refusal())
		case <-time.After(pause):
		}
	}
}

func (h *handshake) open(request *pillar.Open) error {
	h.opened = pillar.OpenResponse{}
	h.send(request)
	return h.await("the answer to an Open", func() bool { return h.opened.StreamID == request.StreamID })
}

func (h *handshake) refusal() error {
	if h.opened.Status == pillar.StatusOK {
		return nil
	}
	return &StatusError{Op: "opening " + h.opened.StreamID.Type().String() + " refused", Status: h.opened.Status}
}

// await handles frames until done, for the silence limit at most.
func (h *handshake) await(what string, done func() bool) error {
	limit := h.client.config.silenceLimit
	for start := time.Now(); !done(); {
		frame, err := h.link.nextFrame()
		switch {
		case err != nil:
		case frame != nil:
			err = h.handle(frame)
		case time.Since(start) > limit:
			err = fmt.Errorf("%w: waited %v for %s", ErrDisconnected, limit, what)
		default:
			err = h.link.fill(limit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (h *handshake) handle(frame []byte) error {
	switch t := pillar.TypeOf(frame); {
	case t == pillar.TypeLoginResponse && !h.loggedIn:
		var response pillar.LoginResponse
		if err := response.Decode(frame); err != nil {
			return malformed(frame, err)
		}
		if response.Status != pillar.StatusOK {
			return &StatusError{Op: "login refused", Status: response.Status}
		}
		h.loggedIn = true
		return nil
	case t == pillar.TypeOpenResponse:
		return malformed(frame, h.opened.Decode(frame))
	case t == pillar.TypeStreamAvail:
		return h.noteStream(frame)
	}
	return h.client.handleBackground(frame)
}

func (h *handshake) noteStream(frame []byte) error {
	var avail pillar.StreamAvail
	if err := avail.Decode(frame); err != nil {
		return malformed(frame, err)
	}
	switch avail.StreamID.Type() {
	case pillar.StreamTG:
		h.tg = avail
	case pillar.StreamGT:
		h.gt = avail
	case pillar.StreamREF:
		h.ref = avail
	}
	return nil
}
