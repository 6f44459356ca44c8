package assembly

import (
	"iter"
	"slices"

	"github.com/curb/curb/internal/journal"
)

// eachLog yields the open logs, each before those that it depends on.
func (e *Engine) eachLog() iter.Seq[*journal.Log] {
	return func(yield func(*journal.Log) bool) {
		e.swapping.RLock()
		defer e.swapping.RUnlock()
		for _, s := range e.sessions {
			for _, st := range s.streams {
				if st != nil && !yield(st.Log()) {
					return
				}
			}
		}
		for _, s := range e.shards {
			if s.journal != nil && !yield(s.journal) {
				return
			}
		}
		for _, s := range e.sessions {
			if s.inbox != nil && !yield(s.inbox) {
				return
			}
		}
	}
}

func (e *Engine) logs() []*journal.Log { return slices.Collect(e.eachLog()) }

type cutPoint struct {
	log *journal.Log
	end journal.Position
}

// Commit makes everything written so far durable, and releases the replies that
// waited for that. Any goroutine may call it. After an error the venue must
// stop: the disk may have lost what it was given.
func (e *Engine) Commit() error {
	if !e.Durable() {
		return nil
	}
	e.committing.Lock()
	defer e.committing.Unlock()
	// A record is written after all that it depends on. So reading the ends in
	// this order gives a cut in which nothing depends on anything outside it.
	e.cut = e.cut[:0]
	for log := range e.eachLog() {
		if end := log.End(); end > log.Durable() {
			e.cut = append(e.cut, cutPoint{log, end})
		}
	}
	if len(e.cut) == 0 {
		return nil
	}
	if err := e.syncCutWithQuorum(); err != nil {
		return err
	}
	for _, point := range slices.Backward(e.cut) {
		point.log.MarkDurable(point.end)
	}
	if e.config.Hold {
		for i, loop := range e.Loops {
			loop.Poke()
			e.config.WakeLoop(i)
		}
	}
	return nil
}

func (e *Engine) syncCut() error {
	if e.syncers == nil {
		e.syncers = e.newCrew(func(i int) error { return e.cut[i].log.Sync(e.cut[i].end) })
	}
	return e.syncers.run(len(e.cut))
}

// Lag returns how many bytes are written and not yet durable.
func (e *Engine) Lag() (bytes uint64) {
	for log := range e.eachLog() {
		if durable := log.Durable(); e.Durable() {
			bytes += uint64(log.End() - durable)
		}
	}
	return bytes
}

// Maintain does the logs' slow work ahead of their writers. While it fails, as
// on a full disk, intake is closed; the caller must keep trying.
func (e *Engine) Maintain() error {
	var first error
	for log := range e.eachLog() {
		if err := log.Maintain(); first == nil {
			first = err
		}
	}
	if full := first != nil; full != e.Shared.Closed.Load() {
		e.Shared.Closed.Store(full)
		if full {
			e.config.Log.Error("intake is stopped until there is room for the journal", "cause", first)
		} else {
			e.config.Log.Info("there is room for the journal again; intake resumes")
		}
	}
	return first
}
