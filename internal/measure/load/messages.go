package load

import (
	"context"
	"errors"
	"fmt"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/internal/recording"
	"github.com/curb/curb/perf"
)

// ReadMessages returns the requests that a LOBSTER or Databento file would make of a venue, up to most of
// them, for a benchmark of the matcher alone.
func ReadMessages(ctx context.Context, path string, most int) (messages []perf.RecordedMessage, err error) {
	enough := errors.New("enough")
	const fastest = 1e9
	r := &Recording{speed: fastest}
	r.keep = func(what action, o recording.Order, _ int32, _ int64) (err error) {
		if len(messages) >= most {
			return enough
		}
		m := perf.RecordedMessage{Price: o.Price, ID: uint32(o.ID), Book: core.SymbolID(o.Instrument), Open: o.Open, Side: o.Side}
		switch {
		case what == take:
			m.Kind = perf.RecordedTake
		case what == reduce:
			m.Kind = perf.RecordedReduce
		case o.Open == 0:
			m.Kind = perf.RecordedCancel
		}
		if messages, err = memory.Append(messages, m); err != nil {
			return fmt.Errorf("keeping more than %d messages %w: lower --messages", len(messages), err)
		}
		return nil
	}
	if err := r.readFile(ctx, path, 0); err != nil && !errors.Is(err, enough) {
		return nil, err
	}
	return messages, nil
}
