package gateway

import (
	"github.com/curb/curb/internal/stream"
	"github.com/curb/curb/internal/venue"
)

// A day ends with StopIntake and HangUp. The next begins with Renew for each
// session, and ResumeIntake.

// HangUp closes every connection now. Each still gets what has been taken from its streams, so wait
// for Flushed first.
func (l *Loop) HangUp() {
	for len(l.conns) > 0 {
		l.conns[0].close()
	}
}

// Renew gives a session that has no connection new, empty streams.
func (l *Loop) Renew(id venue.SessionID, streams [2]*stream.Stream) {
	s := l.sessions[id]
	s.Streams, s.Progress.Seq = streams, 0
	l.waits.first = l.waits.next // they name the old streams
}

// ResumeIntake undoes StopIntake.
func (l *Loop) ResumeIntake() { l.stopped = false }
