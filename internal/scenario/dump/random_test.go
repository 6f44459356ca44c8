package dump

import (
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/faultsim"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/store"
	"github.com/curb/curb/internal/venue"
)

const usualDays = 24

var (
	seeds     = flag.Uint64("seeds", usualDays, "how many random days to dump and replay")
	firstSeed = flag.Uint64("seed", 0, "the first of their seeds")
)

func days() uint64 {
	if testing.Short() {
		return min(*seeds, usualDays/4)
	}
	return *seeds
}

// restarting is a dumper that starts another venue every few commands, as if a snapshot stood
// there. Far more states then pass through "saved" lines than real snapshots would give.
type restarting struct {
	*dumper
	every uint64
}

func (r restarting) Run(state *shard.State, c command.Command) {
	if r.dumper.Run(state, c); state.Commands()%r.every == 0 {
		r.printStanding()
		r.startVenue()
	}
}

// coverage holds the patterns that no dump has had yet.
type coverage map[string]*regexp.Regexp

func newCoverage(patterns ...string) coverage {
	c := coverage{}
	for _, pattern := range patterns {
		c[pattern] = regexp.MustCompile("\n" + pattern)
	}
	return c
}

func (c coverage) see(text string) {
	for pattern, re := range c {
		if re.MatchString(text) {
			delete(c, pattern)
		}
	}
}

// report fails a run of the usual seeds that has missed anything.
func (c coverage) report(t *testing.T) {
	for pattern := range c {
		if *firstSeed == 0 && days() >= usualDays {
			t.Errorf("no dump has %q", pattern)
		}
	}
}

func TestDumpsOfSimulatedDaysReplayExactly(t *testing.T) {
	unseen := newCoverage("quote ", "replace ", "cancel ", "away ", "last ", "halt", "open", "close", "next-day", "> auction ", "qcc ", "cube ", "clock ",
		"strategy ", "> leg ", "> breach ", "> trade ", "limits ", "quote-limits ", "kill-switch ", "cancel-firm ", "credit-elsewhere ", "credit-breach ",
		"> exposure ", "saved cube ", "saved reserve ", "saved trades ", "saved .* working=", "saved limits .* blocked=yes", "# .* was refused")
	for seed := *firstSeed; seed < *firstSeed+days(); seed++ {
		disk := populated(seed, 1500)
		writes := disk.Writes()
		if err := store.Verify(disk, io.Discard); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		survey := must(store.Inspect(disk))
		var whole, pieces strings.Builder
		d := newDumper(&pieces)
		must(0, Dump(survey, &whole))
		must(0, d.dump(survey, restarting{d, 41}))
		survey.Close()
		unseen.see(checked(t, fmt.Sprint("seed ", seed), whole.String()))
		unseen.see(checked(t, fmt.Sprint("seed ", seed, " in pieces"), pieces.String()))
		if disk.Writes() != writes {
			t.Errorf("seed %d: reading wrote to the disk", seed)
		}
	}
	unseen.report(t)
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// variedVenue returns the simulator's venue file with other settings for everything that bears on
// matching. A venue may move between any two that have the same roundLot.
func variedVenue(random *rand.Rand, roundLot int) string {
	return strings.NewReplacer(
		"orders = 150", fmt.Sprint("orders = ", pick(random, 40, 150, 5000)),
		"special = 64\n", pick(random, "special = 8\n", "special = 64\n", ""),
		"pages = 512\n", pick(random, "pages = 64\n", "pages = 512\n", "", ""),
		"[away]", fmt.Sprint("[away]\nfill-percent = ", pick(random, 0, 50, 100)),
		"max-open-orders = 10", pick(random, "", "max-quantity = 800"),
		"max-open-orders = 9", pick(random, "", "stp = \"both\"\nquote-percent = 250\nquote-window = \"1500us\""),
		"credit = \"1500000\"", pick(random, "credit = \"1500000\"", "credit = \"9000000.25\""),
		"close = \"2.00\"", fmt.Sprintf("close = %q\nround-lot = %d\n", pick(random, "2.00", "2.03"), roundLot)+
			pick(random, "", "protection-minimum = \"0.02\"\nprotection-breaks = [\"1.00\", \"2.01\"]\nprotection-percents = [3, 1, 2]"),
		"specialists = [\"MM2\"]", "specialists = [\"MM2\"]\n"+pick(random, "", "primary-weight = 7\ncap-one = \"3/4\"\ncap-many = \"1/3\"\ncube-time = \"2500us\"",
			"pool-percent = 80\ndirected-percent = 10\nsmall-order = 100"),
		"reprice-limit = 10", fmt.Sprint("reprice-limit = ", pick(random, 1, 10)),
	).Replace(faultsim.VenueText) + `
[[affiliate]]
name = "G"
ownership = { AAA = 100, BBB = 100 }

[[session]]
user = "second-quotes"
password = "test"
mic = "ARCO"
firms = ["MM1", "MM2"]
stp = "oldest"
stp-by = "client"
client-id = "desk"

[[session]]
user = "affiliates"
password = "test"
mic = "XASE"
firms = ["AAA", "BBB"]
stp = "decrement"
stp-by = "affiliate"
`
}

// history runs one shard with no gateway and no disk, and has a dumper follow it.
type history struct {
	*dumper
	text     strings.Builder
	nowNanos int64
	sent     uint64
}

func newHistory(file string, rules *command.Rules) *history {
	h := &history{nowNanos: 1_799_000_000_000_000_000}
	h.dumper = newDumper(&h.text)
	h.Reach(nil, must(shard.New(must(venue.Parse("venue.toml", []byte(file))), shard.Options{Shards: 1, Rules: rules})))
	return h
}

func (h *history) command(kind command.Kind, from venue.SessionID, payload []byte) command.Command {
	h.sent++
	header := command.Header{Kind: kind, Session: from, Ordinal: h.sent, Seq: h.sent, TimeNanos: h.nowNanos}
	return header.Put(make([]byte, command.MaxBytes), payload)
}

func (h *history) run(kind command.Kind, from venue.SessionID, payload []byte) {
	h.Run(h.state, h.command(kind, from, payload))
}

// restart does nothing if the venue would refuse to start with the file.
func (h *history) restart(file string, rules *command.Rules) {
	v := must(venue.Reconcile(h.state.Venue(), must(venue.Parse("venue.toml", []byte(file)))))
	if loaded, err := shard.Load(v, shard.Options{Shards: 1, Rules: rules, SavedUnder: h.state.Rules()}, h.state.Append(nil)); err == nil {
		h.Reach(h.state, loaded)
	}
}

func (h *history) finish(t *testing.T, what string) string {
	t.Helper()
	h.printStanding()
	must(0, h.out.Flush())
	return checked(t, what, h.text.String())
}

// request runs a trader's message, often with terms that the traders never use. One in ten also has
// a bit changed, which gives the odd values that only a faulty client sends.
func (h *history) request(random *rand.Rand, from venue.SessionID, message []byte) {
	const headerBytes = 4
	if in := h.state.Decode(h.command(command.Message, from, message)); random.IntN(3) == 0 && vary(random, in) {
		message = pillar.Encode(h.state.Settings(from), in).Append(nil)
	}
	if random.IntN(10) == 0 {
		message[headerBytes+random.IntN(len(message)-headerBytes)] ^= 1 << random.IntN(8)
	}
	c := h.command(command.Message, from, message)
	c.SetRoom(request.MaxQuotes)
	h.Run(h.state, c)
}

// vary reports whether it has changed the request.
func vary(random *rand.Rand, in request.Request) bool {
	switch in := in.(type) {
	case *request.Order:
		switch random.IntN(4) {
		case 0:
			in.AtMarket, in.Price = true, 0
		case 1:
			in.Type = pick(random, core.PNP, core.PNPB, core.ALO)
		case 2:
			in.HasAddOn, in.AddOn.DirectedTo = true, request.CompID{'M', 'M', '2'}
		case 3:
			in.SelfTrade, in.SubID = core.CancelBoth, request.SubID{pick[byte](random, 'A', 'B')}
		}
	case *request.BulkQuote:
		in.SubID, in.Quotes[0].Type = request.SubID{pick[byte](random, 'A', 'B')}, core.MMLO
	case *request.LastSale:
		in.Price = request.PriceOf(pick[core.Price](random, 150, 180, 220, 250) * core.Cent)
	case *request.RiskAction:
		if in.Command == request.Query {
			in.Command, in.MarketMaker = request.Kill, request.MMID{'S', 'E', 'C', 'O', 'N', 'D'}
		}
	default:
		return false
	}
	return true
}

func oddDays(seed uint64) *history {
	random := rand.New(rand.NewPCG(seed, 3))
	roundLot, rules := pick(random, 100, 50, 7), &command.Versions[random.IntN(len(command.Versions))]
	h := newHistory(variedVenue(random, roundLot), rules)
	var traders []*faultsim.Trader
	for i := range h.state.Venue().Sessions {
		traders = append(traders, faultsim.NewTrader(h.state.Venue(), venue.SessionID(i+1), random))
	}
	for range 3000 {
		h.nowNanos += pick[int64](random, 0, 1, 300_000, 7_000_000)
		switch from, n := venue.SessionID(1+random.IntN(len(traders))), random.IntN(1000); {
		case n < 3:
			rules = pick(random, rules, command.LatestRules())
			h.restart(variedVenue(random, roundLot), rules)
		case n < 8:
			h.startVenue()
		case n < 9:
			h.run(command.Calendar, 0, command.CalendarPayload(venue.PreOpen, 1))
			h.run(command.StartDay, 0, nil)
		case n < 20:
			h.run(command.Calendar, 0, command.CalendarPayload(venue.Open, 1))
		case n < 23:
			h.run(command.Disconnect, from, nil)
		case n < 50:
			h.run(command.Timer, 0, nil)
		default:
			h.request(random, from, traders[from-1].Next())
		}
	}
	return h
}

func TestDumpsOfOddVenuesAndRequestsReplayExactly(t *testing.T) {
	unseen := newCoverage("> route .* returned=", "> reject .* capacity", "symbol .* round-lot=", "symbol .* protection-breaks=", "symbol .* cap-one=",
		`symbol .* cube-time=2\.5`, `quote-limits .* window=1\.5`, "quote .* session=", "quote .* stp-by=", "buy .* capacity=customer", "buy .* replaces=",
		"cube .* contra-mmid=", "buy .* stp-by=affiliate", "# The venue file changed here", "# The venue moved here", "# In force: block", "# In force: limit",
		"# In force: kill", "saved .*@market .*working=.* valued=", "saved .* directed=", "saved .* original=", "saved .* small=yes", "saved .* breached=", "saved book .* waiting=yes")
	for seed := *firstSeed; seed < *firstSeed+(days()+1)/2; seed++ {
		h := oddDays(seed)
		unseen.see(h.finish(t, fmt.Sprint("seed ", seed)))
		if len(h.orders) != h.state.Matcher().Len() {
			t.Errorf("seed %d: %d orders have names, and %d are open", seed, len(h.orders), h.state.Matcher().Len())
		}
	}
	unseen.report(t)
}
