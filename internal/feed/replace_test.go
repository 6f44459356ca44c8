package feed

import (
	"slices"
	"testing"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/feed"
	"github.com/curb/curb/wire/pillar"
)

func untimed(messages []wire.Message) []wire.Message {
	return slices.DeleteFunc(messages, func(m wire.Message) bool { return m.Type() == wire.TypeSourceTimeReference })
}

func TestReplacementsOfOrders(t *testing.T) {
	for _, c := range []struct{ before, replacement, want string }{
		{"buy a 10@9.00; buy b 10@9.01", "20@9.01", "ReplaceOrder"},
		{"buy a 10@9.00; buy b 10@9.00", "20@9.00", "ReplaceOrder"},
		{"buy a 30@9.00 show=10", "40@9.01", "ReplaceOrder"},
		{"buy a 10@9.00 type=hidden", "10@9.01", ""},
		{"buy a 10@9.00; sell s 4@9.01", "10@9.01", "OrderExecution ReplaceOrder"},
		{"buy a 10@9.00; sell s 10@9.01", "10@9.01", "OrderExecution DeleteOrder"},
		{"buy a 10@9.00 stp=newest; sell s 10@9.01 stp=newest", "10@9.01", "DeleteOrder"},
		{"buy a 10@9.00", "10@9.005", ""},
	} {
		t.Run(c.before+" by "+c.replacement, func(t *testing.T) {
			r := sampleRig(t)
			next, p, l := r.transcript(venue.Integrated), r.player(alice, abc), r.listen(venue.Integrated, nil)
			p.play(c.before)
			next()
			p.play("replace a " + c.replacement)
			r.expect(untimed(next()), c.want)
			r.check(l)
		})
	}
}

func TestAPulledBidGoesBeforeAnOfferMovesToItsPrice(t *testing.T) {
	r := sampleRig(t)
	next, p := r.transcript(venue.Integrated), r.player(alice, abc)
	p.play("buy a 10@9.00; sell slides 10@8.90 type=ralo")
	next()
	p.orders["a"].tif = "ioc"
	p.play("replace a 10@8.00")
	r.expect(untimed(next()), "DeleteOrder ModifyOrder")
}

func TestReplacementsOnDeep(t *testing.T) {
	r := sampleRig(t)
	next, maker := r.transcript(venue.ARCODeep), r.player(arcoQuotes, arcoPut)
	l := r.listen(venue.ARCODeep, nil)
	r.player(arcoOrders, arcoPut).play("sell s 8@1.05")
	next()
	for _, c := range [][2]string{
		{"quote MM1 buy 5@1.00", "OptionsAddOrder"},
		{"quote MM1 buy 5@1.00; quote MM1 buy 6@1.01", "OptionsReplaceOrder OptionsReplaceOrder"},
		{"quote MM1 buy 2@1.05", "OptionsOrderExecution OptionsDeleteOrder"},
		{"quote MM1 buy 2@1.00; quote MM1 buy 7@1.05", "OptionsAddOrder OptionsOrderExecution OptionsReplaceOrder"},
		{"quote MM1 buy 0@1.01", "OptionsDeleteOrder"},
	} {
		maker.play(c[0])
		r.expect(untimed(next()), c[1])
		r.check(l)
	}
	for i, c := range []struct {
		capacity pillar.CustomerOrFirm
		want     string
	}{
		{pillar.ForFirm, "OptionsAddOrder"},
		{pillar.ForFirm, "OptionsReplaceOrder"},
		{pillar.ForCustomer, "OptionsDeleteOrder OptionsAddOrder"},
	} {
		m := r.order(&ticket{session: arcoOrders, symbol: arcoPut, firm: "AAA", id: uint64(i + 1), replaces: uint64(i), qty: 2, price: pillar.PriceScale})
		m.(*pillar.OptNewOrderOrCancelReplace).BitfieldOrderInstructions.SetCustomerOrFirm(c.capacity)
		r.send(arcoOrders, m)
		r.expect(untimed(next()), c.want)
		r.check(l)
	}
}

func TestTheFirstRulesShowADeleteAndAnAdd(t *testing.T) {
	r := newRigUnder(t, venue.SampleText, 1, &command.Versions[0])
	r.start()
	next, p := r.transcript(venue.Integrated), r.player(alice, abc)
	p.play("buy a 10@9.00")
	next()
	p.play("replace a 10@9.01")
	r.expect(untimed(next()), "DeleteOrder AddOrder")
}
