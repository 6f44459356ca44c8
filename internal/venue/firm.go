package venue

import (
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/curb/curb/core"
)

const (
	maxFirmBytes = 4
	// maxLabelBytes bounds the names that never reach the wire.
	maxLabelBytes = 64
)

const (
	roleFirm        = "firm"
	roleCustomer    = "customer"
	roleMarketMaker = "market-maker"
)

var firmRoles = []string{roleFirm, roleCustomer, roleMarketMaker}

func (f *Firm) role() string {
	switch {
	case f.MarketMaker:
		return roleMarketMaker
	case f.Customer:
		return roleCustomer
	}
	return roleFirm
}

func (f *Firm) setRole(role string) {
	f.Customer, f.MarketMaker = role == roleCustomer, role == roleMarketMaker
}

func (b *builder) firms(root *table) {
	var members numbering
	b.firmIDs = map[string]core.FirmID{}
	tables := root.tables("firm")
	for i, t := range root.doc.each(tables) {
		if i == core.MaxFirms {
			t.fail("name", "a venue has at most %d firms", core.MaxFirms)
			return
		}
		t.allow(append([]string{"name", "role", "member", "stp", "max-open-orders"}, riskKeys...)...)
		t.require("name")
		f := Firm{Name: t.name("name", "", maxFirmBytes), MaxOpenOrders: t.number("max-open-orders", 0, 0, core.MaxOrders)}
		f.setRole(firmRoles[t.choice("role", firmRoles...)])
		f.MemberName = t.name("member", f.Name, maxLabelBytes)
		f.Member = members.of(f.MemberName)
		t.word("stp", &f.SelfTrade)
		readRisk(t, &f)
		if first := b.firmIDs[f.Name]; first != 0 {
			t.fail("name", "firm %q is already declared on line %d", f.Name, tables[first-1].line)
		}
		b.Firms = append(b.Firms, f)
		b.firmIDs[f.Name] = core.FirmID(len(b.Firms))
	}
}

// firmNamed returns 0, and records a mistake at key, for an unknown firm.
func (b *builder) firmNamed(t *table, key, name string) core.FirmID {
	id := b.firmIDs[name]
	if id == 0 {
		t.fail(key, "unknown firm %.80q: no [[firm]] has that name", name)
	}
	return id
}

// firmList reads a list of distinct firms, and leaves out the wrong ones.
func (b *builder) firmList(t *table, key string) []core.FirmID {
	var ids []core.FirmID
	if b.named == nil {
		b.named = make([]bool, len(b.Firms)+1)
	}
	items := t.list(key, unstable.String, `a list of firms, such as ["AAA"]`)
	if !grow(t.doc, t.line, &ids, min(len(items), len(b.Firms))) {
		return nil
	}
	for i := range items {
		if id := b.firmNamed(t, key, items[i].text); b.named[id] {
			t.fail(key, "firm %q is named twice", items[i].text)
		} else if id != 0 {
			ids, b.named[id] = append(ids, id), true
		}
	}
	for _, id := range ids {
		b.named[id] = false
	}
	return ids
}

func (v *Venue) firmsByName() map[string]core.FirmID {
	ids := make(map[string]core.FirmID, len(v.Firms))
	for i := range v.Firms {
		ids[v.Firms[i].Name] = core.FirmID(i + 1)
	}
	return ids
}
