package daemon

import (
	"math"
	"sync"
	"time"

	"github.com/curb/curb/internal/gateway"
	"github.com/curb/curb/internal/transport/eventloop"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/pin"
	"github.com/curb/curb/ring"
)

const (
	// A loop that has sent a few commands waits this long for the replies, which
	// is far cheaper than being woken for them. After a large batch it reads on.
	awaitNanos    = int64(40 * time.Microsecond)
	awaitCommands = 32
)

// loopThread drives one gateway loop from gnet's callbacks.
type loopThread struct {
	server *Server
	index  int
	events *eventloop.Loop
	loop   *gateway.Loop
	leave  func()

	sockets   int // TCP connections
	pipes     []*pipePeer
	pipeBytes []byte // what was last read from one
	busyNanos int64  // when a pipe last had something

	spins    bool // it never lets gnet sleep
	awaits   bool // its shards run on other CPUs
	alarm    *time.Timer
	alarmAt  int64
	alarming sync.RWMutex // held for good once the loop stops
}

func newLoopThread(s *Server, index int) *loopThread {
	return &loopThread{server: s, index: index, events: eventloop.New(), alarmAt: math.MaxInt64}
}

func (t *loopThread) start() error {
	s, seat := t.server, t.server.placement.Loops[t.index]
	t.loop = s.engine.Loops[t.index]
	t.awaits = !s.config.Inline && !sharesWith(seat, s.placement.Shards)
	t.spins = s.config.Idle != ring.Park && !seat.Shared && !s.config.LoopsShareCPUs
	t.alarm = time.AfterFunc(time.Hour, func() {
		if t.alarming.TryRLock() {
			defer t.alarming.RUnlock()
			t.loop.Poke()
			t.events.Wake()
		}
	})
	if err := t.events.Start(t, gateway.ReadBytes); err != nil {
		return err
	}
	s.onStop(func() error {
		t.alarming.Lock()
		defer t.alarm.Stop()
		return t.events.Stop()
	})
	return nil
}

func sharesWith(seat pin.Seat, others []pin.Seat) bool {
	for _, other := range others {
		if other.CPU == seat.CPU && seat.CPU != pin.NoCPU {
			return true
		}
	}
	return false
}

// Enter implements eventloop.Handler.
func (t *loopThread) Enter() {
	var cpu int
	cpu, t.leave = t.server.sit(t.server.placement.Loops[t.index])
	t.loop.Recorder.SetCPU(cpu)
	if t.server.config.Inline {
		for _, w := range t.server.engine.Workers {
			begin(w, cpu)
		}
	}
	t.turn()
}

// Leave implements eventloop.Handler.
func (t *loopThread) Leave() { t.leave() }

// Woken implements eventloop.Handler.
func (t *loopThread) Woken() { t.turn() }

// turn does what there is to do, and prepares to sleep.
func (t *loopThread) turn() {
	if t.server.stopping.Load() {
		return
	}
	t.exchange()
	polling := len(t.pipes) > 0 && t.pollPipes()
	t.events.Asleep()
	// Going round by way of gnet lets the other connections be read.
	if t.spins || polling || t.ready() {
		t.events.Wake()
	} else {
		t.setAlarm()
	}
}

// exchange sends what was read, collects the replies, and writes.
func (t *loopThread) exchange() {
	// The shards hear first: Awake is a locked store on a line that they read.
	t.loop.Send()
	t.events.Awake()
	if t.server.config.Inline {
		t.server.stepShards()
	} else if sent := t.loop.Sent(); t.awaits && sent > 0 && sent <= awaitCommands {
		t.await()
	}
	t.loop.Step()
}

func (t *loopThread) ready() bool {
	return t.loop.Ready() || t.server.config.Inline && t.server.shardsReady()
}

func (t *loopThread) await() {
	const pollsPerClockRead = 32
	var deadline int64
	for polls := 1; !t.loop.Answered(); polls++ {
		if polls%pollsPerClockRead != 0 {
			continue
		}
		if now := t.server.clock.Now(); deadline == 0 {
			deadline = now + awaitNanos
		} else if now > deadline {
			return
		}
	}
}

func (t *loopThread) deadline() int64 {
	if t.server.config.Inline {
		return min(t.loop.Deadline(), t.server.shardsDeadline())
	}
	return t.loop.Deadline()
}

func (t *loopThread) setAlarm() {
	deadline := t.deadline()
	if deadline == math.MaxInt64 {
		return
	}
	if now := t.server.clock.Now(); deadline < t.alarmAt || t.alarmAt <= now {
		t.alarmAt = deadline
		t.alarm.Reset(time.Duration(deadline - now))
	}
}

// peer is a logged-in TCP connection.
type peer struct {
	thread  *loopThread
	conn    *gateway.Conn
	session venue.SessionID
}

// Opened implements eventloop.Peer.
func (p *peer) Opened(socket *eventloop.Socket) {
	if wait := p.thread.server.config.BusyPoll; wait > 0 {
		if err := socket.BusyPoll(wait); err != nil {
			p.thread.server.warnOnce("the kernel refuses busy polling; running without", err)
		}
	}
	p.thread.sockets++
	p.thread.loop.Attach(p.conn, socket, p.session)
	p.thread.turn()
}

// Received implements eventloop.Peer.
func (p *peer) Received(data []byte) {
	p.thread.loop.Receive(p.conn, data)
	p.thread.turn()
}

// Closed implements eventloop.Peer.
func (p *peer) Closed() {
	p.thread.sockets--
	p.detach()
}

func (p *peer) detach() {
	p.thread.loop.Detach(p.conn)
	p.thread.server.lobby.connections.Add(-1)
	p.thread.turn()
}

// LoopsSpin reports whether the loops poll without sleeping.
func (s *Server) LoopsSpin() bool { return s.loops[0].spins }
