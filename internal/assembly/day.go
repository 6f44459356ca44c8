package assembly

import (
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/venue"
)

// Once the shards have run an EndDay, the venue must start a new day before it takes any request. A start
// that finds the shards in that state does so too, so each of these steps may be cut short and run again:
//
//  1. A snapshot is saved, so that no replay makes an old day's reply again.
//  2. The manifest names the new day. From here on the old streams are never read.
//  3. The new streams' logs are made, and the old ones are deleted.
//  4. StartDay runs.

// RenewStreams follows a Fence and an EndDay, and starts the next day. No loop may have a connection.
// hold must keep the loops' and shards' threads between two steps until release. After an error the venue
// must stop.
func (e *Engine) RenewStreams(hold func() (release func(), err error)) error {
	// This comes first, because a snapshot that is under way needs the threads in order to finish.
	e.snapshotting.Lock()
	defer e.snapshotting.Unlock()
	release, err := hold()
	if err != nil {
		return err
	}
	defer release()
	for _, w := range e.Workers {
		defer func(wait func() bool) { w.Wait = wait }(w.Wait)
		w.Wait = e.Relieve
	}
	if err := e.Settle(); err != nil {
		return err
	}
	return e.start()
}

// finishNewDay takes whichever steps of a new day are still to do. No other thread may be running the
// loops and shards, or saving a snapshot.
func (e *Engine) finishNewDay() error {
	state := e.Workers[0].State
	if state.DayEnded() && e.Store.Days() <= state.Day() {
		if err := e.switchStreams(state.Day() + 1); err != nil {
			return err
		}
	}
	if err := e.Store.RemoveOldStreams(); err != nil || !state.DayEnded() {
		return err
	}
	for submitted := false; !submitted; {
		submitted = e.Loops[0].Submit(0, command.StartDay, command.Everywhere, nil)
		if err := e.Settle(); err != nil {
			return err
		}
	}
	return e.Fence()
}

// switchStreams is steps 1 to 3, but for the deleting. Every command so far must have been settled.
func (e *Engine) switchStreams(days uint32) error {
	if err := e.saveStopped(); err != nil {
		return err
	}
	around := func(replace func() error) error { return replace() }
	if e.Primary != nil {
		around = e.Primary.StartDay
	}
	if err := e.Store.StartStreams(days, around); err != nil {
		return err
	}
	for i, stored := range e.Store.Sessions[1:] {
		id := venue.SessionID(i + 1)
		e.loopOf(id).Renew(id, stored.Streams)
	}
	e.config.Log.Info("a new day's streams have started", "day", e.Store.Day())
	return nil
}
