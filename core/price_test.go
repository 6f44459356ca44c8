package core

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestPriceText(t *testing.T) {
	for text, want := range map[string]string{
		"1": "1.00", "$2.5": "2.50", ".0001": "0.0001", "010.250": "10.25", "3.125": "3.125", "-$0.01": "-0.01",
		"99999999999999.9999": "99999999999999.9999",
	} {
		if p, err := ParsePrice(text); err != nil || p.String() != want {
			t.Errorf("%q: got %v, %v; want %s", text, p, err, want)
		}
	}
	for _, text := range []string{"", ".", "$", "1.00001", "1,000", "1e3", "1.2.3", "1 2", "--1", "100000000000000"} {
		if p, err := ParsePrice(text); err == nil {
			t.Errorf("%q was read as %v", text, p)
		}
	}
	random := rand.New(rand.NewPCG(1, 1))
	for range 10_000 {
		want := Price(random.Int64N(2e17)-1e17) >> random.IntN(56)
		if got, err := ParsePrice(want.String()); err != nil || got != want {
			t.Fatalf("%d came back as %d, %v", want, got, err)
		}
	}
}

func TestGridAgreesWithDivision(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for name := range TickUnit + 1 {
		g := newGrid(name, PriceTime.MaxPrice())
		for i := range Price(40_000) {
			for _, p := range [2]Price{i, Price(random.Int64N(1<<50)) >> random.IntN(30)} {
				step, pivot, from := name.Steps()
				if p >= pivot {
					step = from
				}
				if at, want := g.floor(p), p-p%step; g.price(at) != want || g.price(at+1) != want+step {
					t.Fatalf("%v: %v lies from %v to %v", name, p, g.price(at), g.price(at+1))
				}
			}
		}
	}
}

func TestOnlyAllowedPricesHaveATick(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for name := range TickUnit + 1 {
		for _, rules := range [...]Rules{PriceTime, ArcaOptions} {
			g, highest := gridOf(Symbol{Rules: rules, Tick: name}), rules.MaxPrice()
			for i := range Price(40_000) {
				for _, p := range [...]Price{i - 2000, highest - 2000 + i, Price(random.Uint64()) >> random.IntN(64), Market - i, math.MinInt64 + i} {
					allowed := p > 0 && p <= highest && g.price(g.floor(p)) == p
					if at, ok := g.tickOf(p); ok != allowed || ok && at != g.floor(p) {
						t.Fatalf("%v under %v: %v gives tick %d, %t", name, rules, p, at, ok)
					}
				}
			}
		}
	}
}
