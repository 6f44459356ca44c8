package admin

import (
	"context"
	"net/url"
	"slices"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/gateway"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// Status is a venue at a glance. Counts run from the start of the process.
type Status struct {
	Gateway       string  `json:"gateway"`
	UptimeSeconds float64 `json:"uptime_seconds"`
	Accepting     bool    `json:"accepting"`
	// Durability is "none" without a data directory.
	Durability      string        `json:"durability"`
	JournalLagBytes uint64        `json:"journal_lag_bytes"`
	Symbols         int           `json:"symbols"`
	Connections     int           `json:"connections"`
	OpenOrders      int           `json:"open_orders"`
	Requests        uint64        `json:"requests"`
	Fills           uint64        `json:"fills"`
	SessionRejects  uint64        `json:"session_rejects"`
	Rejects         []Rejects     `json:"rejects"`
	Shards          []ShardStatus `json:"shards"`
}

// Rejects counts the requests and quotes that were refused for one reason.
type Rejects struct {
	Code   int    `json:"code"`
	Reason string `json:"reason"`
	Count  uint64 `json:"count"`
}

// ShardStatus is one matcher. Commands includes those of earlier runs.
type ShardStatus struct {
	Commands    uint64 `json:"commands"`
	OpenOrders  int    `json:"open_orders"`
	QueuedBytes uint64 `json:"queued_bytes"`
	RingStalls  uint64 `json:"ring_stalls"`
}

func (a *api) getStatus(ctx context.Context, _ url.Values) (Status, error) {
	s, err := a.status.get(ctx)
	if err != nil {
		return Status{}, err
	}
	out := Status{
		Gateway: a.venue.Addr(), UptimeSeconds: s.Uptime.Seconds(), Accepting: s.Accepting, Durability: "none",
		JournalLagBytes: s.JournalLag, Symbols: len(a.venue.Venue().Symbols), Connections: s.Connections, Rejects: rejects(&s),
	}
	if s.Durability != "" {
		out.Durability = string(s.Durability)
	}
	for i := range s.Loops {
		out.Requests += s.Loops[i].Requests
		out.Fills += s.Loops[i].Fills
		out.SessionRejects += s.Loops[i].SessionRejects
	}
	for _, shard := range s.Shards {
		one := ShardStatus{Commands: shard.Commands, OpenOrders: shard.OpenOrders}
		for _, ring := range shard.Rings {
			one.QueuedBytes += ring.CommandBytes + ring.ReplyBytes
			one.RingStalls += ring.CommandStalls + ring.ReplyStalls
		}
		out.OpenOrders += shard.OpenOrders
		out.Shards = append(out.Shards, one)
	}
	return out, nil
}

func rejects(s *daemon.Status) []Rejects {
	out := []Rejects{}
	for code := range len(gateway.Counts{}.Rejects) {
		var count uint64
		for i := range s.Loops {
			count += s.Loops[i].Rejects[code]
		}
		if count > 0 {
			out = append(out, Rejects{code, pillar.ReasonCode(code).String(), count})
		}
	}
	return out
}

// Sessions is up to a limit of the Total, the connected ones first.
type Sessions struct {
	Total    int       `json:"total"`
	Sessions []Session `json:"sessions"`
}

// Session is one user of the gateway.
type Session struct {
	User   string   `json:"user"`
	Market string   `json:"market"`
	Firms  []string `json:"firms"`
	// State is trading, throttled, reading, offline or retired.
	State       string `json:"state"`
	Connections int    `json:"connections"`
	// Received and Sent count the day's messages from and to it.
	Received uint64 `json:"received"`
	Sent     uint64 `json:"sent"`
	// Backlog is how far its slowest reader is behind.
	Backlog uint64 `json:"backlog"`
}

func (a *api) getSessions(ctx context.Context, query url.Values) (Sessions, error) {
	limit, err := number(query, "limit", venue.MaxSessions, venue.MaxSessions)
	if err != nil {
		return Sessions{}, err
	}
	s, err := a.status.get(ctx)
	if err != nil {
		return Sessions{}, err
	}
	sessions := slices.Clone(s.Sessions)
	slices.SortStableFunc(sessions, func(a, b gateway.SessionStatus) int { return min(b.Connections, 1) - min(a.Connections, 1) })
	v, out := a.venue.Venue(), Sessions{len(sessions), []Session{}}
	for _, status := range sessions[:min(limit, len(sessions))] {
		settings := &v.Sessions[status.ID-1]
		one := Session{
			User: settings.User, Market: settings.Market.String(), Firms: []string{}, State: stateOf(settings, status),
			Connections: status.Connections, Received: status.Received, Sent: status.Sent, Backlog: status.Backlog,
		}
		for _, firm := range settings.Firms {
			one.Firms = append(one.Firms, v.Firms[firm-1].Name)
		}
		out.Sessions = append(out.Sessions, one)
	}
	return out, nil
}

func stateOf(settings *venue.Session, status gateway.SessionStatus) string {
	switch {
	case settings.Retired:
		return "retired"
	case status.Connections == 0:
		return "offline"
	case status.Throttled:
		return "throttled"
	case status.Writing:
		return "trading"
	}
	return "reading"
}
