package dump

import (
	"cmp"
	"fmt"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/scenario"
)

// pendingCross is a cross that has been announced. It is printed only if the matcher accepts it.
type pendingCross struct {
	core.Cross
	id   uint64
	kind request.CrossKind
}

// Crossing implements orders.Watcher.
func (d *dumper) Crossing(in *request.Cross, cross core.Cross) {
	d.cross = pendingCross{cross, in.ID, in.Kind}
}

// accept handles the Accept event of one of the two orders of a cross. It names
// the order, and at the first of the two prints the "qcc" or "cube" command.
func (d *dumper) accept(e *core.Event) {
	if d.arriving != "" {
		d.names[e.Order.Ref] = d.arriving + ".contra"
		return
	}
	firm, contra := d.firmOf(&d.cross.Order), d.firmOf(&d.cross.Contra)
	d.orders++
	d.arriving, d.submitted = fmt.Sprintf("o%d", d.orders), true
	d.names[e.Order.Ref] = d.arriving
	line := scenario.CubeLine
	if d.cross.kind == request.QCC {
		line = scenario.QCCLine
	}
	st := d.beginOn(e.Symbol, line(d.arriving, &d.cross.Cross, firm, contra))
	// A CUBE that this one ends comes first.
	st.events, d.early = d.early, nil
	st.comments = append(st.comments, fmt.Sprintf("%s is CrossID %d", d.arriving, d.cross.id))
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
