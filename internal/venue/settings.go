package venue

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/curb/curb/core"
)

// maxRoundLot is what the one byte in Pillar's reference data holds.
const maxRoundLot = math.MaxUint8

var (
	protectionKeys  = []string{"protection-minimum", "protection-breaks", "protection-percents"}
	entitlementKeys = []string{
		"primary", "specialists", "primary-weight", "pool-percent", "directed-percent", "small-order", "cap-one", "cap-many",
		"cube-time",
	}
)

// settings decodes the part of a symbol that the matcher sees.
func (b *builder) settings(t *table, rules core.Rules) core.Symbol {
	s := rules.Defaults()
	t.word("tick", &s.Tick)
	t.word("state", &s.State)
	s.RoundLot = core.Quantity(t.number("round-lot", int(s.RoundLot), 1, maxRoundLot))
	s.Close = t.price("close", 0, rules.MaxPrice())
	s.RepriceLimit = uint32(t.number("reprice-limit", 0, 0, math.MaxInt32))
	if rules == core.AmericanEquities {
		readProtection(t, &s.Protection, rules.MaxPrice())
	} else {
		t.refuseUnder(rules, protectionKeys)
	}
	if rules == core.AmericanOptions {
		b.readEntitlements(t, &s.Entitlements)
		s.CubeNanos = int64(t.duration("cube-time", 0, time.Millisecond, core.MaxCubeNanos))
	} else {
		t.refuseUnder(rules, entitlementKeys)
	}
	if err := s.Check(); err != nil && len(t.doc.mistakes) == 0 {
		t.fail("name", "%v", err)
	}
	return s
}

// refuseUnder refuses keys that the rulebook would ignore.
func (t *table) refuseUnder(rules core.Rules, keys []string) {
	for _, key := range keys {
		if t.has(key) {
			t.fail(key, "does not apply under rules = %q", rules)
		}
	}
}

// tuple returns the items of an array of fixed length.
func (t *table) tuple(key string, length int, expected string) []value {
	v := t.typed(key, unstable.Array, expected)
	if v == nil {
		return nil
	}
	if len(v.items) != length {
		t.fail(key, "expected %s", expected)
		return nil
	}
	return v.items
}

func readProtection(t *table, p *core.Protection, most core.Price) {
	p.Minimum = t.price("protection-minimum", p.Minimum, most)
	for i, item := range t.tuple("protection-breaks", len(p.Breaks), `two prices, such as ["25.00", "50.00"]`) {
		p.Breaks[i] = t.priceOf(&item, most)
	}
	if p.Breaks[0] > p.Breaks[1] {
		t.fail("protection-breaks", "the lower price comes first")
	}
	for i, item := range t.tuple("protection-percents", len(p.Percents), "three percentages, such as [10, 5, 3]") {
		p.Percents[i] = uint32(t.numberOf(&item, 0, 100))
	}
}

func (b *builder) readEntitlements(t *table, e *core.Entitlements) {
	if t.has("primary") {
		e.Primary = b.firmNamed(t, "primary", t.text("primary", ""))
		b.requireMarketMaker(t, "primary", e.Primary)
	}
	// The Primary is in the pool whether or not the list names it.
	e.Specialists = slices.DeleteFunc(b.firmList(t, "specialists"), func(id core.FirmID) bool { return id == e.Primary })
	for _, id := range e.Specialists {
		b.requireMarketMaker(t, "specialists", id)
	}
	if len(e.Specialists) > core.MaxSpecialists {
		t.fail("specialists", "a symbol has at most %d", core.MaxSpecialists)
	}
	e.PrimaryWeight = uint32(t.number("primary-weight", int(e.PrimaryWeight), 1, core.MaxPrimaryWeight))
	e.PoolPercent = uint32(t.number("pool-percent", int(e.PoolPercent), 0, 100))
	e.DirectedPercent = uint32(t.number("directed-percent", int(e.DirectedPercent), 0, 100))
	e.SmallOrder = core.Quantity(t.number("small-order", int(e.SmallOrder), 0, int(core.AmericanOptions.MaxQuantity())))
	e.CapOne, e.CapMany = t.fraction("cap-one", e.CapOne), t.fraction("cap-many", e.CapMany)
}

func (b *builder) requireMarketMaker(t *table, key string, id core.FirmID) {
	if id != 0 && !b.Firms[id-1].MarketMaker {
		t.fail(key, "firm %q is not a market maker: give it role = %q", b.Firms[id-1].Name, roleMarketMaker)
	}
}

func (t *table) fraction(key string, fallback core.Fraction) core.Fraction {
	v := t.find(key)
	if v == nil {
		return fallback
	}
	above, below, _ := strings.Cut(v.text, "/")
	num, errNum := strconv.ParseUint(strings.TrimSpace(above), 10, 16)
	den, errDen := strconv.ParseUint(strings.TrimSpace(below), 10, 16)
	if errNum != nil || errDen != nil || num == 0 || num >= den {
		t.fail(key, `expected a fraction between 0 and 1, such as "2/3", with terms up to 65535`)
		return fallback
	}
	return core.Fraction{Num: uint16(num), Den: uint16(den)}
}
