package gateway

import (
	"errors"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/stream"
)

// drainReplies bounds what one shard's backlog can put between two writes.
const drainReplies = 2048

// Drain stores the shards' replies in their streams. It never waits for a
// client, which is why two full rings cannot deadlock.
func (l *Loop) Drain() {
	l.storageFull = false
	for i := range l.links {
		link := &l.links[i]
		if link.awaited = false; link.Replies.Ready() {
			l.drainLink(i, link)
		}
	}
}

func (l *Loop) drainLink(from int, link *Link) {
	timeNanos := l.shared.Clock.Wall(l.nowNanos)
	// Most replies go where the one before did. That session's GT record is then open, and it is in the lists.
	var last *Session
	for range drainReplies {
		r := command.Reply(link.Replies.Peek())
		if r == nil {
			break
		}
		s, ordinary := l.sessions[r.Session()], r.Lane() == command.GT && r.Once() == 0
		if st := s.Streams[command.GT]; ordinary && s == last && st.HasRoom(r) {
			l.count(s, st, st.NextSeq(), r)
			st.Extend(r, timeNanos)
		} else if !l.store(s, r, from, timeNanos) {
			l.storageFull = true
			l.retryIn(retryNanos / 10)
			break
		}
		if last = s; !ordinary {
			last = nil
		}
		link.Replies.Advance()
	}
	for _, st := range l.unsealed {
		st.Seal()
	}
	if len(l.unsealed) > 0 && l.shared.Stored != nil {
		l.shared.Stored()
	}
	l.unsealed = l.unsealed[:0]
	// Only now: a snapshot takes a released reply to be in its stream.
	link.Replies.Release()
}

// store puts a reply from a shard in its stream. It returns false if there is no room yet.
func (l *Loop) store(s *Session, r command.Reply, from int, timeNanos int64) bool {
	if r.Lane() == command.ProbeAnswer {
		s.probe.hear(r.Payload()[0] != 0)
		return true
	}
	st := s.Streams[r.Lane()]
	seq, wasOpen := st.NextSeq(), st.IsOpen()
	if !st.Append(r, from, timeNanos) {
		return false
	}
	if st.NextSeq() == seq { // another shard's copy came first
		return true
	}
	if !wasOpen {
		l.unsealed = append(l.unsealed, st)
	}
	if !s.touched {
		s.touched = true
		l.touched = append(l.touched, s)
	}
	l.count(s, st, seq, r)
	return true
}

// count notes a reply that has the number seq in a stream.
func (l *Loop) count(s *Session, st *stream.Stream, seq uint64, r command.Reply) {
	if readNanos := r.ReadNanos(); readNanos != 0 {
		l.waits.add(st, seq, readNanos)
	}
	l.counts.Replies++
	s.Observe(s, &l.counts, r.Payload())
}

// notifyReaders makes the connections of sessions with new messages busy. A
// session stays listed while some of those wait for the disk.
func (l *Loop) notifyReaders() {
	held := l.touched[:0]
	for _, s := range l.touched {
		gt, ref := s.Streams[command.GT], s.Streams[command.REF]
		if s.touched = gt.Released() < gt.NextSeq() || ref.Released() < ref.NextSeq(); s.touched {
			held = append(held, s)
		}
		for _, c := range s.conns {
			c.markBusy()
		}
	}
	l.touched = held
}

// serveBusy gives each busy connection one turn at its input and its output.
func (l *Loop) serveBusy() {
	// Serving one connection can make another busy, so the list may grow.
	kept := 0
	for i := 0; i < len(l.busy); i++ {
		c := l.busy[i]
		if c.stalled && !c.closed {
			l.retry(c)
		}
		if c.busy = !c.closed && l.write(c); c.busy {
			l.busy[kept] = c
			kept++
		}
	}
	clear(l.busy[kept:])
	l.busy = l.busy[:kept]
}

// write makes one write to a connection, and reports whether it is still busy.
func (l *Loop) write(c *Conn) bool {
	if c.paused != c.stalled {
		c.paused = c.stalled
		c.transport.Pause(c.paused)
	}
	refOnDisk := l.fill(c, command.REF)
	// A client that opens both streams gets the reference data first.
	onDisk := refOnDisk || l.fill(c, command.GT)
	if len(c.out) > 0 {
		n, err := c.transport.Write(c.out)
		if err != nil {
			c.close()
			return false
		}
		if n < len(c.out) {
			if n > 0 {
				c.out = c.out[:copy(c.out, c.out[n:])]
			}
			l.counts.ShortWrites++
			l.retryIn(retryNanos)
			return true
		}
		c.out = c.out[:0]
	}
	if onDisk {
		l.retryIn(retryNanos)
		return true
	}
	more := c.cursors[command.GT].More() || c.cursors[command.REF].More()
	l.again = l.again || more
	return more || c.stalled
}

// fill copies a stream's next frames to the output. A cursor that has reached
// its end, or lost its place, is closed with a message that says which. fill
// reports whether the next frames must first come back from the disk.
func (l *Loop) fill(c *Conn, lane command.Lane) (onDisk bool) {
	cursor := &c.cursors[lane]
	if !cursor.IsOpen() || len(c.out) > fillBytes {
		return false
	}
	var err error
	if c.out, err = cursor.Read(c.out, fillBytes); err == nil && !cursor.Done() {
		return false
	} else if errors.Is(err, stream.ErrOnDisk) {
		return true
	}
	c.StopReading(lane)
	c.protocol.StreamEnded(lane, err != nil)
	return false
}
