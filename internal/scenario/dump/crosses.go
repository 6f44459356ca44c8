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
