package perf

import (
	"math"
	"slices"

	"github.com/curb/curb/core"
)

const (
	// startMid, in cents, and swingCents are those of the cross-engine "normal" flow.
	startMid   = 33_504
	swingCents = 1150
	// deepPerMessage sizes the deep book: 1 M orders for the default 2 M messages.
	deepPerMessage = 0.5
	idleOrders     = 10_000
)

// shallow is the cross-engine mix: 50% new, of which 15% IOC, 41% cancel and 9%
// modify. Each cancel and modify names the newest order.
func (g *generator) shallow() {
	g.list(1, core.PriceTime.Defaults())
	g.orders += 1<<12 + g.messages/16
	mids := g.wander()
	// The ids are shuffled, so that their order favours no table.
	for _, id := range g.Perm(g.messages * 11 / 20) {
		if !g.wantsMore() {
			break
		}
		c := g.order(0)
		c.id = uint32(id + 1)
		c.price = priceBehind(c.side, mids[g.IntN(len(mids))], g.shallowOffset())
		if g.chance(15) {
			c.timeInForce = core.IOC
		}
		if g.emit(c); c.timeInForce != core.IOC {
			g.amendNewest(c)
		}
	}
}

// wander returns a random walk of mid prices. Orders draw from it in no
// particular order, so each is far from the last.
func (g *generator) wander() []int32 {
	walk := make([]int32, 10_000)
	for i := 1; i < len(walk); i++ {
		walk[i] = walk[i-1] + g.between(-10, 10)
	}
	low, high := slices.Min(walk), slices.Max(walk)
	for i := range walk {
		walk[i] = startMid - swingCents/2 + (walk[i]-low)*swingCents/(high-low)
	}
	return walk
}

// shallowOffset is mostly about nine ticks, with a tenth close to the touch.
func (g *generator) shallowOffset() int32 {
	if g.chance(10) {
		return 1 + int32(g.ExpFloat64())
	}
	return max(1, 9+int32(math.Round(g.NormFloat64())))
}

func (g *generator) amendNewest(c command) {
	if g.chance(20) {
		modify := c
		modify.op, modify.quantity = opReplace, c.quantity+1
		if g.chance(80) {
			modify.price = priceBehind(c.side, c.price/cent, -1)
		}
		g.emit(modify)
	}
	if c.op = opCancel; g.chance(95) {
		if g.emit(c); g.chance(2) {
			g.emit(c) // too late, and rejected
		}
	}
}

// deep holds a large book, 1,000 ticks a side, at a steady size. Cancels fall
// anywhere in it, and 4% of messages are IOCs that take from the front.
func (g *generator) deep() {
	resting := int(deepPerMessage*float64(g.messages)) * g.scale
	g.list(1, core.PriceTime.Defaults())
	g.orders = resting + resting/20 + 1<<10
	g.startMirror()
	open := make([]command, 0, g.orders+g.messages/10)
	g.timed = slices.Grow(g.timed, resting)
	add := func() {
		c := g.order(0)
		c.price = priceBehind(c.side, startMid, g.between(1, 1000))
		g.submit(&open, c)
	}
	for range resting {
		add()
	}
	for g.endSetup(); g.wantsMore(); {
		switch {
		case g.chance(4):
			c := g.order(0)
			c.price, c.timeInForce = priceBehind(c.side, startMid, -1000), core.IOC
			g.emit(c)
		case g.IntN(200) < 100+min(max(resting-g.mirror.Len(), -50), 50):
			add()
		default:
			g.cancelAny(&open)
		}
	}
}

// repricingIdle is shallow beside repricing orders that it never moves. An order
// held off its limit stands at the front of its book, where the flow would
// trade with it. So one set rests at its limits behind the flow, in the same
// book, and another is held at the away price in a second book.
func (g *generator) repricingIdle() {
	const firm = 1
	count := idleOrders * g.scale
	g.firms, g.orders = []core.Firm{{}}, 2*count
	g.shallow()
	flow := g.timed
	g.timed = nil
	g.list(1, core.PriceTime.Defaults())
	g.emit(command{op: opAway, symbol: 0, price: (startMid - swingCents) * cent, offer: (startMid + swingCents) * cent, quantity: 100})
	g.emit(command{op: opAway, symbol: 1, price: (startMid - 1) * cent, offer: (startMid + 1) * cent, quantity: 100})
	for i := range 2 * count {
		c := g.order(i % 2)
		c.firm, c.kind = firm, []core.Type{core.RPNP, core.RALO, core.PNPB}[g.IntN(3)]
		if c.price = priceBehind(c.side, startMid, swingCents+g.between(1, 500)); c.symbol == 1 {
			c.side, c.price = core.Buy, (startMid+g.between(2, 20))*cent
		}
		g.emit(c)
	}
	g.setup, g.timed = g.timed, flow
}
