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

const (
	// MaxSessions is the most users that one load logs in.
	MaxSessions = 1000
	// maxRoutes limits sessions times symbols. Each such pair rests a few orders,
	// and the total must fit within a venue's default limit on open orders.
	maxRoutes = 100_000
	// MaxPerSecond is the highest rate that may be asked for, in requests a second.
	MaxPerSecond = 20_000_000

	defaultSessions = 4
)

// Target says which venue to load, as which users, and with what order flow. The
// venue is either remote, meaning that it is already running at Addrs, or local,
// meaning that it is started inside this process. Run and Open work on their own
// copy of a Target.
type Target struct {
	// Addrs are the gateways of a remote venue, one for each partition. Every
	// session logs in to all of them. With no Addrs, the venue is local.
	Addrs []string
	// Server configures a local venue. Its thread counts also decide which CPU is
	// left for the generator. Server.Venue, if set, supplies the users for either
	// kind of venue; a local venue without it is made up to fit the load.
	Server daemon.Config
	// IsEcho says that the one address is a benchmark's floor, which acknowledges
	// anything and has no reference data.
	IsEcho bool
	// GeneratorCPUs, if set, are this process's alone, and the venue is remote.
	GeneratorCPUs []int
	// Users, if set, replaces the users in Server.Venue. Passwords serves those
	// whose password is not known from there, and holds one for all or one for
	// each.
	Users, Passwords []string
	// MIC is the code of the market to trade on: XASE for equities, or AMXO or ARCO
	// for options.
	MIC string
	// Sessions is how many users log in. 0 means all of them, or four on a made-up
	// venue.
	Sessions int
	// Symbols names what to trade. If it is empty, the first SymbolCount symbols
	// that the venue lists are traded.
	Symbols     []string
	SymbolCount int

	// Profile names the mix of generated requests: maker, mixed or taker.
	Profile string
	// Burst is how many requests are due at the same moment. It does not change the
	// average rate.
	Burst int
	// Mid is the price around which generated orders are placed.
	Mid core.Price
	// Recording, if set, is played in place of generated requests.
	Recording *Recording
}

func (t *Target) check() error {
	_, known := takePercents[t.Profile]
	switch {
	case !known:
		return fmt.Errorf("--profile is %q; want maker, taker or mixed", t.Profile)
	case t.Sessions < 0 || t.Sessions > MaxSessions:
		return fmt.Errorf("--sessions must be from 1 to %d", MaxSessions)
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

// wirePrice converts a price from the matcher's units to those of Pillar, the order
// entry protocol.
func wirePrice(p core.Price) int64 { return int64(p) * (pillar.PriceScale / int64(core.Dollar)) }

// logins returns the user and password of each session to open. They are the
// market's trading users in the venue file, unless Users names others.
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
	count := cmp.Or(t.Sessions, min(len(logins), MaxSessions))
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

// MadeUpVenue defines a venue with just the users and symbols that the load needs,
// and no throttle. On an options market every second session is a market maker, so
// that the load has both quotes and orders.
func (t *Target) MadeUpVenue() (*venue.Venue, error) {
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
			// An option series is named by its root, expiry, type and strike.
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
