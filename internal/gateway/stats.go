package gateway

import (
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/cpu"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/stream"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/perf"
)

// Counts are a loop's totals since the process started.
type Counts struct {
	Requests, Replies, Fills, SessionRejects uint64
	// ShortWrites is how often a connection had no room for all that there was to write.
	ShortWrites uint64
	// Rejects counts refused requests and quotes by reason code.
	Rejects [1000]uint64
}

// Counts returns the totals. Call it through the Mailbox.
func (l *Loop) Counts() Counts { return l.counts }

// AddReject counts a refused request or quote.
func (c *Counts) AddReject(why reason.Code) {
	if int(why) < len(c.Rejects) {
		c.Rejects[why]++
	}
}

// SessionStatus is what an operator sees of a session.
type SessionStatus struct {
	ID          venue.SessionID
	Connections int
	Writing     bool // one of them may send requests
	Throttled   bool
	// Received and Sent count the day's requests, and its replies on GT.
	Received, Sent uint64
	// Backlog is how far its slowest reader of GT is behind.
	Backlog uint64
}

// AppendSessions describes the loop's sessions. Call it through the Mailbox.
func (l *Loop) AppendSessions(dst []SessionStatus) []SessionStatus {
	for _, s := range l.sessions[1:] {
		if s == nil {
			continue
		}
		status := SessionStatus{
			ID: s.ID, Connections: len(s.conns), Writing: s.writer != nil, Throttled: s.throttle.active,
			Received: s.Progress.Seq, Sent: s.Streams[command.GT].NextSeq() - 1,
		}
		for _, c := range s.conns {
			status.Backlog = max(status.Backlog, c.cursors[command.GT].Backlog())
		}
		dst = append(dst, status)
	}
	return dst
}

// waits is a queue of the times at which requests were read, each kept until its first
// reply has been written, for the latency histogram. Requests that were read together
// share an entry. When the queue is full, so do others.
type waits struct {
	entries     [512]wait
	first, next uint32
}

// wait stands for replies that are stored and not yet written, whose latency is still to be recorded.
type wait struct {
	stream           *stream.Stream
	seq              uint64
	readNanos, count int64
}

func (w *waits) at(i uint32) *wait { return &w.entries[i%uint32(len(w.entries))] }

func (w *waits) add(st *stream.Stream, seq uint64, readNanos int64) {
	if last := w.at(w.next - 1); w.next != w.first && (last.readNanos == readNanos || int(w.next-w.first) == len(w.entries)) {
		last.stream, last.seq = st, seq
		last.count++
		return
	}
	*w.at(w.next) = wait{st, seq, readNanos, 1}
	w.next++
}

func (l *Loop) recordWaits() {
	w := &l.waits
	if w.first == w.next {
		return
	}
	now := l.shared.Clock.Now()
	l.Recorder.Begin()
	for ; w.first != w.next && w.at(w.first).seq < w.at(w.first).stream.Released(); w.first++ {
		l.Recorder.Record(perf.ReadToWrite, now-w.at(w.first).readNanos, w.at(w.first).count)
	}
	l.Recorder.End()
	l.prefetch(w.at(w.next - 1).stream)
}

// prefetch starts loading the memory that the next request will go through, now that the last has had
// its reply on st.
func (l *Loop) prefetch(st *stream.Stream) {
	const commandBytes = 256
	st.Log().Prefetch()
	for i := range l.links {
		cpu.Prefetch(l.links[i].Commands.Ahead(commandBytes))
	}
}
