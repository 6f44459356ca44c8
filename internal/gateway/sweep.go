package gateway

// sweepConns is the most connections that one Step looks at.
const sweepConns = 64

// sweeper is a loop's place in its round of the connections.
type sweeper struct {
	sweptNanos int64 // when the round began
	unswept    int   // how many connections, from the first, it has yet to reach
	// late is set if the loop itself was held up, so that the clients' heartbeats are still unread.
	late bool
}

// sweep gives the connections their signs of life, and closes those that have fallen silent. Each of
// those is a system call, so a Step does only one, and a busy connection never waits for a thousand.
func (l *Loop) sweep() {
	if since := l.nowNanos - l.sweptNanos; since >= sweepNanos {
		l.sweptNanos, l.late = l.nowNanos, since > signOfLifeNanos
		if l.unswept == 0 || l.late {
			l.unswept = len(l.conns)
		}
	}
	// It goes from the last to the first, so a connection that leaves makes it skip no other.
	l.unswept = min(l.unswept, len(l.conns))
	for looked, wrote := 0, false; l.unswept > 0 && looked < sweepConns && !wrote; looked++ {
		l.unswept--
		wrote = l.sweepOne(l.conns[l.unswept])
	}
	l.again = l.again || l.unswept > 0
}

// sweepOne reports whether it had anything to say to the connection.
func (l *Loop) sweepOne(c *Conn) bool {
	if c.deaf { // it is leaving, and has a deadline of its own
		return false
	}
	// Input that the venue holds up is no silence. Input that waits for the client to read
	// is: a frozen client must not stay the writer and keep its orders.
	if c.stalled && c.canAnswer() || l.late {
		c.heardNanos = l.nowNanos
	}
	switch {
	case l.nowNanos-c.heardNanos >= int64(l.settings().HeartbeatTimeout):
		c.drop(Silent)
	case l.nowNanos-c.signalledNanos >= signOfLifeNanos-sweepNanos/2 && len(c.out) <= fillBytes:
		// Any fuller, and in time these would take the room that its answers need.
		c.SignOfLife()
	default:
		return false
	}
	return true
}
