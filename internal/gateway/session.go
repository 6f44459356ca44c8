package gateway

import (
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/stream"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// maxSessionConns is how many connections may be logged in as one user.
const maxSessionConns = 16

// SessionConfig is a session as recovery left it.
type SessionConfig struct {
	ID       venue.SessionID
	Settings *venue.Session
	TG       pillar.StreamID
	Streams  [2]*stream.Stream // by shard.Lane; nil for the operator
	// Inbox keeps the session's commands in their own order, so that a crash
	// cannot leave a later one in a journal and an earlier one in none. It is nil
	// where there is one shard, or no journal.
	Inbox       *journal.Log
	RecordBytes int
	Progress    shard.Progress
	// PrefersReject is the session's own choice for throttled orders.
	PrefersReject bool
}

// Session is a user's state, which outlives its connections. Only its loop may
// use it.
type Session struct {
	SessionConfig
	conns    []*Conn
	writer   *Conn // the one that holds TG
	record   []byte
	throttle throttle
	probe    probe
	rejects  int // session-level, since the last lock-out

	touched        bool
	owesDisconnect bool
}

// NewSession returns a session with no connections.
func NewSession(c SessionConfig) *Session {
	return &Session{SessionConfig: c, conns: make([]*Conn, 0, maxSessionConns), throttle: newThrottle(c.Settings.Throttle)}
}

// streamOf returns the lane of an outbound stream's id.
func (s *Session) streamOf(id pillar.StreamID) (shard.Lane, bool) {
	for lane, st := range s.Streams {
		if st.ID == id {
			return shard.Lane(lane), true
		}
	}
	return 0, false
}
