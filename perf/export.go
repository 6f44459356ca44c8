package perf

import (
	"bufio"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"

	"github.com/curb/curb/core"
)

// Export is one workload as files for another engine.
type Export struct {
	Input, Expected string // paths
	// SetupRows is how many rows build the book before BenchCore starts timing.
	SetupRows, TimedRows int
}

// ExportCore writes the price-time workloads, shallow, deep and recorded, into dir as
// NAME.input.csv and NAME.expected.csv in the cross-engine format. A tick is a cent.
//
// An input row is seq,type,side,ioc,order_id,price_ticks,quantity. Its type is 0
// for new, 1 for cancel and 2 for modify, and its side 0 for buy and 1 for sell.
// The expected rows are in order of seq and then of their first column, and the
// last has no line end:
//
//	0,seq,side,id,price,qty      accepted
//	1,seq,price,qty,maker,taker  trade
//	2,seq,side,id,price          cancelled, also an IOC's remainder
//	3,seq,side,id,price,qty      modified
//	4,seq,id                     cancel rejected
//	5,seq,id                     modify rejected
func ExportCore(dir string, o CoreOptions) ([]Export, error) {
	chosen, err := o.resolve()
	if err != nil {
		return nil, err
	}
	if chosen = slices.DeleteFunc(chosen, func(c coreWorkload) bool { return !c.exports }); len(chosen) == 0 {
		return nil, errors.New("only shallow, deep and recorded fit the cross-engine format")
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	var exports []Export
	for _, c := range chosen {
		w, stem := c.build(o), filepath.Join(dir, c.name)
		if !w.fitsCrossEngine() {
			return nil, errors.New("the cross-engine format takes only a recording of one instrument, with prices in whole cents")
		}
		e := Export{stem + ".input.csv", stem + ".expected.csv", len(w.setup), len(w.timed)}
		if err := errors.Join(createFile(e.Input, w.writeInput), createFile(e.Expected, w.writeExpected)); err != nil {
			return nil, err
		}
		exports = append(exports, e)
	}
	return exports, nil
}

func createFile(path string, write func(io.Writer) error) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}

// numberRows writes rows with a line end between them, and none after the last.
// An error stays in the Writer until Flush.
type numberRows struct {
	*bufio.Writer
	started bool
}

func (r *numberRows) add(numbers ...int64) {
	row := r.AvailableBuffer()
	if r.started {
		row = append(row, '\n')
	}
	for _, n := range numbers {
		row = append(strconv.AppendInt(row, n, 10), ',')
	}
	r.started = true
	_, _ = r.Write(row[:len(row)-1])
}

// commands yields those of the setup and then the timed ones, numbered from 0.
func (w *workload) commands(yield func(int, command) bool) {
	for i, c := range w.setup {
		if !yield(i, c) {
			return
		}
	}
	for i, c := range w.timed {
		if !yield(len(w.setup)+i, c) {
			return
		}
	}
}

func (w *workload) writeInput(to io.Writer) error {
	out := &numberRows{Writer: bufio.NewWriter(to)}
	_, _ = out.WriteString("seq,type,side,ioc,order_id,price_ticks,quantity\n")
	for seq, c := range w.commands {
		var ioc int64
		if c.timeInForce == core.IOC {
			ioc = 1
		}
		out.add(int64(seq), int64(c.op), int64(c.side), ioc, int64(c.id), int64(c.price/cent), int64(c.quantity))
	}
	_ = out.WriteByte('\n')
	return out.Flush()
}

func (w *workload) writeExpected(to io.Writer) error {
	runtime.GC() // so that this book can have the memory of the generator's
	var events []core.Event
	e, err := newCoreEngine(w, func(more []core.Event) { events = append(events, more...) }, nil)
	if err != nil {
		return err
	}
	out, batch := &numberRows{Writer: bufio.NewWriter(to)}, make([]command, 1)
	for seq, c := range w.commands {
		events, batch[0] = events[:0], c
		e.run(batch)
		writeOutcome(out, int64(seq), &batch[0], events)
	}
	return out.Flush()
}

func writeOutcome(out *numberRows, seq int64, c *command, events []core.Event) {
	const accepted, trade, cancelled, modified, cancelRejected, modifyRejected = 0, 1, 2, 3, 4, 5
	side, id, ticks := int64(c.side), int64(c.id), int64(c.price/cent)
	switch rejected := events[0].Kind == core.Reject; {
	case c.op == opSubmit:
		out.add(accepted, seq, side, id, ticks, int64(c.quantity))
	case rejected && c.op == opCancel:
		out.add(cancelRejected, seq, id)
	case rejected:
		out.add(modifyRejected, seq, id)
	case c.op == opReplace:
		defer out.add(modified, seq, side, id, ticks, int64(c.quantity))
	}
	for _, e := range events {
		switch e.Kind {
		case core.Trade:
			out.add(trade, seq, int64(e.Price/core.Cent), int64(e.Quantity), int64(e.Contra.ID), id)
		case core.Cancel:
			out.add(cancelled, seq, side, id, int64(e.Price/core.Cent))
		}
	}
}
