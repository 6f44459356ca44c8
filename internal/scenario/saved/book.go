package saved

import "github.com/curb/curb/core"

// Book is the state of one symbol, apart from its orders.
type Book struct {
	State core.State
	// Entries counts the orders that it has ever taken, and so is the latest Part.Entry.
	Entries  uint64
	LastSale core.Price
	// Close is the previous close, once a day has ended in this book, and Closing is the price
	// of today's closing auction. Either may be 0.
	Close, Closing core.Price
	// Waiting is set while a series waits for a legal away quote to open on.
	Waiting bool
	Away    [2]core.Level // by core.Side
	// Cube is zero unless a CUBE is running.
	Cube Cube
}

// Cube is a running CUBE. Its two orders are among the book's parts.
type Cube struct {
	Side     core.Side // the agency order's
	DueNanos int64
	// Start is the announced price. The agency order trades from Floor, which is its best
	// possible price, to Guaranteed, and its contra matches responses from MatchFrom.
	Start, Floor, MatchFrom, Guaranteed core.Price
}

// These bits say what goes on in a book.
const (
	waitingBit = 1 << iota
	cubeBit
)

// ReadBook takes apart what core.Matcher.AppendBook saved of a symbol with the given tick. It
// calls visit for the bids and then the offers. Parts that share a queue come in its order.
func ReadBook(bytes []byte, tick core.Tick, visit func(*Part)) Book {
	r := reader(bytes[1:])
	b := Book{State: core.State(r.next()), Entries: uint64(r.next()), LastSale: core.Price(r.next())}
	b.Close, b.Closing = core.Price(r.next()), core.Price(r.next())
	bits := r.next()
	if b.Waiting = bits&waitingBit != 0; bits&cubeBit != 0 {
		b.Cube.DueNanos = r.next()
		for _, price := range b.Cube.prices() {
			if *price = core.Price(r.next()); *price < 0 {
				*price, b.Cube.Side = -*price, core.Sell
			}
		}
	}
	for side := range core.Sell + 1 {
		if ticks, size := r.next(), r.next(); ticks != noTicks {
			b.Away[side] = core.Level{Price: priceOf(tick, side, ticks), Size: uint64(size)}
		}
		var p Part
		for kind := r.next(); kind != endOfList; {
			kind = p.read(&r, kind, side, tick)
			visit(&p)
		}
	}
	return b
}

func (c *Cube) prices() [4]*core.Price {
	return [...]*core.Price{&c.Start, &c.Floor, &c.MatchFrom, &c.Guaranteed}
}

// Bytes returns what core.Matcher.RestoreBook takes. parts has what Part.Append made of the
// bids, and of the offers.
func (b *Book) Bytes(tick core.Tick, parts [2][]byte) []byte {
	inCube := b.Cube != Cube{}
	dst := appendNumbers([]byte{formatVersion}, int64(b.State), int64(b.Entries), int64(b.LastSale),
		int64(b.Close), int64(b.Closing), when(b.Waiting, waitingBit)|when(inCube, cubeBit))
	if inCube {
		dst = appendNumbers(dst, b.Cube.DueNanos)
		for _, price := range b.Cube.prices() {
			dst = appendNumbers(dst, signed(b.Cube.Side, int64(*price)))
		}
	}
	for side := range core.Sell + 1 {
		ticks := int64(noTicks)
		if b.Away[side].Size != 0 {
			ticks = ticksOf(tick, side, b.Away[side].Price)
		}
		dst = appendNumbers(dst, ticks, int64(b.Away[side].Size))
		dst = appendNumbers(append(dst, parts[side]...), endOfList)
	}
	return dst
}
