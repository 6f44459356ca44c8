package assembly

import (
	"context"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/store"
)

// Commit makes everything written so far durable, and releases the replies that waited for that. Any
// goroutine may call it. After an error the venue must stop.
func (e *Engine) Commit() error {
	advanced, err := e.Store.Commit(e.awaitQuorum)
	if advanced && e.config.Hold {
		for i, loop := range e.Loops {
			loop.Poke()
			e.config.WakeLoop(i)
		}
	}
	return err
}

// Fence keeps the commands so far before all later ones, whatever fails. Without it, recovery may run
// different sessions' unsynced commands in any order. Any goroutine may call it. After an error the
// venue must stop.
func (e *Engine) Fence() error {
	if err := e.Commit(); err != nil || e.Primary == nil {
		return err
	}
	return e.Primary.Replicate()
}

// Maintain has the store do its slow work. While that fails, as on a full disk, the gateway takes no
// requests, and the caller must keep trying.
func (e *Engine) Maintain() error { return e.NoteRoom(e.Store.Maintain()) }

// NoteRoom stops or resumes intake, by the outcome of the store's slow work, and returns that outcome.
func (e *Engine) NoteRoom(err error) error {
	if full := err != nil; full != e.Shared.Closed.Load() {
		e.Shared.Closed.Store(full)
		if full {
			e.config.Log.Error("intake is stopped until there is room for the journal", "cause", err)
		} else {
			e.config.Log.Info("there is room for the journal again; intake resumes")
		}
	}
	return err
}

// Snapshot saves every shard while they go on matching. Any goroutine may call it. It calls wait
// whenever it has to wait for a loop.
func (e *Engine) Snapshot(wait func() error) error {
	if !e.Store.Durable() {
		return store.ErrVolatile
	}
	e.snapshotting.Lock()
	defer e.snapshotting.Unlock()
	ends, err := e.awaitReplies(wait)
	for announced := e.Primary == nil; !announced && err == nil; {
		if announced, err = e.Primary.AnnounceSnapshot(ends); !announced && err == nil {
			err = wait()
		}
	}
	if err == nil {
		err = e.Commit()
	}
	if err != nil {
		return err
	}
	return e.Store.SaveReplays(ends, func(state *shard.State, at journal.Position) {
		if e.Primary != nil {
			e.Primary.AnnounceHash(state, at)
		}
	})
}

// awaitReplies returns a recent position in each shard's journal, once the replies to all commands
// before it are in their streams.
func (e *Engine) awaitReplies(wait func() error) (ends []journal.Position, err error) {
	for _, w := range e.Workers {
		ends = append(ends, w.Finished())
		for _, link := range w.Links {
			for published := link.Replies.Published(); link.Replies.Released() < published; {
				if err := wait(); err != nil {
					return nil, err
				}
			}
		}
	}
	return ends, nil
}

// PublishBase is replica.Primary.PublishBase, at a time when no snapshot is being saved.
func (e *Engine) PublishBase(ctx context.Context, reload bool) error {
	e.snapshotting.Lock()
	defer e.snapshotting.Unlock()
	return e.Primary.PublishBase(ctx, reload)
}

// Close saves a snapshot, so that the next start replays nothing, and closes the logs. Every thread must
// have stopped.
func (e *Engine) Close() error {
	if err := e.saveStopped(); err != nil {
		e.Abandon()
		return err
	}
	return e.Store.Close()
}

// saveStopped makes everything durable, here and in the cluster, while no loop or shard is running. It
// saves a snapshot too, unless some reply never reached its stream and so must be made again by a replay.
func (e *Engine) saveStopped() error {
	err := e.Commit()
	if err == nil && e.Primary != nil {
		err = e.Primary.SendRest(e.atRest())
	}
	if err == nil && e.Store.Durable() && e.atRest() {
		err = e.Store.SaveAtRest()
	}
	return err
}

// atRest reports whether every reply is in its stream.
func (e *Engine) atRest() bool {
	for _, w := range e.Workers {
		for _, link := range w.Links {
			if w.Dropping() || link.Replies.Released() != link.Replies.Published() {
				return false
			}
		}
	}
	return true
}

// Abandon leaves the data directory as a killed process would.
func (e *Engine) Abandon() { e.Store.Abandon() }
