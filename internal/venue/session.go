package venue

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/curb/curb/core"
)

const (
	maxUserBytes = 16
	// defaultThrottle is Pillar's, in messages per 100 ms.
	defaultThrottle = 500
)

// The words of a session's settings, indexed by value.
var (
	marketWords     = []string{XASE.String(), AMXO.String(), ARCO.String()}
	scopeWords      = []string{core.ByMPID: "mpid", core.ByClient: "client", core.ByAffiliate: "affiliate"}
	disconnectWords = []string{CancelNothing: "none", CancelDay: "day", CancelAll: "all"}
)

func (b *builder) sessions(root *table) {
	var clients numbering
	lines := map[string]int{}
	for i, t := range root.doc.each(root.tables("session")) {
		if i == MaxSessions {
			t.fail("user", "a venue has at most %d sessions", MaxSessions)
			return
		}
		s := b.session(t)
		s.ClientID = clients.of(s.ClientName)
		if line, taken := lines[s.User]; taken {
			t.fail("user", "user %q is already declared on line %d", s.User, line)
		}
		lines[s.User] = t.line
		b.Sessions = append(b.Sessions, s)
	}
}

func (b *builder) session(t *table) Session {
	t.allow("user", "password", "password-hash", "mic", "role", "firms", "client-id", "stp-by", "stp",
		"cancel-on-disconnect", "throttle", "throttle-rejects", "priority-acks")
	t.require("user", "mic")
	role := t.choice("role", "trading", "feed", "risk")
	s := Session{
		User:               t.name("user", "", maxUserBytes),
		Market:             Market(t.choice("mic", marketWords...)),
		Feed:               role == 1,
		Risk:               role == 2,
		Firms:              b.firmList(t, "firms"),
		CancelOnDisconnect: readCancelOnDisconnect(t),
		Throttle:           t.number("throttle", defaultThrottle, 0, math.MaxUint16),
		ThrottleRejects:    t.flag("throttle-rejects"),
	}
	if len(s.Firms) == 0 && !s.Feed {
		t.fail("firms", "a session needs at least one firm, unless it has role = \"feed\"")
	}
	offered := 1
	if s.Market.IsOptions() {
		offered = 2
		s.Quotes = !s.Risk && slices.ContainsFunc(s.Firms, func(id core.FirmID) bool { return b.Firms[id-1].MarketMaker })
	}
	s.PriorityAcks = uint8(t.number("priority-acks", offered, 0, offered))
	readPassword(t, &s)
	b.readIdentity(t, &s)
	b.readModifier(t, &s)
	return s
}

func readCancelOnDisconnect(t *table) CancelOnDisconnect {
	v := t.find("cancel-on-disconnect")
	switch {
	case v == nil || v.kind == unstable.Bool && v.text == "false":
		return CancelNothing
	case v.kind == unstable.Bool || strings.EqualFold(v.text, disconnectWords[CancelAll]):
		return CancelAll
	case !strings.EqualFold(v.text, disconnectWords[CancelDay]):
		t.fail(v.key, `expected true, false, "day" or "all"`)
	}
	return CancelDay
}

func readPassword(t *table, s *Session) {
	s.Password, s.PasswordHash = t.text("password", ""), t.text("password-hash", "")
	switch plain, hashed := t.has("password"), t.has("password-hash"); {
	case plain == hashed:
		t.fail("password", "a session needs either password or password-hash, and not both")
	case plain:
		if err := checkPasswordFits(s.Password); err != nil {
			t.fail("password", "%v", err)
		}
	default:
		if _, err := parseHash(s.PasswordHash); err != nil {
			t.fail("password-hash", "%v", err)
		}
	}
}

// readIdentity reads whose orders the session's count as its own.
func (b *builder) readIdentity(t *table, s *Session) {
	s.ClientName = t.name("client-id", "", maxLabelBytes)
	key := "stp-by"
	s.Scope = core.Scope(t.choice(key, scopeWords...))
	if s.ClientName != "" && !t.has(key) {
		s.Scope, key = core.ByClient, "client-id"
	}
	switch {
	case s.Scope != core.ByMPID && s.Market == AMXO:
		t.fail(key, "AMXO prevents self-trades by firm only")
	case s.Scope == core.ByClient && s.ClientName == "":
		t.fail(key, `"client" needs a client-id`)
	case s.Scope != core.ByClient && s.ClientName != "":
		t.fail("client-id", "has no effect with stp-by = %q: a session has one identity", scopeWords[s.Scope])
	}
	for _, id := range s.Firms {
		if f := &b.Firms[id-1]; s.Scope == core.ByAffiliate && f.Affiliate == 0 {
			t.fail(key, "firm %q is in no affiliate group: no [[affiliate]] owns its member %q", f.Name, f.MemberName)
		}
	}
}

// readModifier refuses a default under which the market would reject orders.
func (b *builder) readModifier(t *table, s *Session) {
	t.word("stp", &s.SelfTrade)
	for _, id := range s.Firms {
		f := &b.Firms[id-1]
		modifier := cmp.Or(s.SelfTrade, f.SelfTrade)
		if s.Market == AMXO && f.MarketMaker && modifier == core.SelfTradeNone {
			modifier = f.SelfTrade // a market maker there cannot opt out
		}
		key, origin := "stp", ""
		if modifier != s.SelfTrade {
			key, origin = "firms", "; it is the firm's stp, so set another on the session"
		}
		switch {
		case modifier == core.Decrement && s.Market.IsOptions():
			t.fail(key, "%v does not offer the modifier %q to firm %q%s", s.Market, modifier, f.Name, origin)
		case modifier > core.SelfTradeNone && s.Market == AMXO && !f.MarketMaker:
			t.fail(key, "AMXO offers the modifier %q only to market makers, and firm %q is not one%s", modifier, f.Name, origin)
		}
	}
}
