package daemon

import (
	"cmp"
	"fmt"

	"github.com/curb/curb/internal/display"
	"github.com/curb/curb/internal/feed"
	"github.com/curb/curb/internal/gateway"
	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/ring"
)

// CheckMemory refuses a venue that the process has no memory to start, before any of it is allocated.
// It only warns of one that could run short later, since many never come near their limits. Call it
// after Check.
func (c *Config) CheckMemory() error {
	plan := c.memoryPlan()
	if err := plan.Check(); err != nil {
		return fmt.Errorf("the venue %w", err)
	}
	later := plan.Filled()
	connectionBytes := memory.FootprintOf(gateway.NewConn(nil)).Total()
	later.Add("limits.connections", memory.InUse(int64(c.Venue.Limits.Connections)*connectionBytes))
	if err := later.Foresee(); err != nil {
		c.Log.Warn("memory may run out before the venue reaches its limits", "cause", fmt.Sprint("the full venue ", err))
	}
	if c.DataDir == "" {
		return nil
	}
	// Symbols are dealt out from the first shard, so none is much larger.
	plan.Include(c.shardPlan(0))
	if err := plan.Foresee(); err != nil {
		c.Log.Warn("snapshots may fail while the venue runs", "cause", fmt.Sprint("with a second copy of a shard, the venue ", err))
	}
	return nil
}

// memoryPlan returns what Start allocates.
func (c *Config) memoryPlan() memory.Plan {
	plan := shard.DirectoryPlan(c.Venue) // the loops' own
	for i := range c.Shards {
		plan.Include(c.shardPlan(i))
	}
	c.planThreads(plan)
	c.planSessions(plan)
	c.planStreams(plan)
	c.planFeed(plan)
	return plan
}

func (c *Config) shardPlan(index int) memory.Plan {
	o := shard.Options{Index: index, Shards: c.Shards}
	if c.Pin {
		o.Memory = func(int) []byte { return nil } // a plan asks only whether there is one
	}
	return shard.MemoryPlan(c.Venue, o)
}

func (c *Config) planThreads(plan memory.Plan) {
	const usualRingBytes = 512 << 10
	threads := c.Loops + c.Shards
	need := memory.Need{Heap: int64(threads) * memory.FootprintOf(perf.NewRecorder("", -1)).Total(), Threads: threads}
	rings := int64(2 * c.Loops * c.Shards * ring.Size(cmp.Or(c.Sizes.Ring, usualRingBytes)))
	if c.Pin {
		need.Mapped, need.Touched = rings, rings
	} else {
		need.Heap += rings
	}
	if c.Inline {
		need.Threads = 1
	}
	if c.DataDir != "" {
		const mostSyncers = 16 // each log that is synced at the same time holds a thread
		need.Threads += min(2*len(c.Venue.Sessions), mostSyncers)
	}
	plan.Add("--loops or --shards", need)
}

func (c *Config) planSessions(plan memory.Plan) {
	sessionBytes := func(throttle int) int64 {
		return memory.FootprintOf(gateway.NewSession(gateway.SessionConfig{Settings: &venue.Session{Throttle: throttle}})).Total()
	}
	fixed := sessionBytes(0)
	perMessage := sessionBytes(1) - fixed
	var throttled, hashBytes int64
	for i := range c.Venue.Sessions {
		s := &c.Venue.Sessions[i]
		throttled, hashBytes = throttled+int64(s.Throttle), max(hashBytes, s.HashBytes())
	}
	plan.Add(shard.SessionsSetting, memory.InUse(fixed*int64(len(c.Venue.Sessions))))
	plan.Add("the sessions' throttle", memory.Need{Heap: throttled * perMessage})
	const hashesAtOnce = 2
	plan.Add("m in password-hash", memory.Need{Heap: hashesAtOnce * hashBytes})
}

func (c *Config) planFeed(plan memory.Plan) {
	settings := c.Venue.Feed
	if c.FeedAddr != "" && settings.SetEquitiesLine(c.FeedAddr) != nil || !settings.On() {
		return // a bad address is refused when the feed starts
	}
	needs := feed.NeedsOf(c.Venue, &settings, c.Shards, c.Pin)
	plan.Add("feed.history", needs.History)
	plan.Add(shard.OrdersSetting, needs.Orders)
	plan.Add(shard.SymbolRoomSetting(c.Venue), needs.Symbols)
	plan.Add(shard.ShardsSetting, memory.Need{Heap: int64(c.Shards) * feedRingSlots * memory.FootprintOf(new(display.Change)).Total()})
}
