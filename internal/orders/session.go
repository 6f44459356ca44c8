package orders

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/ticket"
	"github.com/curb/curb/internal/venue"
)

// session is what one shard knows of a user of the gateway. Requests that change its
// preferences go to every shard, so all have the same.
type session struct {
	command.Progress
	id       venue.SessionID
	market   venue.Market
	settings *venue.Session
	// usualMPID names usualFirm, the first that the session trades for. Most have no other.
	usualMPID request.MPID
	usualFirm core.FirmID
	request.Preferences
	// configured is set once a request has overridden the venue file's preferences.
	configured     bool
	orders, quotes ticket.List
	announced      report.Announced

	// One of a firm's market makers must not replace another's quote, should both have the
	// same key. Checking that costs a look-up, which is needless until
	// the session has used a second MMID. mmid is the latest.
	mmid         request.MMID
	severalMMIDs bool
}

// newSessions returns the operator's session, which has no settings, and then the venue's.
func newSessions(v *venue.Venue) []session {
	sessions := make([]session, len(v.Sessions)+1)
	sessions[0].settings = &venue.Session{}
	for i := range v.Sessions {
		settings := &v.Sessions[i]
		s := session{id: venue.SessionID(i + 1), market: settings.Market, settings: settings, Preferences: filedPreferences(settings)}
		if !settings.Risk && len(settings.Firms) > 0 {
			s.usualFirm = settings.Firms[0]
			s.usualMPID = request.NewMPID(v.Firms[s.usualFirm-1].Name)
		}
		sessions[s.id] = s
	}
	return sessions
}

// filedPreferences returns those that the venue file gives a session.
func filedPreferences(settings *venue.Session) request.Preferences {
	p := request.Preferences{
		CancelOnDisconnect: settings.CancelOnDisconnect, RejectThrottled: settings.ThrottleRejects,
		SelfTrade: settings.SelfTrade, Updates: request.Updates(settings.PriorityAcks),
	}
	if settings.Quotes {
		p.CancelOnDisconnect = venue.CancelAll
	}
	return p
}

// forgetPreferences begins a day with those of the venue file.
func (d *Desk) forgetPreferences() {
	for i := 1; i < len(d.sessions) && d.rules.DailyPreferences; i++ {
		s := &d.sessions[i]
		s.Preferences, s.configured = filedPreferences(s.settings), false
	}
}

// firmNamed returns the firm with an MPID if the session may trade for it, or else 0.
func (d *Desk) firmNamed(from *session, mpid request.MPID) core.FirmID {
	if mpid == from.usualMPID {
		return from.usualFirm
	}
	return d.Directory.Firm(from.id, mpid)
}

// noteMMID takes a canonical MMID that the session has used.
func (s *session) noteMMID(mmid request.MMID) {
	if mmid != s.mmid && mmid != (request.MMID{}) {
		s.severalMMIDs = s.severalMMIDs || s.mmid != request.MMID{}
		s.mmid = mmid
	}
}

// HasSession reports whether id is the operator's or one of the venue's.
func (d *Desk) HasSession(id venue.SessionID) bool { return int(id) < len(d.sessions) }

// Settings returns what the venue file says of a session.
func (d *Desk) Settings(id venue.SessionID) *venue.Session { return d.sessions[id].settings }

// Progress returns how far this shard has got with a session.
func (d *Desk) Progress(id venue.SessionID) command.Progress { return d.sessions[id].Progress }

// Preferences returns those in force for a session.
func (d *Desk) Preferences(id venue.SessionID) request.Preferences { return d.sessions[id].Preferences }

// OpenOrders returns how many orders and quotes a session has on this shard.
func (d *Desk) OpenOrders(id venue.SessionID) int {
	return d.sessions[id].orders.Count + d.sessions[id].quotes.Count
}

// configure changes a session's preferences. Cancel-on-disconnect protects the firm from
// its own client, so the client can raise it and never lower it.
func (d *Desk) configure(from sender, in *request.Configure) {
	s := from.session
	taken := !in.Invalid && in.CancelOnDisconnect >= s.CancelOnDisconnect
	if d.rules.DailyPreferences && in.SelfTrade > core.SelfTradeNone && s.market == venue.AMXO && !s.settings.Quotes {
		taken = false // only market makers have self-trade prevention there
	}
	if taken {
		selfTrade := cmp.Or(in.SelfTrade, s.SelfTrade)
		s.Preferences, s.configured = in.Preferences, true
		s.SelfTrade = selfTrade
	}
	told := d.inForce(s)
	if d.rules.DailyPreferences && !taken {
		told.RejectThrottled = from.flags&command.PrefersReject != 0
	}
	d.reporter.Configured(told, taken)
}

// inForce returns a session's preferences as it is told them. The self-trade modifier is the one that
// an order of its first market maker would get, or with none, of its first firm.
func (d *Desk) inForce(s *session) request.Preferences {
	p, firm := s.Preferences, s.usualFirm
	if i := slices.IndexFunc(s.settings.Firms, func(id core.FirmID) bool { return d.Firms[id].MarketMaker }); i >= 0 && s.settings.Quotes {
		firm = s.settings.Firms[i]
	}
	if d.rules.DailyPreferences && firm != 0 {
		p.SelfTrade = d.modifierOf(s, firm, core.SelfTradeDefault)
	}
	return p
}

// modifierOf returns the self-trade modifier of a firm's order, on which the client chose one or none.
func (d *Desk) modifierOf(s *session, firm core.FirmID, chosen core.SelfTrade) core.SelfTrade {
	american, marketMaker := s.market == venue.AMXO, d.Firms[firm].MarketMaker
	// On American options the matcher would refuse anyone else's order for having a modifier.
	if chosen == core.SelfTradeDefault && american && !marketMaker && d.rules.DailyPreferences {
		return core.SelfTradeNone
	}
	if chosen == core.SelfTradeDefault {
		if chosen = s.SelfTrade; chosen == core.SelfTradeDefault {
			chosen = d.Venue().Firms[firm-1].SelfTrade
		}
	}
	// A market maker there cannot opt out, and is told so.
	if chosen <= core.SelfTradeNone && american && marketMaker {
		if chosen = d.Venue().Firms[firm-1].SelfTrade; chosen <= core.SelfTradeNone {
			chosen = core.CancelOldest
		}
	}
	return chosen
}

// identify gives an order its modifier and its identity for self-trade prevention, and
// returns the modifier to report. The client chooses only the modifier, and a sub-identifier
// within its own firm. Every other identity comes from the venue file, so that no client
// can pass for another.
func (d *Desk) identify(s *session, o *core.Order, chosen core.SelfTrade, sub request.SubID) core.SelfTrade {
	chosen = d.modifierOf(s, o.Firm, chosen)
	o.SelfTrade, o.Scope, o.Tag = chosen, s.settings.Scope, binary.LittleEndian.Uint32(sub[:])
	if o.Scope != core.ByMPID {
		o.Tag = s.settings.ClientID
	}
	return max(chosen, core.SelfTradeNone)
}

// Announced reports whether a session has had any reference data today. Only shard 0 sends it.
func (d *Desk) Announced(id venue.SessionID) bool {
	return d.HasSession(id) && d.sessions[id].announced.Started
}

// LacksReference reports whether an Announce command has anything to tell a session.
func (d *Desk) LacksReference(id venue.SessionID) bool {
	return d.sessions[id].announced != d.allReference(&d.sessions[id])
}

func (d *Desk) allReference(s *session) report.Announced {
	return report.Announced{Started: true, Symbols: len(d.Venue().Symbols), Firms: len(s.settings.Firms)}
}

func (d *Desk) announce(s *session) {
	d.reporter.Announce(s.id, report.Reference{Venue: d.Venue(), Had: s.announced, Preferences: d.inForce(s)})
	if d.day == 0 && !s.announced.Started { // no StartDay has told it
		d.restateRisk(s)
	}
	s.announced = d.allReference(s)
}
