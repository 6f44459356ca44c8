package dump

import (
	"strings"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
)

const guardedVenue = `
firm = [{ name = "AAA" }, { name = "BBB" }]
symbol = [{ name = "XYZ", id = 1, tick = "unit" }]
session = [
	{ user = "alice", password = "test", mic = "XASE", firms = ["AAA"] },
	{ user = "officer", password = "test", mic = "XASE", role = "risk", firms = ["AAA"] },
]
`

const (
	alice venue.SessionID = iota + 1
	officer
)

func (h *history) ask(from venue.SessionID, in request.Request) {
	h.run(command.Message, from, pillar.Encode(h.state.Settings(from), in).Append(nil))
}

// about returns the header of the next request.
func (h *history) about(firm string, symbolID uint32) request.Header {
	return request.Header{MPID: request.NewMPID(firm), SymbolID: symbolID, ClOrdID: h.sent + 1}
}

func (h *history) buy(size core.Quantity, price core.Price, show core.Quantity) {
	h.ask(alice, &request.Order{Header: h.about("AAA", 1), Side: request.Buy, Quantity: size, Price: request.PriceOf(price), Show: show})
}

func TestDumpSaysWhyOrdersWereRefusedAndCancelled(t *testing.T) {
	h := newHistory(guardedVenue, command.LatestRules())
	h.ask(officer, &request.RiskLimit{Header: h.about("AAA", 0), Control: request.GrossCredit, On: true, Value: 8000 * core.Dollar, OnBreach: core.CancelAndBlock})
	h.buy(777, 10*core.Dollar, 0)
	h.buy(100, 10*core.Dollar, 0)
	h.ask(officer, &request.RiskAction{Header: h.about("AAA", 0), Command: request.Reinstate, Control: request.GrossCredit})
	h.ask(officer, &request.RiskAction{Header: h.about("BBB", 0), Command: request.Kill})
	h.buy(5, 10*core.Dollar, 0)
	h.ask(alice, &request.BulkCancel{
		Header: h.about("AAA", 0), Cancels: request.DayOrders, AllSessions: true, Block: request.Block{Action: request.SetBlock, Orders: true},
	})
	h.buy(6, 10*core.Dollar, 0)
	h.ask(officer, &request.RiskAction{Header: h.about("AAA", 0), Command: request.Kill})
	_, got, _ := strings.Cut(strings.ReplaceAll(h.finish(t, "a day of risk requests"), "2027-01-03T18:13:20.000000000Z", "T"), "tick=unit\n")
	const want = `# T the venue file: its limits take effect
count-exposure
# T officer: request 1
limits AAA credit=8000.00 action=cancel-and-block
# T officer: request 1 was accepted: ClOrdID 1: limit firm=AAA control=credit value=8000.00 action=cancel-and-block
# T alice: request 2
# o1 is ClOrdID 2 of alice
buy o1 777@10.00 firm=AAA
> rest o1 777@10.00
# T alice: request 3
# o2 is ClOrdID 3 of alice
buy o2 100@10.00 firm=AAA
> reject o2 credit-limit
> breach AAA credit-limit cancel-and-block
> cancel o1 777 credit-limit
# T alice: request 3 was refused: ClOrdID 3, reason 225 (Risk Gross Credit Breach): buy 100@10.00 firm=AAA symbol=XYZ
# T officer: request 4
credit-reinstate AAA
# T officer: request 4 was accepted: ClOrdID 4: reinstate firm=AAA control=credit
# T officer: request 5 was refused: ClOrdID 5, reason 160 (Invalid MPID): kill firm=BBB
# T alice: request 6
# o3 is ClOrdID 6 of alice
buy o3 5@10.00 firm=AAA
> rest o3 5@10.00
# T alice: request 7
# Cancelled for reason 111 (Firm Bulk Cancel)
cancel o3
> cancel o3 5 user
# T alice: request 7 was accepted: ClOrdID 7: mass-cancel firm=AAA cancels=day sessions=all owner=AAA block=orders
# T alice: request 8 was refused: ClOrdID 8, reason 164 (MPID Blocked): buy 6@10.00 firm=AAA symbol=XYZ
# T officer: request 9
kill-switch AAA on
# T officer: request 9 was accepted: ClOrdID 9: kill firm=AAA
`
	if got != want {
		t.Errorf("got:\n%s", got)
	}
}

// The dump spells out the limits that a venue file leaves to the matcher's defaults. If it had them
// wrong, the scenario would start to refuse these orders at another point than the venue did.
func TestDumpKnowsTheDefaultLimits(t *testing.T) {
	for name, order := range map[string]func(h *history, i core.Price){
		"special orders": func(h *history, _ core.Price) { h.buy(2, core.Dollar, 1) },
		"pages":          func(h *history, i core.Price) { h.buy(1, 1+i*4096, 0) },
	} {
		h := newHistory("limits = { orders = 20000, symbols = 2, strategies = 3 }"+guardedVenue, command.LatestRules())
		for i := core.Price(0); h.state.Matcher().Len() == int(i); i++ {
			order(h, i)
		}
		if text := h.finish(t, name); !strings.Contains(text, " capacity\n") || h.state.Matcher().Len() == 20000 {
			t.Errorf("the limit on %s was not reached", name)
		}
	}
}
