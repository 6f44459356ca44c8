package feed

import (
	"bytes"
	"slices"
	"testing"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/feed"
)

// scaleRig has one equity and a subscriber, and notes the scales that mappings announce.
type scaleRig struct {
	*player
	scales []uint8
}

func equityVenue(keys string) string { return venueOf([]string{"firm AAA", "symbol XYZ " + keys}) }

func newScaleRig(t *testing.T, keys string) *scaleRig {
	return watchScales(newRig(t, equityVenue(keys), 1))
}

func watchScales(rig *rig) *scaleRig {
	r := &scaleRig{player: rig.player(1, 1)}
	r.listen(venue.Integrated, nil)
	r.tap = func(d Datagram) {
		_, rest, _ := wire.Open(d.Bytes)
		for b, rest := wire.Next(rest); b != nil && !lineB(d); b, rest = wire.Next(rest) {
			if m := new(wire.SymbolIndexMapping); m.Decode(b) == nil && m.SymbolIndex == r.symbol {
				r.scales = append(r.scales, m.PriceScaleCode)
			}
		}
	}
	r.start()
	return r
}

// reload passes the shard through a snapshot, into a venue and a version of the rules.
func (r *rig) reload(v *venue.Venue, rules *command.Rules) {
	for i, s := range r.shards {
		loaded, err := shard.Load(v, shard.Options{Index: i, Shards: len(r.shards), Rules: rules, SavedUnder: s.Rules()}, s.Append(nil))
		must(r.T, err)
		s.State = loaded
		s.SetOutput(s)
	}
	r.directory = command.NewDirectory(v, len(r.shards))
	r.start()
}

func (r *rig) restart() { r.reload(r.directory.Venue, command.LatestRules()) }

// announced requires the scales since the last call, and that the subscriber has the whole book.
func (r *scaleRig) announced(want ...uint8) {
	r.Helper()
	r.settle()
	if got := slices.Compact(r.scales); !slices.Equal(got, want) || r.publisher.Counts().Withheld != 0 {
		r.Fatalf("the scales were %v, want %v; %+v", got, want, r.publisher.Counts())
	}
	r.scales = nil
}

// endsAt requires that an offer at highest rests, and that one at beyond is refused.
func (r *scaleRig) endsAt(highest, beyond string) {
	r.Helper()
	before := r.shards[0].Matcher().Len()
	if r.play("sell top 1@" + highest); r.shards[0].Matcher().Len() != before+1 {
		r.Fatalf("%s was refused", highest)
	}
	if r.play("sell beyond 1@" + beyond); r.shards[0].Matcher().Len() != before+1 {
		r.Fatalf("%s was accepted", beyond)
	}
	r.announced()
	r.play("cancel top")
}

func TestAFixedScaleRefusesWhatItCannotCarry(t *testing.T) {
	for _, c := range []struct {
		keys            string
		scale           uint8
		highest, beyond string
	}{
		{"close=10.00", 6, "2147.48", "2147.49"},
		{"close=10.00 tick=unit", 6, "2147.48", "2147.4801"},
		{"close=500.00", 4, "214748.36", "214748.37"},
		{"close=100000.00 tick=equity", 3, "999999.99", "0.9999"},
		{"close=10.00 price-scale=4", 4, "214748.36", "300000"},
		{"price-scale=6", 6, "2147.48", "3000"},
	} {
		r := newScaleRig(t, c.keys)
		for range 2 {
			r.announced(c.scale)
			r.endsAt(c.highest, c.beyond)
			r.restart()
		}
	}
}

func TestAReplacementBeyondTheScaleLeavesItsOrder(t *testing.T) {
	r := newScaleRig(t, "close=10.00")
	r.play("sell a 1@11.00; replace a 1@3000")
	if r.announced(6); r.shards[0].Matcher().Len() != 1 {
		t.Error("the order is gone")
	}
}

func TestTheNextDaysScaleFollowsTheClose(t *testing.T) {
	r := newScaleRig(t, "close=499.00")
	trade := func(price string) { r.play("buy b 1@" + price + "; sell s 1@" + price + "; last " + price) }
	r.play("sell kept 1@2000 tif=gtc")
	trade("501")
	r.nextDay()
	r.announced(6, 4)
	r.play("open")
	r.endsAt("214748.36", "214748.37")
	trade("499")
	r.nextDay()
	r.announced(6)
	r.endsAt("2147.48", "2147.49")
}

func TestACarriedOrderKeepsAWiderScaleForTheWholeDay(t *testing.T) {
	r := newScaleRig(t, "")
	r.play("sell far 1@3000 tif=gtc; last 10.00")
	r.nextDay()
	r.announced(6, 4)
	r.play("cancel far")
	saved := r.shards[0].Append(nil)
	if r.restart(); !bytes.Equal(saved, r.shards[0].Append(nil)) {
		t.Error("the snapshot changed in loading")
	}
	r.announced(4)
	r.endsAt("214748.36", "214748.37")
	r.nextDay()
	r.announced(6)
}

func TestAWithheldOrderIsShownOnceAScaleCarriesIt(t *testing.T) {
	r := newScaleRig(t, "tick=equity")
	r.play("buy low 1@0.0001; sell far 1@400000 tif=gtc; last 10.00")
	r.apply(command.StartDay, 0, command.Everywhere, nil)
	if r.settle(); r.publisher.Counts().Withheld != 1 || r.publisher.books[0].scale != venue.ThreePlaces {
		t.Errorf("scale %d, %+v", r.publisher.books[0].scale, r.publisher.Counts())
	}
}

func TestOrdersFromTheFirstRulesSurviveTheUpgrade(t *testing.T) {
	r := watchScales(newRigUnder(t, equityVenue("close=10.00"), 1, &command.Versions[0]))
	r.play("sell far 1@3000 tif=gtc")
	r.announced(6, 4)
	r.restart()
	r.announced(4)
	r.endsAt("214748.36", "214748.37")
}

func TestAnEditOfTheVenueFileSetsTheScaleAtOnce(t *testing.T) {
	r := newScaleRig(t, "close=10.00")
	r.announced(6)
	edited, err := venue.Parse("edited", []byte(equityVenue("close=10.00 price-scale=4")))
	must(t, err)
	r.reload(edited, command.LatestRules())
	r.announced(4)
	r.endsAt("214748.36", "214748.37")
}

func TestASymbolListedWhileRunningHasAFixedScale(t *testing.T) {
	r := newScaleRig(t, "close=10.00")
	r.play("buy a 1@1.00")
	r.announced(6)
	r.apply(command.List, 0, command.Everywhere, []byte("name='NEW'\nid=9\nclose=600"))
	r.directory, r.symbol = command.NewDirectory(r.shards[0].Venue(), 1), 9
	for range 2 {
		r.announced(4)
		r.endsAt("214748.36", "214748.37")
		r.restart()
	}
}

func TestAPriceThatTheMatcherMakesIsNotWithheld(t *testing.T) {
	r := newScaleRig(t, "close=10.00")
	r.play("away 100@3000 -; sell slides 1@2000 type=rpnp")
	r.announced(6, 4)
	r.endsAt("214748.36", "214748.37")
}
