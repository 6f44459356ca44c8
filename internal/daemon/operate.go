package daemon

import (
	"context"
	"fmt"
	"slices"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
)

// What an operator does goes the way of any order: through a loop, a ring and
// the journal. Each call returns once its command has run and is durable, or
// when its context ends, after which the command may still take effect.

// InShard runs look on a shard's thread, between two commands. It holds that
// shard up, so it must be brief, and it must change nothing.
func (s *Server) InShard(ctx context.Context, index int, look func(*shard.State)) error {
	if s.visiting[index].take(ctx) != nil {
		return ctx.Err()
	}
	defer s.visiting[index].Unlock()
	w := s.engine.Workers[index]
	return w.Mailbox.Do(ctx, func() { look(w.State) })
}

// Input gives a market an away quote, a last sale or a trading action.
func (s *Server) Input(ctx context.Context, market venue.Market, in request.Request) error {
	return s.inTurn(ctx, s.operating, func(ctx context.Context) error {
		target, payload := pillar.OperatorInput(s.engine.Shared.Directory.Load(), market, in)
		return s.submit(ctx, command.Input, target, payload, nil)
	})
}

// CancelFirm cancels all of a firm's orders and quotes.
func (s *Server) CancelFirm(ctx context.Context, name string) error {
	if !slices.ContainsFunc(s.Venue().Firms, func(f venue.Firm) bool { return f.Name == name }) {
		return fmt.Errorf("there is no firm %q", name)
	}
	return s.inTurn(ctx, s.operating, func(ctx context.Context) error {
		return s.submit(ctx, command.CancelFirm, command.Everywhere, []byte(name), nil)
	})
}

// List adds the symbol that one table of a venue file describes.
func (s *Server) List(ctx context.Context, table []byte) error {
	if limit := command.MaxBytes - command.HeaderBytes; len(table) > limit {
		return fmt.Errorf("a symbol's table has at most %d bytes", limit)
	}
	return s.inTurn(ctx, s.operating, func(ctx context.Context) error {
		v, err := s.Venue().WithSymbol(table)
		if err != nil {
			return err
		}
		directory := command.NewDirectory(v, s.config.Shards)
		return s.submit(ctx, command.List, command.Everywhere, table, func() { s.engine.Shared.Directory.Store(directory) })
	})
}

// submit gives the shards a command of the operator, and returns once it has run and is durable.
// It calls submitted, if that is set, before any shard can see the command.
func (s *Server) submit(ctx context.Context, kind command.Kind, target uint8, payload []byte, submitted func()) error {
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
	for i := range s.engine.Workers {
		if err == nil && (target == command.Everywhere || int(target) == i) {
			err = s.awaitCommand(ctx, i, ordinal)
		}
	}
	if err != nil {
		return err
	}
	s.commit()
	return context.Cause(s.failed)
}

// awaitCommand waits until a shard has run the operator's command of that number.
func (s *Server) awaitCommand(ctx context.Context, index int, ordinal uint64) error {
	for {
		var ran bool
		err := s.InShard(ctx, index, func(state *shard.State) { ran = state.Progress(0).Ordinal >= ordinal })
		if err != nil || ran {
			return err
		}
		if err := pause(ctx); err != nil {
			return err
		}
	}
}
