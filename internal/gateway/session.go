package gateway

import (
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/stream"
	"github.com/curb/curb/internal/venue"
)

// maxSessionConns is how many connections may be logged in as one user.
const maxSessionConns = 16

// SessionConfig is a session as recovery left it.
type SessionConfig struct {
	ID       venue.SessionID
	Settings *venue.Session
	// Streams hold all that the session has been told today, by command.Lane. The operator has none.
	Streams [2]*stream.Stream
	// Inbox keeps the session's commands in the order that it sent them. Each shard journals only
	// its own, so without it a crash could keep a later command and lose an earlier one. It is nil
	// where there is one shard, or no journal.
	Inbox       *journal.Log
	RecordBytes int // the largest in the inbox
	Progress    command.Progress
	Observe     Observer
}

// Session is a user's state, which outlives its connections. Only its loop may use it.
type Session struct {
	SessionConfig
	// PrefersReject has throttled orders refused. The client chooses each time that it starts to
	// write, and may change its mind later.
	PrefersReject bool

	conns    []*Conn
	writer   *Conn  // the one that may send requests
	record   []byte // the inbox's open reservation, up to what is filled
	throttle throttle
	probe    probe
	strikes  int // since the last lock-out

	touched        bool // it is in Loop.touched
	owesDisconnect bool // it is in Loop.owing
}

// NewSession returns a session with no connections.
func NewSession(c SessionConfig) *Session {
	return &Session{SessionConfig: c, conns: make([]*Conn, 0, maxSessionConns), throttle: newThrottle(c.Settings.Throttle)}
}

// HasWriter reports whether any of the session's connections may send requests.
func (s *Session) HasWriter() bool { return s.writer != nil }
