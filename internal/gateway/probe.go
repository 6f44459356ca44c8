package gateway

import "github.com/curb/curb/internal/shard"

// A ClOrdID must be unique among a user's open orders on all shards. One that
// is higher than any before it must be, and costs nothing. For any other, the
// session waits while the other shards are asked.
type probe struct {
	awaited  int  // answers still to come
	answered bool // open is about the session's next message
	open     bool
	void     bool // the message went with its connection
}

func (p *probe) forget() { p.answered, p.void = false, p.awaited > 0 }

func (p *probe) hear(open bool) {
	p.open = p.open || open
	if p.awaited--; p.awaited == 0 {
		p.answered, p.void = !p.void, false
	}
}

// checkClOrdID returns the verdict on a message for target, once it is known.
func (l *Loop) checkClOrdID(s *Session, target uint8, message []byte) (flags shard.Flags, known bool) {
	id, p := shard.NewClOrdID(message), &s.probe
	switch {
	case p.answered && p.open:
		return shard.OpenElsewhere, true
	case p.answered || id == 0:
		return 0, true
	case id > s.Progress.TopClOrdID:
		s.Progress.TopClOrdID = id
		return 0, true
	case p.awaited > 0 || !l.ringsHaveRoom(len(message)):
		return 0, false
	}
	h := shard.Header{Kind: shard.Probe, Session: s.ID}
	for i := range l.links {
		if i != int(target) {
			l.push(&l.links[i], &h, message)
		}
	}
	p.awaited, p.open = len(l.links)-1, false
	return 0, false
}
