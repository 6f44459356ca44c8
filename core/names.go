package core

import (
	"fmt"
	"strconv"
	"strings"
)

// The words below are those of scenario and venue files.
var (
	sideNames        = []string{"buy", "sell"}
	typeNames        = []string{"limit", "pnp", "pnpb", "rpnp", "alo", "ralo", "hidden", "quote", "mmlo", "mmalo", "mmrp"}
	timeInForceNames = []string{"day", "ioc", "gtc"}
	selfTradeNames   = []string{"default", "none", "newest", "oldest", "both", "decrement"}
	scopeNames       = []string{"mpid", "client", "affiliate"}
	tickNames        = []string{"cent", "equity", "penny", "standard", "unit"}
	rulesNames       = []string{"price-time", "american-equities", "american-options", "arca-options"}
	stateNames       = []string{"open", "halted"}
	kindNames        = []string{"", "trade", "rest", "reprice", "route", "reduce", "cancel", "reject", "pull", "refill"}
	reasonNames      = []string{
		"", "user", "ioc", "self-trade", "would-lock", "would-take", "reprice-limit", "no-price", "no-contra",
		"price-protection", "opposite-side", "quote-rejected", "halt", "not-open", "not-allowed", "bad-price",
		"bad-quantity", "duplicate-id", "unknown-order", "unknown-symbol", "capacity",
	}
)

func nameOf[T ~uint8](names []string, value T) string {
	if int(value) < len(names) {
		return names[value]
	}
	return strconv.Itoa(int(value))
}

func parseName[T ~uint8](names []string, text []byte, value *T) error {
	for i, name := range names {
		if strings.EqualFold(name, string(text)) {
			*value = T(i)
			return nil
		}
	}
	return fmt.Errorf("expected one of %s", strings.Join(names, ", "))
}

func (s Side) String() string        { return nameOf(sideNames, s) }
func (t Type) String() string        { return nameOf(typeNames, t) }
func (t TimeInForce) String() string { return nameOf(timeInForceNames, t) }
func (s SelfTrade) String() string   { return nameOf(selfTradeNames, s) }
func (s Scope) String() string       { return nameOf(scopeNames, s) }
func (t Tick) String() string        { return nameOf(tickNames, t) }
func (r Rules) String() string       { return nameOf(rulesNames, r) }
func (s State) String() string       { return nameOf(stateNames, s) }
func (k Kind) String() string        { return nameOf(kindNames, k) }
func (r Reason) String() string      { return nameOf(reasonNames, r) }

// UnmarshalText reads the word that String prints, in any letter case.
func (s *Side) UnmarshalText(text []byte) error { return parseName(sideNames, text, s) }

// UnmarshalText reads the word that String prints, in any letter case.
func (t *Type) UnmarshalText(text []byte) error { return parseName(typeNames, text, t) }

// UnmarshalText reads the word that String prints, in any letter case.
func (t *TimeInForce) UnmarshalText(text []byte) error { return parseName(timeInForceNames, text, t) }

// UnmarshalText reads the word that String prints, in any letter case.
func (s *SelfTrade) UnmarshalText(text []byte) error { return parseName(selfTradeNames, text, s) }

// UnmarshalText reads the word that String prints, in any letter case.
func (t *Tick) UnmarshalText(text []byte) error { return parseName(tickNames, text, t) }

// UnmarshalText reads the word that String prints, in any letter case.
func (r *Rules) UnmarshalText(text []byte) error { return parseName(rulesNames, text, r) }
