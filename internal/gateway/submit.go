package gateway

import (
	"encoding/binary"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/venue"
)

// Submit gives the shards a command on behalf of a session, or of the operator,
// session 0. It returns false if there is no room yet.
func (l *Loop) Submit(id venue.SessionID, kind command.Kind, target uint8, payload []byte) bool {
	s := l.sessions[id]
	return l.submit(s, &command.Header{Kind: kind, Target: target, Seq: s.Progress.Seq}, payload)
}

// Ordinal returns the number of a session's latest command.
func (l *Loop) Ordinal(id venue.SessionID) uint64 { return l.sessions[id].Progress.Ordinal }

// OweDisconnect runs cancel-on-disconnect for a session, before any later
// message of its own.
func (l *Loop) OweDisconnect(id venue.SessionID) {
	if s := l.sessions[id]; !s.owesDisconnect {
		s.owesDisconnect, l.again = true, true
		l.owing = append(l.owing, s)
	}
}

func (l *Loop) settleDisconnects() {
	owing := l.owing[:0]
	for _, s := range l.owing {
		if l.Submit(s.ID, command.Disconnect, command.Everywhere, nil) {
			s.owesDisconnect = false
			l.again = l.again || s.writer != nil
		} else {
			owing = append(owing, s)
			l.retryIn(retryNanos)
		}
	}
	l.owing = owing
}

// submit puts a command in the inbox and in all its rings, or in none.
func (l *Loop) submit(s *Session, h *command.Header, payload []byte) bool {
	size := command.HeaderBytes + len(payload)
	if s.Inbox != nil && !l.reserveInbox(s, size) {
		return false
	}
	h.Session, h.Ordinal, h.TimeNanos = s.ID, s.Progress.Ordinal+1, l.shared.Clock.Wall(l.nowNanos)
	if h.Target != command.Everywhere {
		if !l.push(&l.links[h.Target], h, payload) {
			return false
		}
	} else {
		if !l.ringsHaveRoom(len(payload)) {
			return false
		}
		h.Turn = l.shared.Turns.Take()
		for i := range l.links {
			l.push(&l.links[i], h, payload)
		}
	}
	if s.Inbox != nil {
		at := len(s.record)
		s.record = s.record[:at+size]
		h.Put(s.record[at:], payload)
	}
	s.Progress.Ordinal, s.Progress.Seq = h.Ordinal, h.Seq
	return true
}

const envelopeBytes = command.StampBytes + command.HeaderBytes

func (l *Loop) ringsHaveRoom(payloadBytes int) bool {
	for i := range l.links {
		if l.links[i].Commands.Reserve(envelopeBytes+payloadBytes) == nil {
			return false
		}
	}
	return true
}

func (l *Loop) push(link *Link, h *command.Header, payload []byte) bool {
	space := link.Commands.Reserve(envelopeBytes + len(payload))
	if space == nil {
		return false
	}
	binary.LittleEndian.PutUint64(space, uint64(l.nowNanos))
	h.Put(space[command.StampBytes:], payload)
	link.Commands.Commit(len(space))
	l.unsent++
	return true
}

func (l *Loop) reserveInbox(s *Session, size int) bool {
	if cap(s.record)-len(s.record) >= size {
		return true
	}
	if s.record == nil {
		l.inboxes = append(l.inboxes, s)
	}
	s.sealInbox()
	space := s.Inbox.Reserve(s.RecordBytes)
	if s.record = space[:0:len(space)]; space == nil {
		s.record = []byte{} // still listed in l.inboxes
	}
	return space != nil
}

func (s *Session) sealInbox() {
	if len(s.record) > 0 {
		s.Inbox.Commit(len(s.record))
	}
	s.record = nil
}

// Send lets the shards see the commands so far, once they are in the inboxes.
func (l *Loop) Send() {
	for _, s := range l.inboxes {
		s.sealInbox()
	}
	l.inboxes = l.inboxes[:0]
	if l.unsent == 0 {
		return
	}
	l.sent, l.unsent = l.sent+l.unsent, 0
	for i := range l.links {
		if link := &l.links[i]; link.Commands.Publish() {
			link.awaited = true
			link.Bell.Ring()
		}
	}
}
