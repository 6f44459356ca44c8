package venue

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/curb/curb/core"
)

const maxSymbolBytes = 24

var symbolKeys = slices.Concat(
	[]string{"name", "id", "rules", "underlying", "tick", "round-lot", "close", "price-scale", "reprice-limit", "state"},
	protectionKeys, entitlementKeys, seriesKeys)

func (b *builder) symbols(root *table) {
	list, tables := newListing(b.Venue), root.tables("symbol")
	if !grow(root.doc, root.line, &b.Symbols, len(tables)) {
		return
	}
	for _, t := range root.doc.each(tables) {
		if !grow(t.doc, t.line, &b.Underlyings, 1) {
			return
		}
		s, underlying := b.symbol(t)
		if key, err := list.add(s, underlying); err != nil {
			t.fail(key, "%v", err)
		}
	}
	if root.doc.afford(root.line, len(b.Underlyings)*entryBytes/4) {
		list.numberUnderlyings()
	}
}

// symbol decodes one symbol, and returns it with the name of its underlying.
func (b *builder) symbol(t *table) (Symbol, string) {
	t.allow(symbolKeys...)
	t.require("name", "id")
	s := Symbol{Name: t.name("name", "", maxSymbolBytes), ID: uint32(t.number("id", 0, 1, math.MaxUint32))}
	var rules core.Rules
	before := len(t.doc.mistakes)
	if t.word("rules", &rules); len(t.doc.mistakes) > before {
		return s, s.Name
	}
	s.Settings = b.settings(t, rules)
	if !rules.IsOptions() {
		t.refuseUnder(rules, seriesKeys)
		s.Scale = readScale(t, s.Settings.Close)
		return s, t.name("underlying", s.Name, maxSymbolBytes)
	}
	t.refuseUnder(rules, []string{"price-scale"})
	occ := occTerms(t, s.Name)
	underlying := t.name("underlying", cmp.Or(occ.Root, s.Name), maxSymbolBytes)
	s.Series = readSeries(t, cmp.Or(occ, neutralTerms(underlying)))
	return s, underlying
}

// WithSymbol returns a copy of v with one more symbol at the end, marked
// ListedLive. The text is one symbol's table, with or without its [[symbol]]
// line. The copy shares what is unchanged with v.
func (v *Venue) WithSymbol(text []byte) (*Venue, error) {
	doc, err := openDocument("listing", text, false)
	if err != nil {
		return nil, err
	}
	t := doc.root
	if t.has("symbol") {
		t.allow("symbol")
		tables := t.tables("symbol")
		if len(tables) != 1 {
			t.fail("symbol", "expected one symbol, not %d", len(tables))
			return nil, doc.err()
		}
		t = tables[0].table
	}
	next := *v
	next.Symbols, next.Underlyings = slices.Clip(v.Symbols), slices.Clone(v.Underlyings)
	s, underlying := (&builder{Venue: &next, firmIDs: v.firmsByName()}).symbol(t)
	s.ListedLive = true
	list := newListing(&next)
	if key, err := list.add(s, underlying); err != nil {
		t.fail(key, "%v", err)
	}
	list.numberUnderlyings()
	if len(next.Symbols) > v.Limits.Symbols {
		err = fmt.Errorf("the limit of %d symbols is reached: raise limits.symbols and restart", v.Limits.Symbols)
	}
	if err := errors.Join(doc.err(), err); err != nil {
		return nil, err
	}
	return &next, nil
}
