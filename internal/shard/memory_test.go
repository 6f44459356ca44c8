package shard

import (
	"bytes"
	"errors"
	"runtime"
	"strings"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

func liveBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func smallVenue(change func(*venue.Venue)) *venue.Venue {
	v := venue.Sample()
	v.Limits.Orders = 1000
	change(v)
	return v
}

func TestThePlanMatchesARealShard(t *testing.T) {
	for name, change := range map[string]func(*venue.Venue){
		"orders":        func(v *venue.Venue) { v.Limits.Orders = 200_000 },
		"special":       func(v *venue.Venue) { v.Limits.Orders, v.Limits.Special = 100_000, 100_000 },
		"pages":         func(v *venue.Venue) { v.Limits.Pages = 100_000 },
		"symbols":       func(v *venue.Venue) { v.Limits.Symbols = 10_000 },
		"strategies":    func(v *venue.Venue) { v.Limits.Strategies = 10_000 },
		"quote windows": func(v *venue.Venue) { v.Limits.QuoteWindows = 4000 },
		"firms":         func(v *venue.Venue) { v.Firms = append(v.Firms, make([]venue.Firm, 16_000)...) },
		"sessions":      func(v *venue.Venue) { v.Sessions = append(v.Sessions, make([]venue.Session, 30_000)...) },
		"series": func(v *venue.Venue) {
			for id := range uint32(10_000) {
				v.Symbols = append(v.Symbols, venue.Symbol{ID: 1000 + id, Settings: core.ArcaOptions.Defaults(), Series: venue.Series{Multiplier: 100}})
			}
			v.Limits.Symbols = len(v.Symbols)
		},
	} {
		v, slabs := smallVenue(change), int64(0)
		o := Options{Shards: 2, Memory: func(bytes int) []byte {
			slabs += int64(bytes)
			return make([]byte, bytes)
		}}
		need, before := MemoryPlan(v, o).Sum(), liveBytes()
		s, err := New(v, o)
		if err != nil {
			t.Fatal(err)
		}
		all := liveBytes() - before
		runtime.KeepAlive(s)
		if need.Total() < all*95/100 || need.Total() > all*110/100 || need.Mapped < slabs || need.Mapped > slabs*102/100 {
			t.Errorf("%s: planned %d bytes with %d in slabs, and took %d with %d", name, need.Total(), need.Mapped, all, slabs)
		}
	}
}

func TestOnlyPinnedSlabsCountAsTouched(t *testing.T) {
	v := smallVenue(func(v *venue.Venue) { v.Limits.Orders = core.MaxOrders })
	lazy, pinned := MemoryPlan(v, Options{Shards: 1}).Sum(), MemoryPlan(v, Options{Shards: 1, Memory: func(int) []byte { return nil }}).Sum()
	if lazy.Total() != pinned.Total() || lazy.Touched > 1<<20 || pinned.Touched != lazy.Touched+pinned.Mapped || pinned.Mapped < 128*core.MaxOrders {
		t.Errorf("unpinned %+v, pinned %+v", lazy, pinned)
	}
}

func TestAShardBeyondMemoryIsRefused(t *testing.T) {
	defer memory.Pretend(64 << 20)()
	small, err := New(smallVenue(func(*venue.Venue) {}), Options{Shards: 1})
	if err != nil {
		t.Fatal(err)
	}
	for setting, change := range map[string]func(*venue.Venue){
		"limits.orders":        func(v *venue.Venue) { v.Limits.Orders = 1 << 20 },
		"limits.pages":         func(v *venue.Venue) { v.Limits.Pages = 1 << 20 },
		"limits.symbols":       func(v *venue.Venue) { v.Limits.Symbols, v.Limits.SymbolsStated = 1<<16, true },
		"limits.strategies":    func(v *venue.Venue) { v.Limits.Strategies = 1 << 16 },
		"limits.quote-windows": func(v *venue.Venue) { v.Limits.QuoteWindows = 1 << 16 },
	} {
		_, errNew := New(smallVenue(change), Options{Shards: 1})
		_, errLoad := Load(smallVenue(change), Options{Shards: 1}, small.Append(nil))
		for _, err := range []error{errNew, errLoad} {
			if _, short := errors.AsType[*memory.Shortage](err); !short || !strings.Contains(err.Error(), "lower "+setting) {
				t.Errorf("%s: got %v", setting, err)
			}
		}
	}
}

func TestSavingIsSizedBeforehandOrRefused(t *testing.T) {
	const orders = 20_000
	r := newRig(t, func(v *venue.Venue) { v.Limits.Orders = orders })
	r.quick = true
	for id := range uint64(orders) {
		r.do(1, eq("AAA", id+1, pillar.SideBuy, 100, 900))
	}
	saved, err := r.state.Save()
	if size := r.state.savedBytes(); err != nil || !bytes.Equal(saved, r.state.Append(nil)) || size < len(saved) || size > 2*len(saved) {
		t.Errorf("expected %d bytes, and saved %d: %v", size, len(saved), err)
	}
	defer memory.Pretend(1 << 20)()
	if _, err := r.state.Save(); err == nil || !strings.Contains(err.Error(), "saving shard 0 needs") {
		t.Errorf("got %v", err)
	}
}
