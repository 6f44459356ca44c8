package risk

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/venue"
)

// The most blocks, and exceptions to blocks, that can be in force at once.
const (
	maxBlocks = 8192
	// MaxFirmBlocks is one firm's part of those.
	MaxFirmBlocks = 512
)

// Interest is what a block is about. Snapshots store these bits.
type Interest uint8

// The kinds of interest.
const (
	Orders Interest = 1 << iota
	Quotes
)

// Block is a firm's own bar on its new orders or quotes. With On unset it is an
// exception to a wider block. Where several apply, the latest decides.
type Block struct {
	Market venue.Market
	What   Interest
	On     bool
	Firm   core.FirmID
	// Underlying is an index in Venue.Underlyings plus 1, or 0 for all of them.
	Underlying int32
	// Group is that of a market maker's quotes, or 0 for all of them.
	Group uint32
	// Maker is one of the firm's market makers, or core.AllMakers.
	Maker core.Maker
}

// covers reports whether b applies to everything that other does.
func (b *Block) covers(other *Block) bool {
	return b.Market == other.Market && b.Firm == other.Firm && other.What&^b.What == 0 &&
		(b.Underlying == 0 || b.Underlying == other.Underlying) && (b.Group == 0 || b.Group == other.Group) &&
		(b.Maker == core.AllMakers || b.Maker == other.Maker)
}

// SetBlock puts b in the place of all the blocks that it covers. It returns false, having
// changed nothing, if there are too many.
func (c *Controls) SetBlock(b Block) bool {
	f, kept := &c.firms[b.Firm], c.blocks[:0]
	for _, old := range c.blocks {
		if b.covers(&old) {
			f.blocks--
		} else {
			kept = append(kept, old)
		}
	}
	c.blocks = kept
	if !b.On && f.blocks == 0 { // there is nothing left to be an exception to
		return true
	}
	if len(c.blocks) == maxBlocks || f.blocks == MaxFirmBlocks {
		return false
	}
	c.blocks = append(c.blocks, b)
	f.blocks++
	return true
}

// Blocked returns the reason if one of a firm's own blocks applies, or 0.
func (c *Controls) Blocked(who Trader, at Place, group uint32, what Interest) reason.Code {
	if c.firms[who.Firm].blocks == 0 {
		return 0
	}
	return c.findBlock(who, at, group, what)
}

func (c *Controls) findBlock(who Trader, at Place, group uint32, what Interest) reason.Code {
	wanted := Block{Market: at.Market, What: what, Firm: who.Firm, Underlying: at.Underlying + 1, Group: group, Maker: who.Maker}
	for i := len(c.blocks) - 1; i >= 0; i-- {
		switch b := &c.blocks[i]; {
		case !b.covers(&wanted):
		case !b.On:
			return 0
		case !b.Market.IsOptions():
			return reason.MPIDBlocked
		case b.Group != 0:
			return reason.GroupBlocked
		default:
			return reason.MarketMakerBlocked
		}
	}
	return 0
}
