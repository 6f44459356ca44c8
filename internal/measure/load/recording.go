package load

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/internal/recording"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// These limits bound the memory of a Recording, which takes 40 bytes for each
// request, and of the matcher that prepares it. maxRecordedOrders counts the orders
// that rest at one time.
const (
	maxRecordedRequests = 10_000_000
	maxRecordedBooks    = 20_000
	maxRecordedOrders   = 1 << 20
)

// Recording is a market data file that has been turned into a schedule of requests.
// That is done before the test, so that parsing cannot make the generator late. A
// Recording does not change once it is read, so any goroutine may use it, any
// number of times.
type Recording struct {
	name               string
	speed              float64
	length             time.Duration
	instruments, slots int
	requests           script
	// keep takes each request as the file is read.
	keep func(what action, o recording.Order, slot int32, dueNanos int64) error
}

// ReadRecording reads a LOBSTER or Databento file, to be played speed times as fast
// as it was recorded. It reads as much as will play within limit, or the whole file
// if limit is 0.
func ReadRecording(ctx context.Context, path string, speed float64, limit time.Duration) (*Recording, error) {
	if valid := speed >= 0.001 && speed <= 1e9; !valid {
		return nil, errors.New("--speed must be from 0.001 to 1e9")
	}
	if limit < 0 || limit > MaxLength {
		return nil, errors.New("--duration must be from 1ms to 24h")
	}
	r := &Recording{name: filepath.Base(path), speed: speed}
	r.keep = r.schedule
	if err := r.readFile(ctx, path, limit); err != nil {
		return nil, err
	}
	r.length = max(time.Duration(r.requests[len(r.requests)-1].dueNanos), time.Millisecond)
	return r, nil
}

func (r *Recording) readFile(ctx context.Context, path string, limit time.Duration) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := r.read(ctx, file, limit); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if r.instruments == 0 {
		return fmt.Errorf("%s has no orders to play", path)
	}
	return nil
}

func (r *Recording) read(ctx context.Context, source io.Reader, limit time.Duration) error {
	reader, err := recording.NewReader(source)
	if err != nil {
		return err
	}
	x, err := newTranscriber(r)
	if err != nil {
		return err
	}
	driver := recording.NewDriver(x)
	var firstNanos int64
	for ctx.Err() == nil {
		step, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if r.instruments == 0 {
			firstNanos = step.TimeNanos
		}
		due := float64(step.TimeNanos-firstNanos) / r.speed
		if limit > 0 && due > float64(limit) {
			return nil
		} else if due > float64(MaxLength) {
			return errors.New("it would play for over 24h: raise --speed, or give --duration")
		}
		// Times in a file can go backwards, and those of a schedule must not.
		x.dueNanos = max(x.dueNanos, int64(max(due, 0)))
		if err := driver.Apply(step); err != nil {
			return err
		}
	}
	return interruption(ctx)
}

// transcriber is a recording.Exchange that appends each request to a Recording and
// sends nothing. The recording.Driver needs to see fills to decide what comes next,
// and an open-loop load cannot wait for the venue's. The transcriber therefore runs
// the requests through a private matcher, which gives the fills that the venue
// will. Only the goroutine in ReadRecording calls it.
type transcriber struct {
	*Recording
	matcher  *core.Matcher
	dueNanos int64
	fills    []recording.Fill
	// slotOf gives the slot of each order, by the driver's id.
	slotOf map[uint64]int32
	// free holds the slots that can be used again. Only a cancel frees one, never a
	// fill: if the venue should fill differently, the order is still in its slot,
	// and is cancelled after the run.
	free []int32
}

// transcriberNeed is that of a shard of the same size, which is a matcher and a little more.
func transcriberNeed() memory.Need {
	v := &venue.Venue{Limits: venue.Limits{Symbols: maxRecordedBooks, Orders: maxRecordedOrders}}
	return shard.MemoryPlan(v, shard.Options{Shards: 1}).Sum()
}

func newTranscriber(r *Recording) (x *transcriber, err error) {
	if err := memory.Check(transcriberNeed()); err != nil {
		return nil, fmt.Errorf("preparing the file %w", err)
	}
	x = &transcriber{Recording: r, slotOf: map[uint64]int32{}}
	x.matcher, err = core.New(core.Config{Symbols: maxRecordedBooks, Orders: maxRecordedOrders, Sink: func(events []core.Event) {
		for _, e := range events {
			if e.Kind == core.Trade {
				x.fills = append(x.fills, recording.Fill{Order: uint64(e.Contra.ID), Size: e.Quantity})
			}
		}
	}})
	return x, err
}

// New implements recording.Exchange.
func (x *transcriber) New(o recording.Order) error {
	for ; x.instruments <= o.Instrument; x.instruments++ {
		settings := core.PriceTime.Defaults()
		settings.Tick = core.TickUnit
		if _, err := x.matcher.AddSymbol(settings); err != nil {
			return fmt.Errorf("a load takes up to %d instruments: %w", maxRecordedBooks, err)
		}
	}
	order := core.Order{ID: core.OrderID(o.ID), Symbol: core.SymbolID(o.Instrument), Side: o.Side, Price: o.Price, Quantity: o.Open}
	what := enterOrCancel
	if last := len(x.free) - 1; o.IOC {
		order.TimeInForce, what = core.IOC, take
	} else if last >= 0 {
		x.slotOf[o.ID], x.free = x.free[last], x.free[:last]
	} else {
		x.slotOf[o.ID] = int32(x.slots)
		x.slots++
	}
	x.matcher.Submit(&order)
	return x.write(what, o)
}

// Cancel implements recording.Exchange.
func (x *transcriber) Cancel(o recording.Order) error {
	defer delete(x.slotOf, o.ID)
	x.free = append(x.free, x.slotOf[o.ID])
	x.matcher.Cancel(core.SymbolID(o.Instrument), core.Key{ID: core.OrderID(o.ID)})
	return x.write(enterOrCancel, o)
}

// Reduce implements recording.Exchange.
func (x *transcriber) Reduce(o recording.Order) error {
	x.matcher.Modify(core.SymbolID(o.Instrument), core.Key{ID: core.OrderID(o.ID)}, core.OrderID(o.ID), o.Open)
	return x.write(reduce, o)
}

// Sync implements recording.Exchange.
func (x *transcriber) Sync(fills []recording.Fill) ([]recording.Fill, error) {
	fills, x.fills = append(fills, x.fills...), x.fills[:0]
	return fills, nil
}

// write gives a request to the recording. It first flushes the matcher, so that
// the request's fills are ready for Sync.
func (x *transcriber) write(what action, o recording.Order) error {
	x.matcher.Flush()
	return x.keep(what, o, x.slotOf[o.ID], x.dueNanos)
}

func (r *Recording) schedule(what action, o recording.Order, slot int32, dueNanos int64) (err error) {
	if len(r.requests) == maxRecordedRequests {
		return fmt.Errorf("a load takes up to %d requests from a file: play less of it with --duration", maxRecordedRequests)
	}
	next := request{
		dueNanos: dueNanos, bid: wirePrice(o.Price), ask: wirePrice(o.Price), qty: uint32(o.Open + o.Filled),
		route: int32(o.Instrument), slot: slot, action: what, side: pillar.SideBuy,
	}
	if o.Side == core.Sell {
		next.side = pillar.SideSell
	}
	if r.requests, err = memory.Append(r.requests, next); err != nil {
		return fmt.Errorf("keeping more than %d requests %w: play less of the file with --duration", len(r.requests), err)
	}
	return nil
}
