package saved

import "github.com/curb/curb/core"

// Shared is the state that belongs to no one book.
type Shared struct {
	NowNanos int64
	// Counting is set once the matcher counts every firm's exposure.
	Counting     bool
	Accounts     []Account
	Restrictions []Restriction
	Windows      []Window
}

// Account is a firm's limits, and how it stands against them.
type Account struct {
	Firm core.FirmID
	core.Limits
	Open, Executed Total
	Elsewhere      core.Price
	// Blocked and Notified say that a breach of credit stands, and Killed that the kill switch is on.
	Blocked, Notified, Killed bool
}

// Total is a sum of values in 128 bits, in the unit of a core.Price.
type Total struct{ High, Low uint64 }

// Restriction forbids a symbol to a firm.
type Restriction struct {
	Firm   core.FirmID
	Symbol core.SymbolID
}

// Window is a market maker's activity limits in one underlying, with the trades that count against them.
type Window struct {
	core.Watched
	core.Activity
	// Breached is the limit whose breach has its quotes refused, if any does.
	Breached core.Reason
	Tallies  []Tally // oldest first
}

// Tally is the trades of one instant.
type Tally struct {
	AtNanos           int64
	Trades, Contracts uint64
	// MicroPercent sums each trade's part of its quote's size, in millionths of a percent.
	MicroPercent uint64
}

// ReadShared takes apart what core.Matcher.AppendShared saved.
func ReadShared(bytes []byte) Shared {
	r := reader(bytes[1:])
	s := Shared{NowNanos: r.next(), Counting: r.flag()}
	for firm := r.next(); firm != endOfList; firm = r.next() {
		a := Account{Firm: core.FirmID(firm)}
		a.MaxQuantity, a.MaxNotional, a.GrossCredit, a.OnBreach = core.Quantity(r.next()), core.Price(r.next()), core.Price(r.next()), core.Action(r.next())
		a.Open, a.Executed = Total{uint64(r.next()), uint64(r.next())}, Total{uint64(r.next()), uint64(r.next())}
		a.Elsewhere, a.Blocked, a.Notified, a.Killed = core.Price(r.next()), r.flag(), r.flag(), r.flag()
		s.Accounts = append(s.Accounts, a)
	}
	for pair := r.next(); pair != endOfList; pair = r.next() {
		s.Restrictions = append(s.Restrictions, Restriction{core.FirmID(pair >> 32), core.SymbolID(pair)})
	}
	for pair := r.next(); pair != endOfList; pair = r.next() {
		s.Windows = append(s.Windows, readWindow(&r, pair))
	}
	return s
}

// readWindow follows the pair of firm and underlying, which is negative if more settings come next.
func readWindow(r *reader, pair int64) (w Window) {
	if w.Maker = core.AllMakers; pair < 0 {
		pair, w.Maker = -pair, core.Maker(r.next())
		w.NoCancel, w.NoBlock, w.SkipsIOC = r.flag(), r.flag(), r.flag()
	}
	w.Firm, w.Underlying = core.FirmID(pair>>32), uint32(pair)
	w.WindowNanos, w.Trades, w.Contracts, w.Percent = r.next(), uint32(r.next()), uint32(r.next()), uint32(r.next())
	w.Breached = core.Reason(r.next())
	for range r.next() {
		w.Tallies = append(w.Tallies, Tally{r.next(), uint64(r.next()), uint64(r.next()), uint64(r.next())})
	}
	return w
}

func pairOf(firm core.FirmID, n uint32) int64 { return int64(firm)<<32 | int64(n) }

// Bytes returns what core.Matcher.RestoreShared takes.
func (s *Shared) Bytes() []byte {
	dst := appendNumbers([]byte{formatVersion}, s.NowNanos, when(s.Counting, 1))
	for _, a := range s.Accounts {
		dst = appendNumbers(dst, int64(a.Firm), int64(a.MaxQuantity), int64(a.MaxNotional), int64(a.GrossCredit), int64(a.OnBreach))
		dst = appendNumbers(dst, int64(a.Open.High), int64(a.Open.Low), int64(a.Executed.High), int64(a.Executed.Low))
		dst = appendNumbers(dst, int64(a.Elsewhere), when(a.Blocked, 1), when(a.Notified, 1), when(a.Killed, 1))
	}
	dst = appendNumbers(dst, endOfList)
	for _, r := range s.Restrictions {
		dst = appendNumbers(dst, pairOf(r.Firm, uint32(r.Symbol)))
	}
	dst = appendNumbers(dst, endOfList)
	for _, w := range s.Windows {
		dst = appendNumbers(dst, -pairOf(w.Firm, w.Underlying), int64(w.Maker), when(w.NoCancel, 1), when(w.NoBlock, 1), when(w.SkipsIOC, 1))
		dst = appendNumbers(dst, w.WindowNanos, int64(w.Trades), int64(w.Contracts), int64(w.Percent), int64(w.Breached), int64(len(w.Tallies)))
		for _, t := range w.Tallies {
			dst = appendNumbers(dst, t.AtNanos, int64(t.Trades), int64(t.Contracts), int64(t.MicroPercent))
		}
	}
	return appendNumbers(dst, endOfList)
}
