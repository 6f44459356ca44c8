package assembly

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/stream"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// Once the shards have run an EndDay, the venue owes its sessions a new day. Any
// start that finds the debt pays it, so each step may be cut short and run again:
//
//  1. A snapshot is saved, so that no replay makes an old day's reply again.
//  2. The manifest names the new day. From here on the old streams are never read.
//  3. The new logs are made, and the old ones go.
//  4. StartDay runs.

// Days changes whenever the venue has new streams.
func (e *Engine) Days() uint32 {
	e.swapping.RLock()
	defer e.swapping.RUnlock()
	return e.manifest.Days
}

// RenewStreams follows a Fence and an EndDay, and starts the next day. No loop may have a
// connection. hold must keep the loops' and shards' threads between two steps
// until release. After an error the venue must stop.
func (e *Engine) RenewStreams(hold func() (release func(), err error)) error {
	// This comes first: a snapshot that is under way needs the threads.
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

// turnDay pays whatever of a new day is owed. No other thread may be running the
// loops and shards, or taking a snapshot.
func (e *Engine) turnDay() error {
	state := e.shards[0].state
	if state.DayEnded() && e.manifest.Days <= state.Day() {
		if err := e.switchStreams(e.manifest.next(state.Day() + 1)); err != nil {
			return err
		}
	}
	if err := e.removeOldStreams(); err != nil || !state.DayEnded() {
		return err
	}
	for owed := true; owed; {
		owed = !e.Loops[0].Submit(0, shard.StartDay, shard.Everywhere, nil)
		if err := e.Settle(); err != nil {
			return err
		}
	}
	return e.Fence()
}

// Fence keeps the commands so far before all later ones, whatever fails. Without
// it, recovery may run different sessions' unsynced commands in any order. Any
// goroutine may call it. After an error the venue must stop.
func (e *Engine) Fence() error {
	if err := e.Commit(); err != nil || e.primary == nil {
		return err
	}
	return e.Replicate()
}

func (e *Engine) switchStreams(next manifest) error {
	if err := e.saveDay(&next); err != nil {
		return err
	}
	if err := e.swapStreams(next); err != nil {
		return err
	}
	for i, data := range e.sessions[1:] {
		id := venue.SessionID(i + 1)
		e.Loops[shard.LoopOf(id, len(e.Loops))].Renew(id, next.streamID(pillar.StreamTG, id), data.streams)
	}
	e.config.Log.Info("a new day's streams have started", "day", next.Day)
	return nil
}

func (e *Engine) saveDay(next *manifest) error {
	if !e.Durable() {
		return nil
	}
	for _, step := range []func() error{e.Commit, e.stepDown, e.saveAtRest} {
		if err := step(); err != nil {
			return err
		}
	}
	return next.write(e.disk)
}

// swapStreams keeps replication waiting until the standbys have the new day's base.
func (e *Engine) swapStreams(next manifest) error {
	e.committing.Lock()
	defer e.committing.Unlock()
	p := e.primary
	if p == nil {
		return e.replaceLogs(next)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := e.replaceLogs(next); err != nil {
		return err
	}
	var settled []journal.Position
	for i := range p.shards {
		settled = append(settled, p.shards[i].sent.at)
	}
	return e.publishBase(context.Background(), e.config.Replica.Sequence(), true, slices.Clone(p.sent), settled)
}

// replaceLogs needs primary.mu, in a cluster.
func (e *Engine) replaceLogs(next manifest) error {
	e.swapping.Lock()
	defer e.swapping.Unlock()
	// The old streams stay mapped until all the new ones exist, for after a failure
	// the other threads still look at them.
	made := make([][2]*stream.Stream, len(e.sessions))
	err := e.each(len(made)-1, func(i int) error {
		id := venue.SessionID(i + 1)
		for lane := range shard.REF + 1 {
			log, err := journal.Create(e.disk, next.streamName(lane, id), 0, e.sessionOptions(lane, len(made)-1))
			if err != nil {
				return err
			}
			made[id][lane] = next.newStream(lane, id, e.streamOptions())
			made[id][lane].Attach(log)
		}
		return nil
	})
	for id, data := range e.sessions {
		if err == nil {
			data.streams, made[id] = made[id], data.streams
		}
		for _, unused := range made[id] {
			if unused != nil {
				_ = unused.Log().Abandon()
			}
		}
	}
	if err != nil {
		return err
	}
	e.manifest = next
	if p := e.primary; p != nil {
		p.logs = e.namedLogs()
		for i, l := range p.logs {
			p.sent[i] = l.log.End()
		}
		p.noteSent()
	}
	return nil
}

// removeOldStreams needs no sync: what a power loss brings back goes again.
func (e *Engine) removeOldStreams() error {
	names, err := e.disk.List()
	for _, name := range names {
		if day, ok := parseStreamSegment(name); ok && day != e.manifest.Day {
			err = errors.Join(err, e.disk.Remove(name))
		}
	}
	return err
}

func parseStreamSegment(name string) (day uint32, ok bool) {
	for _, lane := range laneNames {
		var session, segment uint64
		if _, err := fmt.Sscanf(name, lane+"-%d-%d.%d.seg", &session, &day, &segment); err == nil {
			return day, name == fmt.Sprintf("%s-%d-%d.%08d.seg", lane, session, day, segment)
		}
	}
	return 0, false
}
