package risk

import (
	"iter"
	"slices"
)

// Blocks yields the blocks in force and the exceptions to them, oldest first.
func (c *Controls) Blocks() iter.Seq[Block] { return slices.Values(c.blocks) }
