package shard

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// Options say which shard a State is, and where it lives.
type Options struct {
	Index, Shards int
	// Memory, if set, supplies the large slabs, as core.Config.Memory does.
	Memory func(bytes int) []byte
}

// State is everything that one shard knows. One thread at a time may call it.
type State struct {
	options   Options
	directory *Directory
	matcher   *core.Matcher
	listings  []listing       // by core.SymbolID
	local     []core.SymbolID // by index in Venue.Symbols; meaningful for this shard's
	sessions  []session       // by venue.SessionID
	firms     []firm          // by core.FirmID
	tickets   []ticket        // by core.Ref; 0 is the arriving order's
	// addOns are by core.Ref too. Few orders have one, so it is not pre-faulted.
	addOns     []pillar.OptOptionalOrderAddOn
	extras     []extra // likewise
	blocks     []block
	strategies []strategy
	// restricted lists the restrictionKeys of whole underlyings, in order.
	restricted []uint64
	slabs      [][]byte // the matcher's, from Options.Memory
	tape       tape
	imbalances imbalances
	// series holds this shard's books by underlying and market.
	series [][venue.Markets][]core.SymbolID

	mark     Mark
	nowNanos int64
	orderIDs uint64 // how many were given out
	tradeIDs uint32
	day      uint32
	dayEnded bool
	// scheduledNanos is when the latest step that a schedule gave was due.
	scheduledNanos int64

	// counting is set once the matcher counts every firm's exposure, and stale
	// while it lacks limits from the venue file.
	counting, stale bool
	// pooling is set if any firm's exposure goes in the ledger.
	pooling      bool
	breachesSeen uint64

	out     Output
	display Display
	ledger  *Ledger
	watcher Watcher

	// The rest lasts for one command.
	command   Command
	sender    *session
	readNanos int64
	judged    bool // its verdicts were taken before it ran
	request   request
	arrival   arrival
	quoting   quoting
	prevented core.Event // a self-trade event that may be the first of a pair
	hints     [core.MaxHints]core.Hint
	victims   []core.Ref
	moved     []core.FirmID // firms whose use of the ledger changed

	crossing crossing
	legging  legging

	prints prints // last, to keep the fields above close together
}

// listing is what the wire needs to know about one of this shard's books.
type listing struct {
	id         uint32
	index      int32 // in Venue.Symbols; for a strategy, the complement of that in strategies
	underlying int32
	market     venue.Market
	// state follows the events, which may lag the matcher.
	state core.State
	// watched is set while it is among the imbalances, and imbalanced once it has shown one.
	watched, imbalanced bool
	// untaped is the last trade here that has not yet become a last sale.
	untaped core.Price
	// lastPrint is the number of its latest trade among the shard's prints.
	lastPrint uint64
}

func (l *listing) isStrategy() bool { return l.index < 0 }

// Watcher sees a State's own steps, for tools that print them.
type Watcher interface {
	// Submitting precedes the matcher's events for one order or quote side.
	// replaces is the id of the order that it supersedes, or 0.
	Submitting(order *core.Order, replaces core.OrderID)
	Events([]core.Event)
}

// New returns a shard with empty books, whose replies are discarded.
func New(v *venue.Venue, o Options) (*State, error) {
	s := &State{options: o, directory: NewDirectory(v, o.Shards), out: &Discard{}}
	if err := s.newMatcher(s.strategyRoom()); err != nil {
		return nil, err
	}
	symbols, orders := s.symbolRoom(), s.orderRoom()
	s.extras = make([]extra, orders+2)
	s.restricted = make([]uint64, 0, maxRestrictions)
	s.tickets = newTickets(o.Memory, orders+2)
	s.addOns = make([]pillar.OptOptionalOrderAddOn, orders+2)
	s.victims = make([]core.Ref, 0, orders)
	s.blocks = make([]block, 0, maxBlocks)
	s.tape.symbols = make([]core.SymbolID, 0, symbols)
	s.imbalances.symbols = make([]core.SymbolID, 0, symbols)
	s.quoting.staged = make([]byte, 0, stageBytes)
	s.moved = make([]core.FirmID, 0, len(v.Firms))

	s.firms = make([]firm, len(v.Firms)+1)
	for i, f := range v.Firms {
		s.firms[i+1] = firm{mpid: pillar.NewMPID(f.Name), marketMaker: f.MarketMaker, maxOpen: int64(f.MaxOpenOrders)}
	}
	s.sessions = make([]session, len(v.Sessions)+1)
	s.sessions[0].settings = &venue.Session{}
	for i := range v.Sessions {
		s.sessions[i+1] = newSession(venue.SessionID(i+1), &v.Sessions[i])
	}
	s.sender = &s.sessions[0]
	s.noteVenueLimits()
	return s, s.listNewSymbols()
}

// SetOutput directs the replies from now on.
func (s *State) SetOutput(out Output) { s.out = out }

// SetWatcher shows w every step from now on.
func (s *State) SetWatcher(w Watcher) { s.watcher = w }

// Venue returns the settings in force, with the symbols listed while running.
func (s *State) Venue() *venue.Venue { return s.directory.Venue }

// Commands returns how many commands the shard has ever applied.
func (s *State) Commands() uint64 { return s.mark.Command }

// Matcher is for queries. A command given to it directly corrupts the shard.
func (s *State) Matcher() *core.Matcher { return s.matcher }

// Book returns the matcher's id for Venue.Symbols[index], if it trades here.
func (s *State) Book(index int) (core.SymbolID, bool) {
	if index >= len(s.local) || s.directory.ShardOf(&s.Venue().Symbols[index]) != s.options.Index {
		return 0, false
	}
	return s.local[index], true
}

// symbol resolves a SymbolID of a market, if it trades here.
func (s *State) symbol(market venue.Market, id uint32) (core.SymbolID, bool) {
	index, shard, ok := s.directory.Symbol(market, id)
	if !ok || shard != s.options.Index {
		return s.strategyNamed(market, id)
	}
	return s.local[index], true
}

// Accepts reports whether a stored command is one that Apply can take.
func (s *State) Accepts(c Command) bool {
	if int(c.Session()) >= len(s.sessions) {
		return false
	}
	switch c.Kind() {
	case Message, Disconnect, Announce:
		return c.Session() != 0
	case Timer, Input, CancelFirm, List, EndDay, StartDay, Calendar:
		return c.Session() == 0
	}
	return false
}

// Apply runs one command. With a ledger it may write a verdict into c, which it
// does before the first reply.
func (s *State) Apply(c Command) {
	s.mark = Mark{Command: s.mark.Command + 1}
	s.nowNanos = max(s.nowNanos, c.TimeNanos())
	s.command, s.sender, s.request = c, &s.sessions[c.Session()], request{}
	if ordinal := c.Ordinal(); ordinal != 0 {
		// After EndDay, a Disconnect still carries the old day's Seq.
		if s.sender.Ordinal = ordinal; !s.dayEnded || c.Kind() == Message {
			s.sender.Seq = c.Seq()
		}
	}
	s.judged = false
	if due, timed := s.matcher.NextTimer(); timed && due <= s.nowNanos || s.stale || s.pooling || c.Flags()&creditFlags != 0 {
		s.catchUp()
	} else {
		s.matcher.Advance(s.nowNanos)
	}
	switch payload := c.Payload(); c.Kind() {
	case Message:
		s.message(payload)
	case Disconnect:
		s.disconnect()
	case Announce:
		s.announce(s.sender)
	case Timer:
		s.runTape()
		s.runImbalances()
	case EndDay:
		s.endDay()
	case StartDay:
		s.runStartDay()
	case Input:
		s.operatorInput(payload)
	case CancelFirm:
		s.cancelFirm(payload)
	case List:
		s.list(payload)
	case Calendar:
		s.runCalendar(payload)
	}
	if c.Flags()&creditFlags != 0 {
		s.forgetVerdict()
	}
	if s.pooling {
		s.settlePool()
	}
	if len(s.moved) > 0 {
		s.settleLedger()
	}
}

// message runs a Pillar message of the sender's gateway.
func (s *State) message(b []byte) {
	kind := pillar.TypeOf(b)
	if s.sender.options && s.optionsMessage(kind, b) || !s.sender.options && s.equitiesMessage(kind, b) {
		return
	}
	switch kind {
	case pillar.TypeSequencedFiller:
	case pillar.TypeSessionConfigurationRequest:
		s.configure(b)
	case pillar.TypeAwayQuote, pillar.TypeLastSale, pillar.TypeTradingAction:
		s.sessionInput(b)
	case pillar.TypeRiskLimitUpdateRequest:
		s.riskLimitUpdate(b)
	case pillar.TypeRiskActionRequest:
		s.riskAction(b)
	default:
		s.request.kind = pillar.RejectOrder
		s.reject(pillar.ReasonUnsupportedOrderType)
	}
}
