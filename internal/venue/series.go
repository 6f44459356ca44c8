package venue

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/curb/curb/core"
)

const (
	expiryLayout      = "20060102"
	defaultMultiplier = 100
	maxStrike         = 100_000*core.Dollar - 1
)

var (
	seriesKeys = []string{"root", "expiry", "put-or-call", "strike", "multiplier"}
	// occSymbol is a root, YYMMDD, call or put, and the strike in $0.001.
	occSymbol = regexp.MustCompile(`^([A-Za-z0-9.]{1,6})([0-9]{6})([CPcp])([0-9]{8})$`)
)

// occTerms returns the zero Series for a name that is not an OCC symbol.
func occTerms(t *table, name string) Series {
	parts := occSymbol.FindStringSubmatch(name)
	if parts == nil {
		return Series{}
	}
	strike, _ := strconv.Atoi(parts[4])
	s := Series{
		Root: parts[1], Expiry: "20" + parts[2], Call: strings.EqualFold(parts[3], "C"),
		Strike: core.Price(strike) * core.Dollar / 1000, Multiplier: defaultMultiplier,
	}
	if _, err := time.Parse(expiryLayout, s.Expiry); err != nil {
		t.fail("name", "%s in this OCC symbol is not a date as YYMMDD", parts[2])
	}
	return s
}

// neutralTerms fill the reference data of a series whose name gives none.
func neutralTerms(underlying string) Series {
	return Series{Root: underlying, Expiry: "20991231", Call: true, Multiplier: defaultMultiplier}
}

// readSeries overrides the terms that the table states.
func readSeries(t *table, s Series) Series {
	s.Root = t.name("root", s.Root, maxSymbolBytes)
	if v := t.find("expiry"); v != nil {
		s.Expiry = strings.ReplaceAll(v.text, "-", "")
		if _, err := time.Parse(expiryLayout, s.Expiry); err != nil {
			t.fail("expiry", "expected a date such as 2027-01-15")
		}
	}
	if t.has("put-or-call") {
		s.Call = t.choice("put-or-call", "call", "put") == 0
	}
	s.Strike = t.price("strike", s.Strike, maxStrike)
	s.Multiplier = uint32(t.number("multiplier", int(s.Multiplier), 1, core.MaxMultiplier))
	return s
}
