package main

import (
	"time"

	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

const (
	cent = pillar.PriceScale / 100
	// It quotes these where no Customer shows a better price.
	widestBid, widestOffer = 50 * cent, 250 * cent
	quoteSize              = 10
	maxPosition            = 25 // long or short, in each series
)

var sides = [2]pillar.Side{pillar.SideBuy, pillar.SideSell}

type series struct {
	client.Series
	position int
	sides    [2]standing
}

// standing is the quote last sent for one side, less its fills.
type standing struct {
	client.Quote
	clOrdID   uint64
	notBefore time.Time
}

func (s *series) side(side pillar.Side) *standing {
	if side == pillar.SideBuy {
		return &s.sides[0]
	}
	return &s.sides[1]
}

// sign is 1 for a buy and -1 for a sell.
func sign(side pillar.Side) int {
	if side == pillar.SideBuy {
		return 1
	}
	return -1
}

func (s *series) fill(e *client.Event) {
	s.position += sign(e.Side) * int(e.Qty)
	// The fill may be of a quote whose replacement is on its way.
	if q := s.side(e.Side); q.clOrdID == e.ClOrdID {
		q.Qty = e.LeavesQty
	}
}

// wanted joins the best Customer price. A market maker is never a Customer, so
// it cannot chase its own quote. With no book to trust, it wants no size.
func (s *series) wanted(book *client.Book, side pillar.Side) client.Quote {
	q := client.Quote{SeriesIndex: s.Index, Side: side, Type: pillar.QuoteRepricingALO, Price: widestBid}
	if side == pillar.SideSell {
		q.Price = widestOffer
	}
	if book == nil || book.Stale || book.Halted {
		return q
	}
	for level := range book.Levels(side) {
		if level.CustomerQty > 0 && int64(sign(side))*(level.Price-q.Price) > 0 {
			q.Price = level.Price
			break
		}
	}
	room := maxPosition - sign(side)*s.position
	q.Qty = uint32(max(min(quoteSize, room), 0))
	return q
}
