package gateway

import "github.com/curb/curb/internal/command"

// probe is a question to the shards about a session's next message.
//
// A ClOrdID must be unique among a user's open orders on all shards. One that is
// higher than any before it cannot be in use, and costs nothing. For any other, the
// session waits while each shard that the message is not for says whether it has it.
type probe struct {
	awaited  int  // answers still to come
	answered bool // open is about the session's next message
	open     bool
	void     bool // the message was lost with its connection, so the answers mean nothing
}

// forget follows the loss of the connection that sent the message.
func (p *probe) forget() { p.answered, p.void = false, p.awaited > 0 }

// hear takes one shard's answer.
func (p *probe) hear(open bool) {
	p.open = p.open || open
	if p.awaited--; p.awaited == 0 {
		p.answered, p.void = !p.void, false
	}
}

// checkClOrdID returns the flags for a message to the shard target that would give an
// order the ClOrdID id. Until they are known, the message must wait.
func (l *Loop) checkClOrdID(s *Session, target uint8, id uint64, message []byte) (flags command.Flags, known bool) {
	p := &s.probe
	switch {
	case p.answered && p.open:
		return command.OpenElsewhere, true
	case p.answered || id == 0:
		return 0, true
	case id > s.Progress.TopClOrdID:
		s.Progress.TopClOrdID = id
		return 0, true
	case p.awaited > 0 || !l.ringsHaveRoom(len(message)):
		return 0, false
	}
	h := command.Header{Kind: command.Probe, Session: s.ID}
	for i := range l.links {
		if i != int(target) {
			l.push(&l.links[i], &h, message)
		}
	}
	p.awaited, p.open = len(l.links)-1, false
	return 0, false
}
