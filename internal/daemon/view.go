package daemon

import "github.com/curb/curb/internal/venue"

// Shards returns how many shards there are.
func (s *Server) Shards() int { return len(s.engine.Workers) }

// ShardOf returns the shard that trades a symbol.
func (s *Server) ShardOf(symbol *venue.Symbol) int {
	return s.engine.Shared.Directory.Load().ShardOf(symbol)
}

// Applied returns how many commands a shard has ever run, without its help.
func (s *Server) Applied(index int) uint64 { return s.engine.Workers[index].Applied() }
