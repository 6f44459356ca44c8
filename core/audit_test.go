package core

import (
	"bytes"
	"fmt"
	"math/bits"
	"slices"
	"strings"
	"testing"
)

func audit(t *testing.T, m *Matcher) {
	t.Helper()
	must(t, m.audit())
	countIDs(t, m)
}

// auditDamaged is for a matcher restored from damaged bytes. Its structures must
// be sound, but its prices and totals may be any.
func auditDamaged(t *testing.T, m *Matcher) {
	t.Helper()
	must(t, m.auditStructure())
	countIDs(t, m)
}

// countIDs scans the whole id table, which the audit itself cannot afford.
func countIDs(t *testing.T, m *Matcher) {
	t.Helper()
	ids := 0
	for _, b := range m.ids.buckets {
		ids += bits.OnesCount64(uint64(b.used()))
	}
	if ids != m.resting {
		t.Fatalf("the id table has %d entries for %d orders", ids, m.resting)
	}
}

// The orders of busyRig, beside the CUBE's 8 and 9.
const (
	plainBid OrderID = iota + 1
	reserveBid
	slidingBid
	plainOffer
	legBid
	complexBid
	response
	cancelled OrderID = 10
)

// busyRig has one of everything that the audit looks at. Series 0 runs a CUBE,
// series 1 has an order that follows the away quote, and 2 is their strategy.
func busyRig(t *testing.T, c Config) *rig {
	t.Helper()
	r := newRig(t, c, AmericanOptions.Defaults())
	r.listSpread(t)
	must(t, r.SetLimits(6, Limits{GrossCredit: 1_000_000 * Dollar}), r.SetAway(1, Level{}, Level{Dollar, 5}))
	for _, o := range []Order{
		{ID: plainBid, Firm: 6, Quantity: 5, Price: 50 * Cent},
		{ID: reserveBid, Quantity: 5, Show: 2, Price: 40 * Cent},
		{ID: slidingBid, Symbol: 1, Type: RPNP, Quantity: 5, Price: 2 * Dollar},
		{ID: plainOffer, Side: Sell, Quantity: 5, Price: 2 * Dollar},
		{ID: legBid, Symbol: 1, Quantity: 5, Price: 10 * Cent},
		{ID: complexBid, Symbol: 2, Quantity: 5, Price: 10 * Cent},
	} {
		r.Submit(&o)
	}
	must(t, r.startSellingCube())
	r.Submit(&Order{ID: response, Quantity: 1, Price: Dollar, TimeInForce: GTX})
	r.Submit(&Order{ID: cancelled, Quantity: 1, Price: Cent})
	r.Cancel(0, Key{ID: cancelled})
	if r.drain(); r.Len() != 9 {
		t.Fatalf("%d orders rest", r.Len())
	}
	audit(t, r.Matcher)
	return r
}

func (r *rig) ref(id OrderID) Ref      { return r.Lookup(Key{ID: id}) }
func (r *rig) order(id OrderID) *order { return &r.orders[r.ref(id)] }

// move gives a plain order another limit without matching it.
func (r *rig) move(id OrderID, limit Price) {
	o := r.order(id)
	b := &r.books[o.symbol]
	r.dequeue(b.own(o.side), part(r.ref(id)))
	o.limit, _ = b.onGrid(o.side, limit)
	r.enqueue(b.own(o.side), shownLane, o.limit, part(r.ref(id)))
}

// corruptions maps the start of an audit's error to damage that should cause it.
var corruptions = map[string]func(*rig){
	// Work left undone.
	"symbol 0, order 2 of owner 0: it still waits its turn": func(r *rig) { r.refills.push(r.order(reserveBid), r.ref(reserveBid)) },
	"symbol 1: it still waits to be settled":                func(r *rig) { r.touch(&r.books[1]) },
	"a breach still waits":                                  func(r *rig) { r.breached = true },

	// Ladders.
	"symbol 0: buy side, lane 1: the best price is noted": func(r *rig) { r.books[0].own(Buy).lanes[shownLane].best-- },
	"symbol 1: sell side, lane 2: it is empty, but":       func(r *rig) { r.books[1].own(Sell).lanes[darkLane].best = 1 },
	"symbol 0: sell side, lane 1: page 999999 was never":  func(r *rig) { r.books[0].own(Sell).lanes[shownLane].near = 999_999 },
	"symbol 0: buy side, lane 1: the queue at tick 50 has a broken link": func(r *rig) {
		r.order(plainBid).next = 1 << 30
	},
	"symbol 0: buy side, lane 2: the queue at tick 40 holds a part of no order": func(r *rig) {
		r.order(reserveBid).open = 2
	},

	// Orders and the id table.
	"symbol 0, order 1 of owner 0: it rests with no size":      func(r *rig) { r.order(plainBid).open = 0 },
	"symbol 0, order 1 of owner 0: it keeps a mark":            func(r *rig) { r.order(plainBid).marks |= entitled },
	"symbol 0, order 1 of owner 0: no arrival has these terms": func(r *rig) { r.order(plainBid).kind = 200 },
	"symbol 0, order 1 of owner 0: it is missing from the buy": func(r *rig) { r.order(plainBid).limit++ },
	"symbol 1, order 1 of owner 0: it is missing from the buy": func(r *rig) { r.order(plainBid).symbol = 1 },
	"symbol 0, order 2 of owner 0: it shows 3 of 5":            func(r *rig) { r.asides[r.order(reserveBid).aside].shown = 3 },
	"symbol 0, order 1 of owner 0: aside 1 is not its own":     func(r *rig) { r.order(plainBid).aside = 1 },
	"symbol 0, order 1 of owner 0: the id table has lost it":   func(r *rig) { r.ids.remove(r.order(plainBid), r.ref(plainBid)) },
	"symbol 0, order 10 of owner 0: it is gone, but still in":  func(r *rig) { r.insertID(&r.orders[r.freeOrder], r.freeOrder) },

	// Counts and free lists.
	"symbol 1: it counts 0 orders that follow the market, and has 1": func(r *rig) { r.books[1].floating = 0 },
	"the count of resting orders is 10, and 9 rest":                  func(r *rig) { r.resting++ },
	"the count of spare asides":                                      func(r *rig) { r.spareAsides-- },
	"the count of spare pages":                                       func(r *rig) { r.sparePages-- },
	"the free list of orders":                                        func(r *rig) { r.orders[r.freeOrder].tag = uint32(r.freeOrder) },

	// The rules of trading.
	"symbol 0: it is open and locked or crossed: a bid works at 0.50 and an offer at 0.50": func(r *rig) { r.move(plainOffer, 50*Cent) },
	"symbol 1, order 3 of owner 0: it has not followed the market":                         func(r *rig) { r.books[1].own(Sell).away++ },
	"symbol 2, order 6 of owner 0: it rests though the legs can fill 5":                    func(r *rig) { r.move(complexBid, Dollar) },
	"symbol 0, order 1 of owner 0: it rests with the time in force ioc":                    func(r *rig) { r.order(plainBid).terms = terms(IOC) },
	"symbol 0, order 7 of owner 0: it waits for the opening":                               func(r *rig) { r.order(response).terms = terms(AtOpen) },

	// CUBEs.
	"symbol 0: a CUBE runs, but":                          func(r *rig) { r.books[0].state = Halted },
	"symbol 0: its CUBE's timer is missing":               func(r *rig) { r.cubes = nil },
	"symbol 1: it has a timer and no CUBE":                func(r *rig) { r.cubes = append(r.cubes, 1) },
	"symbol 0: its CUBE was due":                          func(r *rig) { r.nowNanos = defaultCubeNanos },
	"symbol 0: its CUBE has lost":                         func(r *rig) { r.books[0].cube.contra = r.ref(response) },
	"symbol 0: its CUBE's prices are out of order":        func(r *rig) { r.books[0].cube.guaranteed += Cent },
	"symbol 0, order 8 of owner 0: its contra, order 9":   func(r *rig) { r.order(9).open-- },
	"symbol 0, order 7 of owner 0: it is half of a cross": func(r *rig) { r.order(response).terms = terms(paired) },
	"symbol 0, order 8 of owner 0: it belongs to a CUBE":  func(r *rig) { r.stopTimer(&r.books[0]) },

	// Exposure.
	"firm 6: its open exposure is counted as 250.00, and its resting orders are worth 200.00": func(r *rig) { r.order(plainBid).open-- },
	"symbol 1: it disagrees with the matcher":                                                 func(r *rig) { r.books[1].hooks &^= guarded },
}

func TestAuditNamesEachCorruption(t *testing.T) {
	for want, corrupt := range corruptions {
		r := busyRig(t, Config{Orders: 16, Pages: 128, QuoteLimits: 1})
		corrupt(r)
		if err := r.audit(); !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s...", err, want)
		}
	}
}

func TestAuditChangesNothing(t *testing.T) {
	r := busyRig(t, Config{Orders: 16})
	r.Submit(&Order{ID: 11, Firm: 5, Quantity: 1, Price: Cent})
	r.drain()
	before := r.saveAll()
	audit(t, r.Matcher)
	if !slices.EqualFunc(before, r.saveAll(), bytes.Equal) || len(r.drain()) != 0 {
		t.Error("the audit changed the state, or caused an event")
	}
	if changed := r.ExposureChanges(); !slices.Equal(changed, []FirmID{6, 5}) {
		t.Errorf("the firms whose exposure changed are %v", changed)
	}
}

func TestAuditAllowsCreditThatIsNotYetJudged(t *testing.T) {
	r := busyRig(t, Config{Orders: 16})
	must(t, r.SetExposureElsewhere(6, 2_000_000*Dollar))
	r.expect(t, "")
}

// Any scan of the id table or of a slab would meet the rubbish that this puts in
// the parts not in use.
func TestAuditReadsOnlyWhatIsInUse(t *testing.T) {
	r := busyRig(t, Config{Orders: 1 << 12})
	searched := map[int]bool{}
	for _, o := range r.orders[1 : r.usedOrder+1] {
		for i := r.ids.home(r.ids.hash(o.id, o.owner)); !searched[i]; i = r.ids.after(i) {
			if searched[i] = true; !r.ids.buckets[i].wasPassed() {
				break
			}
		}
	}
	for i := range r.ids.buckets {
		if !searched[i] {
			r.ids.buckets[i] = idBucket{tags: topTagBits, refs: [bucketSlots]Ref{MaxOrders}}
		}
	}
	for i := int(r.usedOrder) + 1; i < len(r.orders); i++ {
		r.orders[i].entry = 1
	}
	must(t, r.audit())
}
