package daemon

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/transport"

	"github.com/curb/curb/internal/gateway"
)

// Status is a venue's counters at one moment.
type Status struct {
	Uptime     time.Duration
	Durability Durability // empty with no data directory
	// Accepting is false while the venue is not Ready.
	Accepting   bool
	Connections int
	// JournalLag is the bytes that are written and not yet durable.
	JournalLag uint64
	// Storage counts the times that a thread was ahead of the disk's background work.
	Storage  journal.Stalls
	Loops    []gateway.Counts
	Threads  []transport.Counts // by loop
	Shards   []ShardStatus
	Sessions []gateway.SessionStatus // by id
}

// ShardStatus is one shard's counters.
type ShardStatus struct {
	Commands   uint64
	OpenOrders int
	// Rings is by loop.
	Rings []RingStatus
}

// RingStatus is the two rings between a loop and a shard.
type RingStatus struct {
	CommandBytes, ReplyBytes   uint64 // waiting now
	CommandStalls, ReplyStalls uint64 // times found full
}

// Status asks each loop for its counters. It reads a shard's without its help.
func (s *Server) Status(ctx context.Context) (Status, error) {
	status := Status{
		Uptime: time.Since(s.started), Accepting: s.Accepting(),
		Connections: s.engine.Shared.Door.Connections(), JournalLag: s.engine.Store.Lag(), Storage: s.engine.Store.Stalls(),
	}
	if s.engine.Store.Durable() {
		status.Durability = s.config.Durability
	}
	status.Loops, status.Threads = make([]gateway.Counts, len(s.loops)), make([]transport.Counts, len(s.loops))
	status.Sessions = make([]gateway.SessionStatus, 0, len(s.Venue().Sessions))
	for i, loop := range s.engine.Loops {
		err := loop.Mailbox.Do(ctx, func() {
			status.Loops[i], status.Threads[i] = loop.Counts(), s.loops[i].Counts()
			status.Sessions = loop.AppendSessions(status.Sessions)
		})
		if err != nil {
			return Status{}, err
		}
	}
	slices.SortFunc(status.Sessions, func(a, b gateway.SessionStatus) int { return cmp.Compare(a.ID, b.ID) })
	for _, w := range s.engine.Workers {
		one := ShardStatus{Commands: w.Applied(), OpenOrders: w.Resting()}
		for _, link := range w.Links {
			taken, stored := link.Commands.Released(), link.Replies.Released()
			one.Rings = append(one.Rings, RingStatus{
				CommandBytes: link.Commands.Published() - taken, CommandStalls: link.Commands.Stalls(),
				ReplyBytes: link.Replies.Published() - stored, ReplyStalls: link.Replies.Stalls(),
			})
		}
		status.Shards = append(status.Shards, one)
	}
	return status, nil
}
