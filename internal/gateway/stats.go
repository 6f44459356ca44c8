package gateway

import (
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/stream"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/wire/pillar"
)

// Counts are a loop's totals since the process started.
type Counts struct {
	Requests, Replies, Fills, SessionRejects uint64
	// Rejects counts refused requests and quotes by reason code.
	Rejects [1000]uint64
}

// Counts returns the totals. Call it through the Mailbox.
func (l *Loop) Counts() Counts { return l.counts }

// observe looks at a stored reply.
func (l *Loop) observe(s *Session, message []byte) {
	l.counts.Replies++
	switch pillar.TypeOf(message) {
	case pillar.TypeEqExecutionReport, pillar.TypeOptExecutionReport:
		l.counts.Fills++
	case pillar.TypeEqApplicationLayerReject:
		var m pillar.EqApplicationLayerReject
		l.countReject(m.Decode(message), &m.ReasonCode)
	case pillar.TypeOptApplicationLayerReject:
		var m pillar.OptApplicationLayerReject
		l.countReject(m.Decode(message), &m.ReasonCode)
	case pillar.TypeOptBulkQuoteAck:
		l.countQuoteRejects(message, pillar.LenOptQuoteAck)
	case pillar.TypeOptBulkQuoteAckWithOrderID:
		l.countQuoteRejects(message, pillar.LenOptQuoteAckWithOrderID)
	case pillar.TypeSessionConfigurationAck:
		var m pillar.SessionConfigurationAck
		if m.Decode(message) == nil && m.AckStatus == pillar.AckStatusValid {
			s.PrefersReject = m.ThrottlePreference == pillar.ThrottleReject
		}
	}
}

func (l *Loop) countReject(decoded error, reason *pillar.ReasonCode) {
	if decoded == nil && int(*reason) < len(l.counts.Rejects) {
		l.counts.Rejects[*reason]++
	}
}

// countQuoteRejects reads two fields in place: decoding every ack would cost
// more than storing it.
func (l *Loop) countQuoteRejects(message []byte, groupBytes int) {
	const ackTypeOffset, reasonOffset = 5, 18
	for group := message[pillar.LenOptBulkQuoteAck:]; len(group) >= groupBytes; group = group[groupBytes:] {
		if pillar.AckType(group[ackTypeOffset]) == pillar.AckQuoteRejected {
			reason := pillar.ReasonCode(group[reasonOffset]) | pillar.ReasonCode(group[reasonOffset+1])<<8
			l.countReject(nil, &reason)
		}
	}
}

// SessionStatus is what an operator sees of a session.
type SessionStatus struct {
	ID          venue.SessionID
	Connections int
	Writing     bool // a connection holds TG
	Throttled   bool
	// Received and Sent count the day's messages on TG and GT.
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
			Received: s.Progress.Seq, Sent: s.Streams[shard.GT].NextSeq() - 1,
		}
		for _, c := range s.conns {
			status.Backlog = max(status.Backlog, c.cursors[shard.GT].Backlog())
		}
		dst = append(dst, status)
	}
	return dst
}

// waits holds when requests were read, until their first replies are written.
// Requests read together share an entry; when it is full, so do others.
type waits struct {
	entries     [512]wait
	first, next uint32
}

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
}
