package orders

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/snapshot"
)

// fitsScale reports whether the feeds can carry a limit price in a book.
func (d *Desk) fitsScale(core.SymbolID, core.Price) bool { return true }

// fixScales follows the start of a day.
func (d *Desk) fixScales() {}

// passScales is called only for a snapshot that was saved under command.Rules.FixedScales.
func (d *Desk) passScales(*snapshot.Archive) {}
