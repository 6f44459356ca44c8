package eventloop

import (
	"slices"

	"golang.org/x/sys/unix"
)

// A handler that does not want to sleep stays inside its callback and calls Poll. gnet still owns
// the connections, and gets the thread back whenever it has one to open or close.
//
// The few sockets with the most traffic are busy: Poll reads each of them every time, which costs
// one system call whether or not anything has come. The rest are quiet. They stay in gnet's poller,
// where one system call covers them all, however many there are.

const (
	// maxBusy is about where asking the poller first becomes cheaper than trying every socket.
	maxBusy = 4
	// busyReads in one period make a socket busy. Heartbeats alone never do.
	busyReads = 4
	// readsPerLook is how many tries of busy sockets pass between two looks at the quiet ones.
	readsPerLook = 4
	// maxLookSockets bounds how many quiet sockets one look reads.
	maxLookSockets = 16
)

// polling is the part of a Loop that only its thread touches.
type polling struct {
	sockets   []*Socket // by descriptor
	busy      []*Socket
	candidate *Socket // a quiet socket that has been read often
	quiet     int     // how many TCP sockets are in gnet's poller
	tries     int     // of busy sockets, since the last look
	period    int
	overdue   bool // a look has found something that only gnet can handle
	buffer    []byte
	lookout   lookout
	calls     Calls
}

// Calls counts a loop's system calls, apart from those that open, close or set up a connection.
type Calls struct {
	// Reads brought data or a wake-up. Waits asked the poller, and slept or found a socket to read.
	Reads, Writes, Waits uint64
	// EmptyPolls found nothing. A loop that spins makes as many as it has time for.
	EmptyPolls uint64
}

// Calls returns the counts so far.
func (l *Loop) Calls() Calls { return l.calls }

// Poll passes on what has arrived over TCP, and reports whether there was anything. It never
// waits. Only the loop's thread may call it, or the methods below.
func (l *Loop) Poll() (read bool) {
	if l.candidate != nil {
		l.promote()
	}
	// A read can close its socket, which takes it off the list.
	for i := 0; i < len(l.busy); i++ {
		read = l.read(l.busy[i]) || read
	}
	if l.quiet == 0 {
		return read
	}
	// An answer to a busy socket does not wait for a look, unless that is long overdue.
	if l.tries += len(l.busy); len(l.busy) > 0 && (l.tries < readsPerLook || read && l.tries < 4*readsPerLook) {
		return read
	}
	return l.Look() || read
}

// Look reads the sockets in gnet's poller that have something, and reports whether any had.
func (l *Loop) Look() (read bool) {
	l.tries = 0
	ready, overdue := l.lookout.look()
	l.overdue = l.overdue || overdue
	if len(ready) == 0 {
		l.calls.EmptyPolls++
	} else {
		l.calls.Waits++
	}
	for _, fd := range ready {
		if s := l.socketAt(fd); s == nil || s.closed {
			l.overdue = true
		} else if l.read(s) {
			read = true
		}
	}
	return read
}

// HasTCP reports whether Poll has any socket to read.
func (l *Loop) HasTCP() bool { return l.quiet > 0 || len(l.busy) > 0 }

// Owed reports whether gnet has work of its own, so that the handler must return to it.
func (l *Loop) Owed() bool { return l.overdue || l.errands.Load() != 0 }

// EndPeriod starts the counts of reads again, and makes quiet the sockets that had none. Call it
// about ten times a second while polling.
func (l *Loop) EndPeriod() {
	for i := len(l.busy) - 1; i >= 0; i-- {
		if s := l.busy[i]; l.readsOf(s) == 0 {
			l.demote(s)
		}
	}
	l.period++
}

// StopPolling gives every socket back to gnet. Call it before the handler returns to sleep.
func (l *Loop) StopPolling() {
	for len(l.busy) > 0 {
		l.demote(l.busy[0])
	}
	l.candidate = nil
	l.period++
}

func (l *Loop) socketAt(fd int) *Socket {
	if fd < len(l.sockets) {
		return l.sockets[fd]
	}
	return nil
}

func (l *Loop) read(s *Socket) bool {
	if s.paused {
		return false
	}
	n, errno := receive(s.fd, l.buffer)
	if errno == unix.EAGAIN || errno == unix.EINTR {
		l.calls.EmptyPolls++
		return false
	}
	l.calls.Reads++
	if errno != 0 || n == 0 {
		l.lose(s, errno)
		return false
	}
	if s.reads, s.period = l.readsOf(s)+1, l.period; !s.busy && s.tcp && s.reads >= busyReads {
		l.candidate = s // promoted by the next Poll, when this request has had its answer
	}
	s.peer.Received(l.buffer[:n])
	return true
}

// lose closes a broken socket. One whose input has ended goes back to gnet, which finds that out
// too, so that there is one way to hear of it.
func (l *Loop) lose(s *Socket, errno unix.Errno) {
	if errno != 0 {
		s.Close()
		return
	}
	l.demote(s)
	l.overdue = true
}

func (l *Loop) readsOf(s *Socket) int {
	if s.period != l.period {
		return 0
	}
	return s.reads
}

// promote makes the candidate busy, if there is room or it has far more traffic than one that is.
func (l *Loop) promote() {
	s := l.candidate
	if l.candidate = nil; s.closed || s.writeOnly {
		return
	}
	if len(l.busy) == maxBusy {
		least := slices.MinFunc(l.busy, func(a, b *Socket) int { return l.readsOf(a) - l.readsOf(b) })
		if l.readsOf(s) < 2*(l.readsOf(least)+busyReads) {
			return
		}
		l.demote(least)
	}
	s.busy, l.busy = true, append(l.busy, s)
	s.updateWatch()
}

func (l *Loop) demote(s *Socket) {
	s.busy = false
	l.busy = slices.DeleteFunc(l.busy, func(other *Socket) bool { return other == s })
	s.updateWatch()
}
