package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

const (
	feedWait      = time.Millisecond
	answerTimeout = 10 * time.Second
	// retryDelay keeps a quote that the venue refuses from being sent in a loop.
	retryDelay = time.Second
)

// maker belongs to one goroutine.
type maker struct {
	session    *client.Client
	books      *client.Subscriber
	out        io.Writer
	underlying uint32
	series     []*series
	byIndex    map[uint32]*series
}

func newMaker(session *client.Client, books *client.Subscriber, name string, out io.Writer) (*maker, error) {
	underlying, _ := session.Reference().Symbol(name)
	m := &maker{session: session, books: books, out: out, underlying: underlying.ID, byIndex: map[uint32]*series{}}
	for _, terms := range session.Reference().AllSeries() {
		if terms.UnderlyingID == underlying.ID {
			s := &series{Series: terms}
			m.series, m.byIndex[s.Index] = append(m.series, s), s
		}
	}
	if len(m.series) == 0 {
		return nil, fmt.Errorf("ARCO lists no series on %q", name)
	}
	return m, nil
}

// trade quotes until ctx ends, across any number of connections.
func (m *maker) trade(ctx context.Context) error {
	for {
		err := m.quoteWhileConnected(ctx)
		if !errors.Is(err, client.ErrDisconnected) {
			return err
		}
		fmt.Fprintln(m.out, "reconnecting:", err)
		// It resumes at the first reply not yet read. Even on the way out, the
		// final positions need those.
		if err := m.session.Reconnect(context.WithoutCancel(ctx)); err != nil {
			return err
		}
	}
}

func (m *maker) quoteWhileConnected(ctx context.Context) error {
	if err := m.withdraw(); err != nil {
		return err
	}
	for ctx.Err() == nil {
		if err := m.books.Poll(feedWait); err != nil {
			fmt.Fprintln(m.out, "feed:", err) // it asks again by itself
		}
		if err := m.readReplies(); err != nil {
			return err
		}
		if err := m.requote(); err != nil {
			return err
		}
	}
	return m.withdraw()
}

// withdraw cancels all quotes and reads up to the answer. Every fill comes
// before that on the stream, so the positions are then exact.
func (m *maker) withdraw() error {
	request, err := m.session.CancelQuotes(m.underlying, pillar.SideNone)
	if err != nil {
		return err
	}
	if err := m.session.Flush(); err != nil {
		return err
	}
	for _, s := range m.series {
		s.sides = [2]standing{}
	}
	for {
		reply, err := m.session.Receive(answerTimeout)
		if err != nil {
			return err
		}
		e, err := m.handle(reply)
		switch {
		case err != nil:
			return err
		case e.ClOrdID != request:
		case e.Kind == client.KindRejected:
			return fmt.Errorf("the quotes cannot be cancelled: %v", e.Reason)
		case e.Kind == client.KindBulkCancel:
			for _, s := range m.series {
				fmt.Fprintf(m.out, "position %s %+d\n", s.Name, s.position)
			}
			return nil
		}
	}
}

func (m *maker) readReplies() error {
	for {
		reply, err := m.session.Poll()
		if reply == nil {
			return err
		}
		if _, err := m.handle(reply); err != nil {
			return err
		}
	}
}

func (m *maker) handle(reply *client.Reply) (*client.Event, error) {
	e, err := reply.Event()
	if err != nil {
		return nil, err
	}
	switch e.Kind {
	case client.KindFill:
		if s := m.byIndex[e.SymbolID]; s != nil {
			s.fill(e)
			fmt.Fprintf(m.out, "fill %s %v %d at %s, position %+d\n", s.Name, e.Side, e.Qty, dollars(e.Price), s.position)
		}
	case client.KindQuoteAck:
		for _, ack := range e.Quotes {
			if s := m.byIndex[ack.SeriesIndex]; s != nil && (ack.AckType == pillar.AckQuoteRejected || ack.AckType == pillar.AckCanceled) {
				m.lose(s, ack.Side, e.ClOrdID, ack.ReasonCode)
			}
		}
	case client.KindRejected: // a whole message
		for _, s := range m.series {
			for _, side := range sides {
				m.lose(s, side, e.ClOrdID, e.Reason)
			}
		}
	}
	return e, nil
}

// lose ignores news of a quote that has been replaced or withdrawn since.
func (m *maker) lose(s *series, side pillar.Side, clOrdID uint64, reason pillar.ReasonCode) {
	if q := s.side(side); q.clOrdID == clOrdID && q.Qty > 0 {
		*q = standing{notBefore: time.Now().Add(retryDelay)}
		fmt.Fprintf(m.out, "lost %s %v: %v\n", s.Name, side, reason)
	}
}

// requote sends the sides that should change, in as few messages as hold them.
func (m *maker) requote() error {
	var changes []client.Quote
	now := time.Now()
	for _, s := range m.series {
		for _, side := range sides {
			want, have := s.wanted(m.books.Book(s.Index), side), s.side(side)
			if want != have.Quote && want.Qty+have.Qty > 0 && now.After(have.notBefore) {
				changes = append(changes, want)
			}
		}
	}
	for quotes := range slices.Chunk(changes, pillar.MaxQuotes) {
		clOrdID, err := m.session.BulkQuote(quotes)
		if err != nil {
			return err
		}
		for _, q := range quotes {
			s := m.byIndex[q.SeriesIndex]
			*s.side(q.Side) = standing{Quote: q, clOrdID: clOrdID}
			fmt.Fprintf(m.out, "quote %s %v %d at %s\n", s.Name, q.Side, q.Qty, dollars(q.Price))
		}
	}
	return m.session.Flush()
}

func dollars(price int64) string { return fmt.Sprintf("%d.%02d", price/cent/100, price/cent%100) }
