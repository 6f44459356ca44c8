package daemon

import (
	"context"
	"time"

	"github.com/curb/curb/internal/command"
)

// These are for a script, which makes its own time and keeps its connections.

// Step moves the time of a server that has Config.StopTime, and runs what falls due.
func (s *Server) Step(ctx context.Context, d time.Duration) error {
	s.operating.Lock()
	defer s.operating.Unlock()
	s.clock.Step(d)
	return s.submit(ctx, command.Timer, command.Everywhere, nil, nil)
}

// NextDayOnSameStreams closes every symbol and puts it in pre-open.
func (s *Server) NextDayOnSameStreams(ctx context.Context) error {
	s.operating.Lock()
	defer s.operating.Unlock()
	return s.submit(ctx, command.StartDay, command.Everywhere, nil, nil)
}
