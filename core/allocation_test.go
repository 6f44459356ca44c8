package core

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
)

// claimant is displayed size at one price, and what the taker gives it.
type claimant struct {
	Order
	size, weight, share, gets int64
}

// naiveApportion sets each share by largest fraction, larger weight, then order.
func naiveApportion(amount int64, among []*claimant) {
	var total int64
	for _, c := range among {
		total += c.weight
	}
	left := amount
	for _, c := range among {
		c.share = amount * c.weight / total
		left -= c.share
	}
	ranked := slices.Clone(among)
	slices.SortStableFunc(ranked, func(a, b *claimant) int {
		return cmp.Or(cmp.Compare(amount*b.weight%total, amount*a.weight%total), cmp.Compare(b.weight, a.weight))
	})
	for _, c := range ranked[:left] {
		c.share++
	}
}

func where(all []*claimant, keep func(*claimant) bool) []*claimant {
	return slices.DeleteFunc(slices.Clone(all), func(c *claimant) bool { return !keep(c) })
}

// naiveEntitle knows firm 1 as the Primary, and 2 and 3 as e-Specialists.
func naiveEntitle(level []*claimant, taker *Order, balance, weight int64) []*claimant {
	quotesOf := func(firms ...FirmID) []*claimant {
		return where(level, func(c *claimant) bool { return c.Type == Quote && slices.Contains(firms, c.Firm) })
	}
	if directed := quotesOf(taker.Directed); len(directed) > 0 {
		directed[0].share = balance * 40 / 100
		return directed
	}
	primary := quotesOf(1)
	if len(primary) > 0 && taker.Quantity <= 5 {
		primary[0].share = balance
		return primary
	}
	pool := slices.Concat(primary, quotesOf(2, 3))
	if len(primary) > 0 {
		// With three at most, both caps come to a weight of 2.
		if len(pool) > 1 && !slices.ContainsFunc(pool, func(c *claimant) bool { return c.size != pool[0].size }) {
			weight = min(weight, 2)
		}
		primary[0].weight *= weight
	}
	for open, amount := pool, balance*40/100; len(open) > 0; {
		naiveApportion(amount, open)
		over := where(open, func(c *claimant) bool { return c.share > c.size })
		if len(over) == 0 {
			break
		}
		open = where(open, func(c *claimant) bool { return c.share <= c.size })
		for _, c := range over {
			c.share, amount = c.size, amount-c.size
		}
	}
	return pool
}

// naiveAllocate returns those who trade, in the order their trades print.
func naiveAllocate(level []*claimant, taker *Order, weight int64) []*claimant {
	balance, unserved := int64(taker.Quantity), int64(0)
	give := func(c *claimant, size int64) {
		size = min(size, c.size-c.gets, balance)
		c.gets, balance = c.gets+size, balance-size
	}
	customers := where(level, func(c *claimant) bool { return c.Customer })
	for _, c := range level {
		if c.Customer {
			give(c, c.size)
		} else {
			unserved += c.size
		}
	}
	pool := naiveEntitle(level, taker, balance, weight)
	for _, c := range pool {
		give(c, max(c.share, (2*balance*c.size+unserved)/(2*unserved)))
		unserved -= c.size
	}
	others := where(level, func(c *claimant) bool { return !c.Customer && !slices.Contains(pool, c) })
	naiveApportion(min(balance, unserved), others)
	for _, c := range others {
		give(c, c.share)
	}
	for _, c := range pool {
		give(c, balance)
	}
	return where(slices.Concat(customers, pool, others), func(c *claimant) bool { return c.gets > 0 })
}

func TestAllocationAgreesWithItsPlainStatement(t *testing.T) {
	f := &flow{Rand: rand.New(rand.NewPCG(3, 3))}
	for round := range 100 * *seeds {
		s := AmericanOptions.Defaults()
		e := &s.Entitlements
		e.Primary, e.Specialists, e.PrimaryWeight = 1, []FirmID{3, 2, 1}, pick[uint32](f, 1, 2, 5, MaxPrimaryWeight)
		r := newRig(t, Config{Symbols: 1, Orders: 10, Pages: 64, Explainer: new(notes)}, s)
		most := pick[uint32](f, 4, 30, 300, 999_999)
		size := func() Quantity { return Quantity(pick(f, most, 1+f.Uint32N(most))) }
		var level []*claimant
		for _, i := range f.Perm(9)[:1+f.IntN(9)] {
			o := Order{ID: OrderID(i), Side: Sell, Price: Dollar, Quantity: size(), Customer: i == 8}
			if i < 4 {
				o.Type, o.Firm, o.Owner = Quote, FirmID(i+1), Owner(i+1)
			}
			r.Submit(&o)
			level = append(level, &claimant{Order: o, size: int64(o.Quantity), weight: int64(o.Quantity)})
		}
		r.drain()
		taker := Order{ID: 9, Price: Dollar, Quantity: min(size()*Quantity(1+f.IntN(4)), 999_999), Directed: pick[FirmID](f, 0, 0, 0, 2, 4)}
		r.Submit(&taker)
		trades := slices.DeleteFunc(r.drain(), func(e Event) bool { return e.Kind != Trade })
		if !slices.EqualFunc(trades, naiveAllocate(level, &taker, int64(e.PrimaryWeight)), func(e Event, c *claimant) bool {
			return e.Contra.Key() == c.Key() && int64(e.Quantity) == c.gets
		}) {
			t.Fatalf("round %d: %+v gave %+v", round, taker, trades)
		}
	}
}
