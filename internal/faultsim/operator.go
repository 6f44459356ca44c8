package faultsim

import (
	"fmt"
	"math/rand/v2"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
)

var operations = []weighted[func(*operator) operation]{
	{6, (*operator).input},
	{6, (*operator).actOnMarket},
	{4, (*operator).keepSchedule},
	{1, (*operator).cancelFirm},
	{2, (*operator).list},
}

// Symbols listed while running take these ids.
const (
	firstListedID = 900
	maxListings   = 3
)

// operator makes up the commands of session 0.
type operator struct {
	random    *rand.Rand
	directory *command.Directory
}

// operation is one of the operator's commands.
type operation struct {
	kind    command.Kind
	target  uint8
	payload []byte
}

func (o *operator) input() operation {
	v := o.directory.Venue
	t := NewTrader(v, venue.SessionID(1+o.random.IntN(len(v.Sessions))), o.random)
	return o.give(t.settings.Market, t.input())
}

func (o *operator) actOnMarket() operation {
	in := &request.TradingAction{Action: anyAction(o.random)}
	op := o.give(venue.Market(o.random.IntN(int(venue.Markets))), in)
	op.target = command.Everywhere
	return op
}

func (o *operator) give(market venue.Market, in request.Request) operation {
	target, payload := pillar.OperatorInput(o.directory, market, in)
	return operation{command.Input, target, payload}
}

// keepSchedule leaves the step that ends a day to world.nextDay.
func (o *operator) keepSchedule() operation {
	return calendarStep(choose(o.random, []weighted[venue.Phase]{{15, venue.Open}, {1, venue.Closed}}))
}

func calendarStep(phase venue.Phase) operation {
	return operation{command.Calendar, command.Everywhere, command.CalendarPayload(phase, 1)}
}

func (o *operator) cancelFirm() operation {
	return operation{command.CancelFirm, command.Everywhere, []byte(oneOf(o.random, o.directory.Venue.Firms...).Name)}
}

func (o *operator) list() operation {
	v := o.directory.Venue
	id := max(v.Symbols[len(v.Symbols)-1].ID+1, firstListedID)
	if id >= firstListedID+maxListings {
		return o.input()
	}
	rules := oneOf(o.random, "price-time", "american-options", "arca-options")
	return operation{command.List, command.Everywhere, fmt.Appendf(nil, "name = \"NEW%d\"\nid = %[1]d\nrules = %q\n", id, rules)}
}
