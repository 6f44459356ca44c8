package scenario

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/internal/scenario/headroom"
)

// maxVenues is the most "venue" lines in a file.
const maxVenues = 1 << 16

// VenueSettings holds what a "venue" line says.
type VenueSettings struct {
	// FillPercent is how much of each routed size the away market fills.
	FillPercent uint32
	// These are the limits of core.Config. With 0, a script cannot reach one.
	Orders, Special, Pages int
}

// HasLimits reports whether an order may be refused for lack of room.
func (v *VenueSettings) HasLimits() bool { return v.Orders|v.Special|v.Pages != 0 }

// startVenue puts an empty venue in the place of the present one. No Backend sees it.
type startVenue struct{}

func (startVenue) apply(*core.Matcher, *Transcript) error {
	return errors.New("a running matcher cannot become another venue")
}

// VenueLine returns the command that starts an empty venue, with all three of its limits stated.
func VenueLine(v VenueSettings) string {
	line := fmt.Sprintf("venue orders=%d special=%d pages=%d", v.Orders, v.Special, v.Pages)
	if v.FillPercent != 100 {
		line += fmt.Sprintf(" fill-percent=%d", v.FillPercent)
	}
	return line
}

const (
	// sparePages is more than the matcher keeps free for the next order.
	sparePages = 64
	// MaxPages is the highest limit on pages.
	MaxPages = 1<<26 - sparePages
)

func (p *parser) declareVenue() Command {
	if p.venues++; p.venues > maxVenues {
		p.expect(fmt.Sprintf("at most %d venues in a file", maxVenues))
	}
	p.startScript(p.Name)
	v := &p.Venue
	p.options(
		option{"fill-percent", func(text string) { v.FillPercent = p.count(text, 0, 100) }},
		option{"orders", func(text string) { v.Orders = int(p.count(text, 1, core.MaxOrders)) }},
		option{"special", func(text string) { v.Special = int(p.count(text, 1, core.MaxOrders)) }},
		option{"pages", func(text string) { v.Pages = int(p.count(text, sparePages, MaxPages)) }},
	)
	return startVenue{}
}

// mostOrders is the room that the script can never need more than.
func (s *Script) mostOrders() int {
	return min(s.plainOrders+s.specialOrders+1, cmp.Or(s.Venue.Orders, core.MaxOrders))
}

// MatcherConfig returns the limits for a matcher with room for up to a number of orders. While
// fewer rest, the script meets no limit but those that it states. Memory that no order reaches is
// never touched, so the generous bounds cost no time. It is an error if memory has no such room.
func (s *Script) MatcherConfig(orders int) (core.Config, error) {
	const (
		// One place in a queue can add at most this many pages to a price ladder.
		ladderHeight = 6
		// A special order has up to this many places.
		specialParts    = 4
		mostRiskEntries = 1 << 16
	)
	c := core.Config{
		Symbols: len(s.Symbols) + 1, Orders: min(orders, s.mostOrders()),
		QuoteLimits: min(len(s.windows)+1, mostRiskEntries), Restrictions: min(s.riskCommands+1, mostRiskEntries),
	}
	c.Special = min(s.specialOrders+1, c.Orders, cmp.Or(s.Venue.Special, core.MaxOrders))
	c.Pages = min(ladderHeight*(c.Orders+(specialParts-1)*c.Special)+sparePages, cmp.Or(s.Venue.Pages, MaxPages))
	// Real books need a tiny part of those pages, so they are what gives way to a limit on memory.
	if left, limited := memory.AddressesLeft(); limited && s.Venue.Pages == 0 {
		c.Pages = min(c.Pages, max(left/4/pageBytes, sparePages))
	}
	return c, headroom.Need(c.Orders*orderBytes + c.Special*specialBytes + c.Pages*pageBytes + c.Symbols*symbolBytes + c.QuoteLimits*windowBytes)
}

// A matcher takes at most this much memory for each of the things that its Config counts.
const (
	orderBytes   = 200
	specialBytes = 160
	pageBytes    = 288
	symbolBytes  = 1000
	windowBytes  = 8400
)
