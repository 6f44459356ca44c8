package core

import (
	"math/rand/v2"
	"testing"
)

// Whoever knows the seed can choose ids that share a bucket. They cost time, and must lose no order.
func TestIDsThatCollideAreAllFound(t *testing.T) {
	const orders = 200
	r := newRig(t, Config{Orders: orders}, PriceTime.Defaults())
	var ids []OrderID
	for id := OrderID(1); len(ids) < orders; id++ {
		if r.ids.home(r.ids.hash(id, 0)) == len(r.ids.buckets)-2 { // so that they run over the table's end
			ids = append(ids, id)
		}
	}
	random, open := rand.New(rand.NewPCG(3, 4)), map[OrderID]bool{}
	for range 20 * orders {
		id := ids[random.IntN(orders)]
		want := Rest
		if random.IntN(3) == 0 {
			want = Cancel
			r.Cancel(0, Key{ID: id})
		} else {
			r.Submit(&Order{ID: id, Price: Dollar, Quantity: 1})
		}
		if open[id] == (want == Rest) {
			want = Reject
		} else {
			open[id] = !open[id]
		}
		if events := r.drain(); len(events) != 1 || events[0].Kind != want {
			t.Fatalf("order %d got %+v, want a %v", id, events, want)
		}
	}
	audit(t, r.Matcher)
	for _, id := range ids {
		r.Cancel(0, Key{ID: id})
	}
	for i, b := range r.ids.buckets {
		if b.tags != 0 {
			t.Errorf("with no orders, bucket %d has the tags %#x", i, b.tags)
		}
	}
}

// A random id misses its first bucket about once in a thousand times. No pattern may do much worse.
func TestPatternedIDsSpreadOverTheTable(t *testing.T) {
	const orders = 1 << 15
	for shift := 0; shift < 48; shift++ {
		r := newRig(t, Config{Orders: orders, Seed: uint64(shift)}, PriceTime.Defaults())
		for i := range OrderID(orders) {
			r.Submit(&Order{ID: i / 4 << shift, Owner: Owner(i % 4 << 17), Price: Dollar, Quantity: 1})
		}
		var passed uint64
		for _, b := range r.ids.buckets {
			passed += b.tags / onePassed
		}
		if r.Len() != orders || passed > orders/100 {
			t.Errorf("of %d ids that are %d bits apart, %d passed a bucket", r.Len(), shift, passed)
		}
	}
}
