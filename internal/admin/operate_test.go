package admin

import (
	"fmt"
	"reflect"
	"testing"

	"github.com/curb/curb/wire/pillar"
)

func TestBadInputsReachNoShard(t *testing.T) {
	r := start(t, Config{}, "")
	// Its answer follows the commands with which the venue starts.
	must(Post[Done](t.Context(), r.ctl, "cancel", CancelRequest{"AAA"}))
	atStart := r.venue.Applied(0) + r.venue.Applied(1)
	const arca = `"symbol":"` + series + `","market":"arco"`
	for _, c := range [][3]string{
		{"halt", `{"symbol":"NOPE"}`, "there is no symbol"},
		{"open", `{"symbol":"xyz"}`, `but there is \"XYZ\"`},
		{"close", `{"symbol":"` + series + `"}`, "listed on AMXO and ARCO: name one"},
		{"halt", `{"symbol":"XYZ","market":"ARCO"}`, "listed on XASE, not on"},
		{"away", `{` + arca + `,"bid":{"price":"2.99","size":1},"offer":{"price":"3.01","size":1}}`, "the offer: 3.01 is off the grid"},
		{"away", `{` + arca + `,"bid":{"price":"2.99"}}`, "the bid: a size is from 1"},
		{"away", `{` + arca + `,"bid":{"price":"2.99","size":4294967296}}`, "a size is from 1"},
		{"last", `{` + arca + `,"price":"10000"}`, "under 10000.00"},
		{"last", `{"symbol":"XYZ","price":"0"}`, "above 0"},
		{"last", `{"symbol":"XYZ","price":"1.00001"}`, "four decimal places"},
		{"list", `{"table":"name='NEW'\nid=1"}`, "already the id of"},
		{"cancel", `{"firm":"AAAAA"}`, "there is no firm"},
		{"snapshot", ``, "no data directory"},
	} {
		status, body, _ := r.request("POST", "/api/"+c[0], c[1], "Authorization", r.bearer())
		if wantIn(t, body, c[2]); status/100 != 4 {
			t.Errorf("%s %s: status %d", c[0], c[1], status)
		}
	}
	if commands := r.venue.Applied(0) + r.venue.Applied(1) - atStart; commands != 0 {
		t.Errorf("the shards ran %d commands", commands)
	}
}

func TestChangesSurviveARestart(t *testing.T) {
	dir := t.TempDir()
	r := start(t, Config{DataDir: dir}, "")
	r.trade(r.login(alice, pillar.XASE), order(1, pillar.SideBuy, 100, "9.99"))
	if bids := r.book("XYZ", "").Bids.Levels; len(bids) != 1 {
		t.Fatalf("bids %v", bids)
	}
	ctx, fresh := t.Context(), Target{Symbol: "NEW"}
	got := fmt.Sprint(
		must(Post[Done](ctx, r.ctl, "list", ListRequest{"name='NEW'\nid=7"})),
		must(Post[Done](ctx, r.ctl, "away", AwayRequest{Target: fresh, Offer: Level{"5.01", 300}})),
		must(Post[Done](ctx, r.ctl, "last", LastRequest{fresh, "5.005"})),
		must(Post[Done](ctx, r.ctl, "halt", Target{series, "ARCO"})),
		must(Post[Done](ctx, r.ctl, "cancel", CancelRequest{"AAA"})))
	wantIn(t, got, "NEW on XASE is listed with id 7", "away bid none and offer 300@5.01", series+" on ARCO is halted")

	check := func(r *rig) {
		b := r.book("NEW", "")
		got := []string{
			b.Bids.Away.String(), b.Offers.Away.String(), b.LastSale,
			r.book(series, "ARCO").State, r.book(series, "AMXO").State, fmt.Sprint(r.book("XYZ", "").Bids.Levels),
		}
		if want := []string{"none", "300@5.01", "5.005", "halted", "open", "[]"}; !reflect.DeepEqual(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	check(r)
	r.stop()
	check(start(t, Config{DataDir: dir}, ""))
}

func TestATradingActionSucceedsOnlyIfTheStateFollows(t *testing.T) {
	r := start(t, Config{}, "")
	for _, route := range []string{"halt", "open", "close"} {
		_, err := Post[Done](t.Context(), r.ctl, route, Target{Symbol: "XYZ"})
		if state := r.book("XYZ", "").State; (err == nil) != (state == tradingActions[route].state) {
			t.Errorf("%s left it %s, and returned %v", route, state, err)
		}
	}
}
