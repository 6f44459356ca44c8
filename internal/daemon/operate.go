package daemon

import (
	"context"
	"fmt"

	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// What an operator does goes the way of any order: through a loop, a ring and
// the journal. Each call returns once its command has run and is durable.

// InShard runs look on a shard's thread, between two commands. It holds that
// shard up, so it must be brief, and it must change nothing.
func (s *Server) InShard(ctx context.Context, index int, look func(*shard.State)) error {
	w := s.engine.Workers[index]
	return w.Mailbox.Do(ctx, func() { look(w.State) })
}

// Input gives a symbol one of the feed role's messages.
func (s *Server) Input(ctx context.Context, market venue.Market, m pillar.Message) error {
	s.operating.Lock()
	defer s.operating.Unlock()
	payload := m.Append([]byte{byte(market)})
	return s.command(ctx, shard.Input, s.engine.Shared.Directory.Load().Target(market, payload[1:]), payload, nil)
}

// CancelFirm cancels all of a firm's orders and quotes.
func (s *Server) CancelFirm(ctx context.Context, name string) error {
	s.operating.Lock()
	defer s.operating.Unlock()
	if mpid := pillar.NewMPID(name); mpid.String() != name || s.engine.Shared.Directory.Load().Firm(0, mpid) == 0 {
		return fmt.Errorf("there is no firm %q", name)
	}
	return s.command(ctx, shard.CancelFirm, shard.Everywhere, []byte(name), nil)
}

// List adds the symbol that one table of a venue file describes.
func (s *Server) List(ctx context.Context, table []byte) error {
	s.operating.Lock()
	defer s.operating.Unlock()
	if limit := shard.MaxCommandBytes - shard.CommandHeaderBytes; len(table) > limit {
		return fmt.Errorf("a symbol's table has at most %d bytes", limit)
	}
	v, err := s.Venue().WithSymbol(table)
	if err != nil {
		return err
	}
	directory := shard.NewDirectory(v, s.config.Shards)
	return s.command(ctx, shard.List, shard.Everywhere, table, func() { s.engine.Shared.Directory.Store(directory) })
}

// command calls submitted, if it is set, before any shard can see the command.
func (s *Server) command(ctx context.Context, kind shard.Kind, target uint8, payload []byte, submitted func()) error {
	loop, ordinal := s.engine.Loops[0], uint64(0)
	err := until(ctx, &loop.Mailbox, func() bool {
		if s.engine.Shared.Closed.Load() || !loop.Submit(0, kind, target, payload) {
			return false
		}
		if ordinal = loop.Ordinal(0); submitted != nil {
			submitted()
		}
		return true
	})
	for i, w := range s.engine.Workers {
		if err == nil && (target == shard.Everywhere || int(target) == i) {
			err = until(ctx, &w.Mailbox, func() bool { return w.State.Progress(0).Ordinal >= ordinal })
		}
	}
	if err != nil {
		return err
	}
	s.commit()
	return context.Cause(s.failed)
}
