package dump

import (
	"cmp"
	"fmt"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/wire/pillar"
)

// Crosses, strategies and risk controls.

// accept names the next half of the running cross, and prints it at the first.
func (d *dumper) accept(e *core.Event) {
	if d.arriving != "" {
		d.names[e.Order.Ref] = d.arriving + ".contra"
		return
	}
	var m pillar.OptNewOrderCross
	_ = m.Decode(d.command.Payload()) // the shard has taken it
	firms := fmt.Sprintf("firm=%s contra=%s", d.firmOfHalf(e.Symbol, &m.Exposed), d.firmOfHalf(e.Symbol, &m.Covered))
	d.orders++
	d.arriving, d.submitted = fmt.Sprintf("o%d", d.orders), true
	d.names[e.Order.Ref] = d.arriving
	size, guarantee := fmt.Sprintf("%d@%v", m.Exposed.OrderQty, shard.CorePrice(m.Exposed.Price)), shard.CorePrice(m.Covered.Price)
	switch kind := m.Covered.BitfieldOrderInstructions.OrdType(); {
	case m.Exposed.BitfieldOrderInstructions.SpecialOrdType() == pillar.SpecialQCC:
		d.on(e.Symbol, "qcc %s %s %s side=%v", d.arriving, size, firms, e.Side)
	case kind == pillar.OrdTypeLimit:
		d.on(e.Symbol, "cube %s %v %s %s stop=%v", d.arriving, e.Side, size, firms, guarantee)
	case kind == pillar.OrdTypeMarket:
		d.on(e.Symbol, "cube %s %v %s %s auto-match=market", d.arriving, e.Side, size, firms)
	default:
		d.on(e.Symbol, "cube %s %v %s %s auto-match=%v", d.arriving, e.Side, size, firms, guarantee)
	}
	// A CUBE that this one ends comes first.
	d.open.events, d.early = d.early, nil
	d.open.comments = append(d.open.comments, fmt.Sprintf("%s is CrossID %d", d.arriving, m.CrossID))
}

func (d *dumper) firmOfHalf(symbol core.SymbolID, half *pillar.OptNewOrderOrCancelReplace) string {
	customer := half.BitfieldOrderInstructions.CustomerOrFirm() == pillar.ForCustomer
	firms := d.state.Venue().Firms
	for i := range firms {
		if pillar.NewMPID(firms[i].Name) == half.MPID.Canonical() {
			return d.declareFirm(&firms[i], customer && d.rules[symbol].IsOptions())
		}
	}
	return ""
}

// cubeClock is the scenario's time. It moves only around CUBEs, and by no more
// than keeps them ending in the venue's order.
type cubeClock struct {
	nowMillis int64
	dueMillis map[core.SymbolID]int64
}

// timeCube follows a CUBE's start and end.
func (d *dumper) timeCube(e *core.Event) {
	const usualNanos = int64(100 * time.Millisecond)
	if e.Kind == core.CubeStart {
		d.dueMillis[e.Symbol] = d.nowMillis + time.Duration(cmp.Or(d.cubeNanos[e.Symbol], usualNanos)).Milliseconds()
		d.startedCube = true
		return
	}
	if e.Reason == core.NoReason {
		d.wait(max(d.dueMillis[e.Symbol]-d.nowMillis, 0))
		d.timing = true
	}
}

func (d *dumper) wait(millis int64) {
	d.begin("wait %d", millis)
	d.nowMillis += millis
}

// declareStrategies prints those that come next among the shard's books.
func (d *dumper) declareStrategies() {
	for m := d.state.Matcher(); ; {
		symbol := core.SymbolID(len(d.symbols))
		legs := m.Legs(nil, symbol)
		if len(legs) == 0 {
			return
		}
		name := fmt.Sprintf("strategy/%d/%d", d.shard, symbol)
		st := d.begin("strategy %s", name)
		for _, leg := range legs {
			st.command += fmt.Sprintf(" %v %d %s", leg.Side, leg.Ratio, d.symbols[leg.Symbol])
		}
		d.selected, d.symbols, d.rules = name, append(d.symbols, name), append(d.rules, d.rules[legs[0].Symbol])
		if m.Status(symbol).State != core.Open {
			d.begin("close")
		}
	}
}

// A scenario's risk commands know nothing of other shards, of the wire's separate
// block and cancel, or of the real clock. So a dump sets no limits, and prints what
// they did: a refused order as a comment, and a cancel as the user's.

func isRisk(reason core.Reason) bool { return reason >= core.TradeLimit && reason <= core.KillSwitch }

// noteRisk takes an event if a risk control caused it.
func (d *dumper) noteRisk(e *core.Event) bool {
	switch {
	case e.Kind == core.Breach:
		text := fmt.Sprintf("breach %s %v %v", word(d.state.Venue().Firms[e.Firm-1].Name), e.Reason, e.Action)
		d.afterwards = append(d.afterwards, func() { d.comment("%s", text) })
	case e.Kind == core.Cancel && (isRisk(e.Reason) || d.refused):
		symbol, name, size, reason := e.Symbol, d.nameOf(&e.Order), e.Quantity, e.Reason
		d.afterwards = append(d.afterwards, func() {
			st := d.on(symbol, "cancel %s", name)
			st.comments, st.events = append(st.comments, "For "+reason.String()), []string{fmt.Sprintf("cancel %s %d user", name, size)}
		})
	case e.Kind == core.Reject && isRisk(e.Reason):
		if d.refused = true; d.pending == nil && d.submitted { // a quote, which is printed already
			d.open.command, d.open.events = "", nil
		}
		d.pending = nil
	default:
		return false
	}
	return true
}

// catchUp prints what had to wait for the end of a scenario's command.
func (d *dumper) catchUp() {
	for _, do := range d.afterwards {
		do()
	}
	if d.startedCube {
		d.wait(1)
	}
	d.afterwards, d.startedCube, d.refused, d.timing = nil, false, false, false
}
