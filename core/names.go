package core

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// The words below are those of scenario and venue files. A list may skip numbers.
var (
	typeNames = []string{
		Limit: "limit", PNP: "pnp", PNPB: "pnpb", RPNP: "rpnp", ALO: "alo", RALO: "ralo", Hidden: "hidden",
		Quote: "quote", MMLO: "mmlo", MMALO: "mmalo", MMRP: "mmrp",
	}
	timeInForceNames = []string{Day: "day", IOC: "ioc", GTC: "gtc", AtOpen: "at-open", OnClose: "on-close", GTX: "gtx"}
	sideNames        = []string{"buy", "sell"}
	selfTradeNames   = []string{"default", "none", "newest", "oldest", "both", "decrement"}
	scopeNames       = []string{"mpid", "client", "affiliate"}
	tickNames        = []string{"cent", "equity", "penny", "standard", "unit"}
	rulesNames       = []string{"price-time", "american-equities", "american-options", "arca-options"}
	stateNames       = []string{"open", "halted", "pre-open", "closed"}
	actionNames      = []string{"notify", "block", "cancel-and-block"}
	guaranteeNames   = []string{"stop", "auto-match", "auto-match-limit"}
	kindNames        = []string{
		"", "trade", "rest", "reprice", "route", "reduce", "cancel", "reject", "pull", "refill",
		"state", "auction", "auction-trade", "requeue", "accept", "cross-trade", "cube-start", "cube-end", "cube-trade",
		"leg-trade", "leg-fill", "complex-fill", "breach",
	}
	reasonNames = []string{
		"", "user", "ioc", "self-trade", "would-lock", "would-take", "reprice-limit", "no-price", "no-contra",
		"price-protection", "opposite-side", "quote-rejected", "halt", "not-open", "not-allowed", "bad-price",
		"bad-quantity", "duplicate-id", "unknown-order", "unknown-symbol", "capacity",
		"expired", "outside-nbbo", "customer-priority", "no-auction", "new-cube", "trade-through",
		"trade-limit", "volume-limit", "percent-limit", "max-quantity", "max-notional", "credit-limit", "restricted", "kill-switch",
	}
)

// nameOf gives the number of a value that has no word, except for the zero Kind
// and Reason, which print as nothing.
func nameOf[T ~uint8](names []string, value T) string {
	if int(value) < len(names) && (names[value] != "" || value == 0) {
		return names[value]
	}
	return strconv.Itoa(int(value))
}

func parseName[T ~uint8](names []string, text []byte, value *T) error {
	for i, name := range names {
		if name != "" && strings.EqualFold(name, string(text)) {
			*value = T(i)
			return nil
		}
	}
	words := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == "" })
	return fmt.Errorf("expected one of %s", strings.Join(words, ", "))
}

func (s Side) String() string        { return nameOf(sideNames, s) }
func (t Type) String() string        { return nameOf(typeNames, t) }
func (t TimeInForce) String() string { return nameOf(timeInForceNames, t) }
func (s SelfTrade) String() string   { return nameOf(selfTradeNames, s) }
func (s Scope) String() string       { return nameOf(scopeNames, s) }
func (t Tick) String() string        { return nameOf(tickNames, t) }
func (r Rules) String() string       { return nameOf(rulesNames, r) }
func (s State) String() string       { return nameOf(stateNames, s) }
func (a Action) String() string      { return nameOf(actionNames, a) }
func (g Guarantee) String() string   { return nameOf(guaranteeNames, g) }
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

// UnmarshalText reads the word that String prints, in any letter case.
func (s *State) UnmarshalText(text []byte) error { return parseName(stateNames, text, s) }

// UnmarshalText reads the word that String prints, in any letter case.
func (a *Action) UnmarshalText(text []byte) error { return parseName(actionNames, text, a) }
