package dump

import (
	"cmp"
	"fmt"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/wire/pillar"
)

// accept handles the Accept event of one of the two orders of a cross. It names
// the order, and at the first of the two prints the "qcc" or "cube" command. A
// shard does not announce a cross, so the terms come from the journaled message.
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

// firmOfHalf returns the name of the firm behind one order of a cross, and
// declares the firm if need be.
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

// cubeClock is the time in the scenario, which is not the venue's. In a dump only
// CUBEs, the price-improvement auctions, depend on time. So the clock advances
// only around them, by just enough to make them end in the order that they did in
// the venue.
type cubeClock struct {
	nowMillis int64
	// dueMillis is when each symbol's latest CUBE ends.
	dueMillis map[core.SymbolID]int64
}

// followCube notes when a starting CUBE is due to end. When one ends because its
// time is up, it prints the "wait" that ends it in the scenario too.
func (d *dumper) followCube(e *core.Event) {
	const usualNanos = int64(100 * time.Millisecond)
	if e.Kind == core.CubeStart {
		d.dueMillis[e.Symbol] = d.nowMillis + time.Duration(cmp.Or(d.cubeNanos[e.Symbol], usualNanos)).Milliseconds()
		d.startedCube = true
		return
	}
	if e.Reason == core.NoReason {
		d.wait(max(d.dueMillis[e.Symbol]-d.nowMillis, 0))
		d.inWait = true
	}
}

func (d *dumper) wait(millis int64) {
	d.begin(scenario.WaitLine(millis))
	d.nowMillis += millis
}
