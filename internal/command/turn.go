package command

import (
	"cmp"
	"sync/atomic"
)

// Turn numbers the commands that go to every shard, in the order in which every shard must run them.
//
// Such a command changes settings that all shards hold alike: a limit, a kill switch, a block. If two
// sessions on different loops sent one each at the same moment, two shards could otherwise run them in
// different orders, and disagree from then on. The turn travels in the bytes of the verdict, through the
// rings and into the inbox. A shard clears it before it runs the command. The count starts again with
// each process, since a recovery leaves no command waiting, and it may wrap round.
type Turn uint32

// Turns hands them out. Any thread may call it.
type Turns struct{ taken atomic.Uint32 }

// Take returns the next. The caller must then put its command in every shard's ring, or they would wait
// for it for ever.
func (t *Turns) Take() Turn { return Turn(t.taken.Add(1) - 1) }

// Compare orders two turns that were taken close together.
func (t Turn) Compare(other Turn) int { return cmp.Compare(int32(t-other), 0) }

// Turn returns that of a command for every shard, which none has yet run. The first release stored 0.
func (c Command) Turn() Turn { return Turn(c.amount()) }

// ClearTurn makes room for a verdict.
func (c Command) ClearTurn() { c.setAmount(0) }
