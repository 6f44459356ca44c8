package feed

import (
	"cmp"
	"math/bits"
	"unsafe"

	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/internal/venue"
)

// Needs is what New allocates, by the setting that sizes it.
type Needs struct{ History, Orders, Symbols memory.Need }

// NeedsOf returns the needs of a Publisher for a venue with these feeds.
func NeedsOf(v *venue.Venue, settings *venue.Feed, shards int, prefault bool) (n Needs) {
	var markets [venue.Markets]bool
	for i := range settings.Channels {
		if settings.Channels[i].Lines[0].IsValid() {
			n.History, markets[channelKinds[i].market] = n.History.Plus(tableOf[slot](historySlots(settings))), true
		}
	}
	if prefault {
		n.History.Touched = n.History.Heap
	}
	refs := refsPerShard(v, shards)
	n.Orders = tableOf[order](min(refs, maxRefreshOrders))
	for range shards {
		n.Orders = n.Orders.Plus(tableOf[order](refs)).Plus(tableOf[level](refs + 1))
	}
	stocks := len(v.Underlyings) + v.Limits.Symbols
	n.Symbols = tableOf[book](v.Limits.Symbols).Plus(tableOf[stock](stocks))
	for _, published := range markets {
		if published {
			n.Symbols = n.Symbols.Plus(tableOf[int32](v.Limits.Symbols)).Plus(tableOf[bool](stocks))
		}
	}
	n.Symbols.Touched = tableOf[book](len(v.Symbols)).Heap
	return n
}

func tableOf[T any](items int) memory.Need {
	bytes := int64(items) * int64(unsafe.Sizeof(*new(T)))
	return memory.Need{Heap: bytes, Largest: bytes}
}

// historySlots rounds a channel's history up to a power of two.
func historySlots(settings *venue.Feed) int {
	return 1 << bits.Len(uint(max(cmp.Or(settings.History, defaultHistory), venue.MinFeedHistory)-1))
}

// refsPerShard is one more than the highest core.Ref that a shard gives an order.
func refsPerShard(v *venue.Venue, shards int) int { return (v.Limits.Orders+shards-1)/shards + 2 }
