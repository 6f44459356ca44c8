package wirecheck

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/client"
)

// maxEquitySubs is how many sub-identifiers a firm can have on equities, where the
// field is one byte. Zero and the space both mean none.
const maxEquitySubs = 254

// maxOrders is the server's room for resting orders, unless the script states another. A server
// cannot grow as a direct matcher does.
const maxOrders = 1 << 20

// aliases is the venue configuration built for a script, with the mapping between
// the two. A script's names may not fit Pillar's fields, so every firm, symbol and
// sub-identifier gets a short alias made from a number.
type aliases struct {
	script *scenario.Script
	venue  *venue.Venue
	// nobody is a spare firm for the orders that name none, since Pillar requires
	// one.
	nobody core.FirmID
	// sessions is in the same order as venue.Sessions.
	sessions  []*session
	sessionOf map[identity]*session
	subCounts map[identity]uint32 // how many sub-identifiers a firm has in a market
	books     []book              // by the script's id
	scriptIDs []core.SymbolID     // the script's ids, by the server's
}

// book says how the server knows one of the script's symbols or strategies.
type book struct {
	// id is the SymbolID in Pillar messages.
	id uint32
	// serverID is its id in the server's matcher. It can differ from the script's,
	// because the server lists all symbols before any strategy.
	serverID core.SymbolID
	// legs is 0 except in a strategy.
	legs int
	// reversed marks a strategy that the script declares as selling its earliest
	// series. The server lists it as buying that series, so sides are swapped and
	// net prices negated on the way there and back.
	reversed bool
	// closed decides whether an order that expires is reported as done for the
	// day.
	closed bool
}

// identity says whom a session acts for. Pillar ties the identifier for self-trade
// prevention to the session, so a firm needs one session for each market and each
// stp-by= that it uses. A market's feed session and its risk session have no firm.
type identity struct {
	market venue.Market
	firm   core.FirmID
	scope  core.Scope
	tag    uint32
	risk   bool // the session that sets every firm's limits
}

// session is one client of the server.
type session struct {
	identity
	// user is the login name, and label is what error messages call the session.
	user, label string
	subID       request.SubID
	client      *client.Client // nil until it is needed
	// want and got are the replies expected and received since the last
	// comparison.
	want, got []reply
}

// symbolID returns Pillar's id for a symbol that is not a strategy. It starts at
// 1, because 0 means no symbol.
func symbolID(id core.SymbolID) uint32 { return uint32(id) + 1 }

// mpid returns a firm's alias: its id in hexadecimal, which fills Pillar's four
// characters.
func mpid(id core.FirmID) request.MPID { return request.NewMPID(firmName(id)) }

func firmName(id core.FirmID) string { return fmt.Sprintf("%04X", uint16(id)) }

// newAliases builds the venue for a script. A server's sessions are fixed when it
// starts, so this gives it one for each of the script's senders.
func newAliases(s *scenario.Script, password string) (*aliases, error) {
	if len(s.Firms) >= core.MaxFirms {
		return nil, fmt.Errorf("--wire takes at most %d firms", core.MaxFirms-1)
	}
	limits, err := s.MatcherConfig(cmp.Or(s.Venue.Orders, maxOrders))
	if err != nil {
		return nil, err
	}
	a := &aliases{
		script: s, venue: newVenue(s, limits), nobody: core.FirmID(len(s.Firms) + 1),
		sessionOf: map[identity]*session{}, subCounts: map[identity]uint32{},
	}
	a.listBooks()
	var wanted []identity
	for market := venue.XASE; market < venue.Markets && s.HasRiskCommands(); market++ {
		wanted = append(wanted, identity{market: market, risk: true})
	}
	for _, listed := range s.Symbols {
		market := venue.MarketOf(listed.Rules)
		wanted = append(wanted, identity{market: market}, identity{market: market, firm: a.nobody})
	}
	for _, sender := range s.Senders {
		wanted = append(wanted, a.identityOfSender(sender))
	}
	for _, who := range wanted {
		if a.sessionOf[who] == nil {
			if err := a.addSession(who, password); err != nil {
				return nil, err
			}
		}
	}
	// The session that sends a cross acts for its contra too.
	for _, sender := range s.Senders {
		if sender.IsCross {
			from := &a.venue.Sessions[slices.Index(a.sessions, a.sessionOf[a.identityOfSender(sender)])]
			if contra := cmp.Or(sender.Contra, a.nobody); !slices.Contains(from.Firms, contra) {
				from.Firms = append(from.Firms, contra)
			}
		}
	}
	a.venue.Limits.Connections = len(a.sessions) + 1
	return a, nil
}

// listBooks adds the script's symbols to the venue. It also works out the ids that
// the server will give the strategies, which are listed once it runs.
func (a *aliases) listBooks() {
	v, symbols := a.venue, a.script.Symbols
	a.books = make([]book, len(symbols))
	underlyings := map[uint32]int{}
	for _, s := range symbols {
		if s.Legs != nil {
			continue
		}
		n, name := len(v.Symbols), "S"+strconv.Itoa(int(s.ID)+1)
		listed := venue.Symbol{
			FreeScale: true, Name: name, ID: symbolID(s.ID), Underlying: n, Settings: s.Symbol, Series: venue.Series{Multiplier: s.Multiplier}}
		if first, known := underlyings[s.Underlying]; s.Rules.IsOptions() && known {
			listed.Underlying = first
		} else if s.Rules.IsOptions() {
			underlyings[s.Underlying] = n
		}
		v.Underlyings = append(v.Underlyings, venue.Underlying{Name: name, ID: uint32(len(symbols) + n + 1)})
		v.Symbols, a.scriptIDs = append(v.Symbols, listed), append(a.scriptIDs, s.ID)
		a.books[s.ID] = book{id: listed.ID, serverID: core.SymbolID(n), closed: s.State == core.Closed}
	}
	for _, s := range symbols {
		if n := len(a.scriptIDs); s.Legs != nil {
			first := slices.MinFunc(s.Legs, func(a, b core.Leg) int { return cmp.Compare(a.Symbol, b.Symbol) })
			a.books[s.ID] = book{
				id: venue.FirstStrategyID + uint32(n-len(v.Symbols)), serverID: core.SymbolID(n), legs: len(s.Legs), reversed: first.Side == core.Sell,
			}
			a.scriptIDs = append(a.scriptIDs, s.ID)
		}
	}
	v.Limits.Strategies = max(len(symbols)-len(v.Symbols), 1)
}

// newVenue returns a venue with the script's firms, set up to act as a bare
// matcher does: its own trades do not become last sales, and nothing is throttled.
func newVenue(s *scenario.Script, limits core.Config) *venue.Venue {
	v := &venue.Venue{
		Gateway: venue.Gateway{Listen: "127.0.0.1:0", LoginTimeout: serverTimeout, HeartbeatTimeout: time.Hour, LockoutAfter: 100},
		Limits:  venue.Limits{Orders: limits.Orders, Special: limits.Special, Pages: limits.Pages, Symbols: limits.Symbols, QuoteWindows: limits.QuoteLimits},
		Away:    venue.Away{FillPercent: s.Venue.FillPercent},
	}
	for _, f := range s.Firms {
		v.Firms = append(v.Firms, venue.Firm{Name: firmName(f.ID), Customer: f.Customer, Firm: f.Firm})
	}
	v.Firms = append(v.Firms, venue.Firm{Name: firmName(core.FirmID(len(s.Firms) + 1))})
	return v
}

// serverBytes is about the most memory that a server takes as it starts. Each session gets two
// streams, and the reference data of every symbol.
func serverBytes(v *venue.Venue) int {
	const (
		fixedBytes, orderBytes, pageBytes, windowBytes = 128 << 20, 512, 288, 8400
		symbolBytes, sessionBytes, referenceBytes      = 2048, 320 << 10, 256
	)
	l := &v.Limits
	return fixedBytes + (l.Orders+l.Special/2)*orderBytes + l.Pages*pageBytes + l.QuoteWindows*windowBytes +
		l.Symbols*symbolBytes + len(v.Sessions)*(sessionBytes+l.Symbols*referenceBytes)
}

func (a *aliases) marketOf(symbol core.SymbolID) venue.Market {
	return venue.MarketOf(a.script.Symbols[symbol].Rules)
}

// identityOf returns the identity of the session that sends o.
func (a *aliases) identityOf(o *core.Order) identity {
	return a.identityOfSender(scenario.Sender{Rules: a.script.Symbols[o.Symbol].Rules, Firm: o.Firm, Scope: o.Scope, Tag: o.Tag})
}

func (a *aliases) identityOfSender(s scenario.Sender) identity {
	return identity{venue.MarketOf(s.Rules), cmp.Or(s.Firm, a.nobody), s.Scope, s.Tag, false}
}

func (a *aliases) isMarketMaker(id core.FirmID) bool {
	return id != 0 && a.venue.Firms[id-1].MarketMaker
}

// addSession adds a session to the venue, with the roles that its identity needs.
// It subscribes to every report of a refill or a repricing that its market offers.
func (a *aliases) addSession(who identity, password string) error {
	if len(a.sessions) == venue.MaxSessions {
		return fmt.Errorf("--wire opens at most %d sessions: one for each market, firm and stp-by", venue.MaxSessions)
	}
	s := &session{identity: who, user: "u" + strconv.Itoa(len(a.sessions)+1)}
	settings := venue.Session{
		User: s.user, Password: password, Market: who.market, Feed: who.firm == 0 && !who.risk, Risk: who.risk, Scope: who.scope,
		PriorityAcks: uint8(request.Refills),
	}
	if who.market.IsOptions() {
		settings.PriorityAcks, settings.Quotes = uint8(request.Repricing), a.isMarketMaker(who.firm)
	}
	switch who.firm {
	case 0:
		if s.label = "the feed"; who.risk {
			s.label = "risk on " + who.market.String()
			for _, f := range a.script.Firms {
				settings.Firms = append(settings.Firms, f.ID)
			}
		}
	case a.nobody:
		s.label, settings.Firms = "orders with no firm", []core.FirmID{who.firm}
	default:
		s.label, settings.Firms = "firm "+a.script.Firms[who.firm-1].Name, []core.FirmID{who.firm}
	}
	if who.scope == core.ByClient {
		settings.ClientID = who.tag
	} else if who.tag != 0 {
		whole := identity{market: who.market, firm: who.firm}
		a.subCounts[whole]++
		n := a.subCounts[whole]
		if n > maxEquitySubs && !who.market.IsOptions() {
			return fmt.Errorf("%s has more sub-identifiers than the %d that the equities gateway can carry", s.label, maxEquitySubs)
		}
		// The sub-identifier is n in base 255, skipping the space, which Pillar reads as padding.
		for i, digit := range [2]uint32{n % (maxEquitySubs + 1), n / (maxEquitySubs + 1)} {
			if digit >= ' ' {
				digit++
			}
			s.subID[i] = byte(digit)
		}
	}
	a.sessions, a.sessionOf[who], a.venue.Sessions = append(a.sessions, s), s, append(a.venue.Sessions, settings)
	return nil
}
