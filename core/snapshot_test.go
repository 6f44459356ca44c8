package core

import (
	"bytes"
	"errors"
	"slices"
	"testing"
)

// sameEvents ignores Refs, which a restored book hands out afresh.
func sameEvents(a, b []Event) bool {
	return slices.EqualFunc(a, b, func(x, y Event) bool {
		for _, p := range []*Party{&x.Order, &x.Contra, &y.Order, &y.Contra} {
			p.Ref = min(p.Ref, 1)
		}
		return x == y
	})
}

func TestRestoredBookCarriesOnAlike(t *testing.T) {
	eachFlow(t, 2, func(t *testing.T, f *flow) {
		config := f.testConfig()
		if f.oneIn(2) { // it must also meet each limit at the same command
			config.Orders, config.Special, config.Pages = 20, 8, pagesForOrder+14
		}
		original, restored := newRig(t, config, f.symbol), newRig(t, config, f.symbol)
		for i, a := range f.actions(600) {
			if want, got := original.do(&a), restored.do(&a); !sameEvents(want, got) {
				t.Fatalf("command %d: got %+v, want %+v", i, got, want)
			}
			audit(t, restored.Matcher)
			if !f.oneIn(25) {
				continue
			}
			saved := restored.AppendBook(nil, 0)
			config.Seed++
			restored = newRig(t, config, f.symbol)
			if err := restored.RestoreBook(0, saved); err != nil {
				t.Fatalf("command %d: %v", i, err)
			}
			audit(t, restored.Matcher)
			if !bytes.Equal(restored.AppendBook(nil, 0), original.AppendBook(nil, 0)) {
				t.Fatalf("command %d: equal books save different bytes", i)
			}
		}
	})
}

// Damage is either refused, or gives a sound book that goes on trading.
func TestRestoreDamagedBook(t *testing.T) {
	eachFlow(t, 6, func(t *testing.T, f *flow) {
		config, actions := f.testConfig(), f.actions(400)
		config.Pages = 256
		r := newRig(t, config, f.symbol)
		for _, a := range actions[:300] {
			r.do(&a)
		}
		saved := r.AppendBook(nil, 0)
		for range 150 {
			if r = newRig(t, config, f.symbol); r.RestoreBook(0, saved[:f.IntN(len(saved))]) == nil {
				t.Fatal("a truncated book was accepted")
			}
			damaged := bytes.Clone(saved)
			for range 1 + f.IntN(2) {
				damaged[f.IntN(len(damaged))] ^= pick(f, 1<<f.IntN(8), byte(f.Uint32()))
			}
			if r = newRig(t, config, f.symbol); r.RestoreBook(0, damaged) != nil {
				continue
			}
			auditDamaged(t, r.Matcher)
			for _, a := range actions[300:] {
				r.do(&a)
				auditDamaged(t, r.Matcher)
			}
		}
	})
}

func TestRestoreRefusals(t *testing.T) {
	r := newRig(t, Config{Orders: 2}, PriceTime.Defaults())
	r.Submit(&Order{ID: 1, Quantity: 5, Price: Dollar})
	r.Submit(&Order{ID: 2, Quantity: 5, Price: Dollar})
	saved := r.AppendBook(nil, 0)
	if r.RestoreBook(0, saved) == nil {
		t.Error("restored into a book with orders")
	}
	if err := r.RestoreBook(1, saved); !errors.Is(err, ErrUnknownSymbol) {
		t.Errorf("unknown symbol: %v", err)
	}
	if err := newRig(t, Config{Orders: 1}, PriceTime.Defaults()).RestoreBook(0, saved); !errors.Is(err, errSavedTooLarge) {
		t.Errorf("too small a matcher: %v", err)
	}
}
