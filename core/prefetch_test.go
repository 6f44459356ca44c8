package core

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// The book grows past the first id table and past the cache, so this also covers
// the table's move.
func TestHintsChangeNothing(t *testing.T) {
	const orders = 2 * ordersOutgrowCache
	play := func(hinted bool) (saved []byte, events int) {
		m, err := New(Config{Orders: orders, Sink: func(batch []Event) { events += len(batch) }})
		if err != nil {
			t.Fatal(err)
		}
		symbol, _ := m.AddSymbol(PriceTime.Defaults())
		random := rand.New(rand.NewPCG(1, 2))
		var hints [MaxHints + 1]Hint
		for id := range OrderID(orders) {
			o := Order{ID: id, Symbol: symbol, Price: Price(1+random.IntN(5000)) * Cent, Quantity: 10, Show: Quantity(random.IntN(8) / 7)}
			hints[int(id)%len(hints)] = Hint{
				Key: Key{ID: OrderID(random.IntN(orders))}, Price: []Price{o.Price, 0, -5, Market}[random.IntN(4)],
				Symbol: SymbolID(random.IntN(2)), Side: Side(random.IntN(3)),
			}
			if hinted && id%16 == 0 {
				m.Prefetch(hints[:])
			}
			m.Submit(&o)
		}
		for id := range OrderID(orders) {
			if m.Lookup(Key{ID: id}) == 0 {
				t.Fatalf("order %d is lost", id)
			}
		}
		if m.Flush(); !m.WantsHints() {
			t.Error("a large book wants no hints")
		}
		return m.AppendBook(nil, symbol), events
	}
	plain, plainEvents := play(false)
	if hinted, hintedEvents := play(true); !slices.Equal(plain, hinted) || plainEvents != hintedEvents {
		t.Error("hints changed the book or its events")
	}
}
