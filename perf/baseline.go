package perf

import (
	"container/list"
	"math/rand/v2"

	"github.com/curb/curb/core"
)

// textbook is the usual price-time book, for comparison: a map of orders, a
// balanced tree of levels for each side, and a linked list for each level. It
// has one symbol and only limit orders.
type textbook struct {
	orders map[uint32]*textbookOrder
	sides  [2]*treeLevel
	events []core.Event
	sink   func([]core.Event)
}

type textbookOrder struct {
	command
	level *treeLevel
	place *list.Element
}

// treeLevel is a node of a treap. The best price has the least key.
type treeLevel struct {
	key         int32
	priority    uint32
	left, right *treeLevel
	queue       list.List
}

func newTextbook(sink func([]core.Event)) *textbook {
	return &textbook{orders: map[uint32]*textbookOrder{}, sink: sink}
}

func (b *textbook) run(batch []command) {
	for _, c := range batch {
		switch o := b.orders[c.id]; {
		case (c.op == opSubmit) != (o == nil):
			b.emit(core.Reject, &c)
		case c.op == opSubmit:
			b.enter(c)
		case c.op == opCancel:
			b.emit(core.Cancel, &o.command)
			b.remove(o)
		case c.price == o.price && c.quantity <= o.quantity:
			o.quantity = c.quantity
			b.emit(core.Reduce, &c)
		default:
			b.emit(core.Pull, &o.command)
			b.remove(o)
			b.enter(c)
		}
	}
	b.sink(b.events)
	b.events = b.events[:0]
}

func (b *textbook) emit(kind core.Kind, c *command) *core.Event {
	b.events = append(b.events, core.Event{
		Kind: kind, Side: c.side, Quantity: c.quantity, Price: core.Price(c.price), Order: core.Party{ID: core.OrderID(c.id)},
	})
	return &b.events[len(b.events)-1]
}

func (b *textbook) enter(c command) {
	key := c.price
	if c.side == core.Buy {
		key = -key
	}
	for c.quantity > 0 {
		best := b.sides[c.side.Opposite()].least()
		if best == nil || best.key > -key {
			break
		}
		maker := best.queue.Front().Value.(*textbookOrder)
		trade := b.emit(core.Trade, &c)
		trade.Quantity, trade.Price, trade.Contra.ID = min(c.quantity, maker.quantity), core.Price(maker.price), core.OrderID(maker.id)
		c.quantity -= trade.Quantity
		if maker.quantity -= trade.Quantity; maker.quantity == 0 {
			b.remove(maker)
		}
	}
	switch {
	case c.quantity == 0:
	case c.timeInForce == core.IOC:
		b.emit(core.Cancel, &c)
	default:
		o := &textbookOrder{command: c}
		b.sides[c.side], o.level = b.sides[c.side].insert(key)
		o.place, b.orders[c.id] = o.level.queue.PushBack(o), o
		b.emit(core.Rest, &c)
	}
}

func (b *textbook) remove(o *textbookOrder) {
	delete(b.orders, o.id)
	if o.level.queue.Remove(o.place); o.level.queue.Len() == 0 {
		b.sides[o.side] = b.sides[o.side].delete(o.level.key)
	}
}

func (t *treeLevel) least() *treeLevel {
	for t != nil && t.left != nil {
		t = t.left
	}
	return t
}

// insert returns the new root, and the level at key, which it makes if need be.
func (t *treeLevel) insert(key int32) (root, level *treeLevel) {
	switch {
	case t == nil:
		level = &treeLevel{key: key, priority: rand.Uint32()}
		return level, level
	case key < t.key:
		if t.left, level = t.left.insert(key); t.left.priority > t.priority {
			root = t.left
			t.left, root.right = root.right, t
			return root, level
		}
	case key > t.key:
		if t.right, level = t.right.insert(key); t.right.priority > t.priority {
			root = t.right
			t.right, root.left = root.left, t
			return root, level
		}
	default:
		level = t
	}
	return t, level
}

func (t *treeLevel) delete(key int32) *treeLevel {
	switch {
	case key < t.key:
		t.left = t.left.delete(key)
	case key > t.key:
		t.right = t.right.delete(key)
	default:
		return t.left.join(t.right)
	}
	return t
}

// join merges t with a tree of greater keys.
func (t *treeLevel) join(greater *treeLevel) *treeLevel {
	switch {
	case t == nil:
		return greater
	case greater == nil:
		return t
	case t.priority > greater.priority:
		t.right = t.right.join(greater)
		return t
	}
	greater.left = t.join(greater.left)
	return greater
}
