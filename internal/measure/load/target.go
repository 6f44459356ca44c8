package load

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// Limits on a load.
const (
	maxSessions = 1000
	// maxRoutes, of sessions times symbols, keeps the resting orders within a
	// venue's default limit.
	maxRoutes    = 100_000
	MaxPerSecond = 20_000_000

	defaultSessions = 4
)

// Target says which venue to load, and with what flow.
type Target struct {
	// Addrs are a remote venue's gateways. Every session logs in to each.
	Addrs []string
	// Server runs the local venue where there are no Addrs, and its threads decide
	// the generator's CPU. Its Venue, if set, also gives the users.
	Server daemon.Config
	// Users are in place of the venue file's. Passwords has one for all, or one each.
	Users, Passwords []string
	MIC              string
	// Sessions is 0 for all the users, or four on a made-up venue.
	Sessions int
	// Symbols are the names to trade. Without them, the first SymbolCount listed.
	Symbols     []string
	SymbolCount int

	Profile string
	// Burst is how many requests are due at the same moment.
	Burst int
	// Mid is the price that a profile's orders lie around.
	Mid core.Price
	// Recording, if set, is played in place of a profile.
	Recording *Recording
}

func (t *Target) check() error {
	_, known := takePercents[t.Profile]
	switch {
	case !known:
		return fmt.Errorf("--profile is %q; want maker, taker or mixed", t.Profile)
	case t.Sessions < 0 || t.Sessions > maxSessions:
		return fmt.Errorf("--sessions must be from 1 to %d", maxSessions)
	case t.SymbolCount < 1 || t.SymbolCount > maxRoutes:
		return fmt.Errorf("--symbols must be from 1 to %d", maxRoutes)
	case t.Burst < 1 || t.Burst > MaxPerSecond:
		return fmt.Errorf("--burst must be from 1 to %d", MaxPerSecond)
	case t.Mid < core.Dollar || t.Mid > 9000*core.Dollar || wirePrice(t.Mid)%levelStep != 0:
		return errors.New("--price must be a multiple of 0.10 from 1 to 9000")
	case t.Recording != nil && t.MIC != pillar.XASE:
		return errors.New("a recorded file is played on XASE only")
	case len(t.Addrs) > 0 && t.Server.DataDir != "":
		return errors.New("--data is for a local venue, so it cannot go with --addr")
	case len(t.Addrs) > 0 && t.Server.Venue == nil && len(t.Users) == 0:
		return errors.New("--addr needs users: give --config, or --user and --password")
	case len(t.Addrs) == 0 && t.Server.Venue == nil && len(t.Users) > 0:
		return errors.New("--user needs --addr or --config")
	}
	return nil
}

func wirePrice(p core.Price) int64 { return int64(p) * (pillar.PriceScale / int64(core.Dollar)) }

// logins returns the sessions to open.
func (t *Target) logins() (logins []login, err error) {
	known := map[string]login{}
	if v := t.Server.Venue; v != nil {
		for _, s := range v.Sessions {
			if s.Market.String() == t.MIC && !s.Feed {
				known[s.User] = login{s.User, s.Password, s.Quotes}
				logins = append(logins, known[s.User])
			}
		}
	}
	if len(t.Users) > 0 {
		logins = nil
		for _, user := range t.Users {
			logins = append(logins, login{user, known[user].password, known[user].quotes})
		}
	}
	count := cmp.Or(t.Sessions, min(len(logins), maxSessions))
	if count == 0 || count > len(logins) {
		return nil, fmt.Errorf("there are %d trading users on %s, and each session needs one", len(logins), t.MIC)
	}
	if len(t.Passwords) > 1 && len(t.Passwords) != len(logins) {
		return nil, fmt.Errorf("there are %d passwords for %d users: give one for all, or one each", len(t.Passwords), len(logins))
	}
	for i := range logins[:count] {
		if l := &logins[i]; l.password == "" && len(t.Passwords) == 0 {
			return nil, fmt.Errorf("no plain password is known for %s: give --password or CURB_PASSWORD", l.user)
		} else if l.password == "" {
			l.password = t.Passwords[i%len(t.Passwords)]
		}
	}
	return logins[:count], nil
}

// madeUpVenue returns a venue with just what the load needs, and no throttle.
// In options every other session is a market maker.
func (t *Target) madeUpVenue() (*venue.Venue, error) {
	var b strings.Builder
	for i := range cmp.Or(t.Sessions, defaultSessions) {
		role := "firm"
		if t.MIC != pillar.XASE && i%2 == 0 {
			role = "market-maker"
		}
		fmt.Fprintf(&b, "[[firm]]\nname = \"L%d\"\nrole = %q\n", i, role)
		fmt.Fprintf(&b, "[[session]]\nuser = \"load%d\"\npassword = \"load\"\nmic = %q\nfirms = [\"L%[1]d\"]\nthrottle = 0\n", i, t.MIC)
	}
	rules := map[string]string{pillar.XASE: "price-time", pillar.AMXO: "american-options", pillar.ARCO: "arca-options"}[t.MIC]
	for i := range t.symbolCount() {
		name := fmt.Sprintf("S%d", i)
		if t.MIC != pillar.XASE {
			name += "991231C00010000"
		}
		if i < len(t.Symbols) {
			name = t.Symbols[i]
		}
		fmt.Fprintf(&b, "[[symbol]]\nname = %q\nid = %d\nrules = %q\n", name, i+1, rules)
		if t.Recording != nil {
			b.WriteString("tick = \"unit\"\n")
		}
	}
	return venue.Parse("the made-up venue", []byte(b.String()))
}

func (t *Target) symbolCount() int {
	if t.Recording != nil {
		return t.Recording.instruments
	}
	return cmp.Or(len(t.Symbols), t.SymbolCount)
}
