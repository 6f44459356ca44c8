package transport

import (
	"math"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/curb/curb/internal/gateway"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/transport/eventloop"
	"github.com/curb/curb/internal/venue"
)

const (
	// A loop that has sent up to awaitCommands spins this long for their replies, which is far
	// cheaper than being woken for them. After a larger batch it goes on reading instead.
	awaitNanos    = int64(40 * time.Microsecond)
	awaitCommands = 32
)

// ThreadConfig says how a Thread runs its loop.
type ThreadConfig struct {
	Loop  *gateway.Loop
	Door  *gateway.Door
	Clock *thread.Clock
	// Inline is set if the shards have no threads of their own, and run on this one.
	Inline Shards
	// Rider, if set, is other work that the thread does after it has written its replies.
	Rider Rider
	// Awaits has the thread spin briefly for replies. Set it if the shards run on other CPUs.
	Awaits bool
	// Spins keeps the thread from ever sleeping.
	Spins bool
	// Otherwise it goes on polling for SocketLinger after the last request, or for PipeLinger if it has
	// a shared-memory connection.
	SocketLinger, PipeLinger time.Duration
	// BusyPoll is how long the kernel polls the network card for a socket before the thread sleeps.
	BusyPoll time.Duration
	// Stopping, once set, keeps the thread from doing any more work.
	Stopping *atomic.Bool
	// Enter is the thread's first act, in which it takes its CPU. leave is its last. If excuse is
	// not nil, the thread calls it often while it polls, with the time.
	Enter    func() (excuse func(nowNanos int64), leave func())
	WarnOnce func(message string, cause error)
}

// Shards are those that run on a loop's thread.
type Shards interface {
	// Run runs the commands that are waiting, and returns when it finished, on the monotonic clock.
	Run() (nowNanos int64)
	// Tidy follows once their replies are written.
	Tidy()
	// Ready reports whether Run has anything to do.
	Ready() bool
	// Deadline returns when Run is next due, on the monotonic clock, or math.MaxInt64.
	Deadline() int64
}

// Rider is work that shares a loop's thread, and can wait a little.
type Rider interface {
	// Offer lets it do a step, if one is due or nearly so.
	Offer(nowNanos int64)
	// Deadline returns when Offer is next due, on the monotonic clock.
	Deadline() int64
}

// Counts are a Thread's totals.
type Counts struct {
	eventloop.Calls
	// Interruptions is how often it lost its CPU for interruptionNanos or more while it polled.
	Interruptions uint64
}

// Thread drives one gateway loop from the callbacks of a gnet event loop. Any goroutine may call
// Wake and Add.
type Thread struct {
	config ThreadConfig
	events *eventloop.Loop
	excuse func(nowNanos int64)
	leave  func()

	pipes     []*pipePeer
	pipeBytes []byte // what was last read from one

	polling bool // it is inside poll
	heard   bool // a client has sent something since poll last read the clock
	// When poll last noticed that, looked at the pipes' sockets, and ended a period.
	heardNanos, lookedNanos, periodNanos int64
	// idleNanos is poll's last reading of the clock, or 0 if the thread has worked since.
	idleNanos     int64
	interruptions uint64

	// alarm wakes the thread for the loop's deadline, which is alarmAt.
	alarm    *time.Timer
	alarmAt  int64
	alarming sync.RWMutex // held for good once the thread stops
}

// NewThread returns a Thread that has not started. Wake does nothing until it has.
func NewThread() *Thread { return &Thread{events: eventloop.New(), alarmAt: math.MaxInt64} }

// Start starts the thread.
func (t *Thread) Start(c ThreadConfig) error {
	t.config = c
	t.alarm = time.AfterFunc(time.Hour, func() {
		if t.alarming.TryRLock() {
			defer t.alarming.RUnlock()
			c.Loop.Poke()
			t.events.Wake()
		}
	})
	return t.events.Start(handler{t}, gateway.ReadBytes)
}

// Stop closes every connection and ends the thread.
func (t *Thread) Stop() error {
	t.alarming.Lock()
	defer t.alarm.Stop()
	t.events.Lingering.Hurry()
	return t.events.Stop()
}

// Linger follows Stop, and returns once all that was written to the clients has been delivered or
// given up.
func (t *Thread) Linger() { t.events.Lingering.Wait() }

// Wake has the thread look for work.
func (t *Thread) Wake() { t.events.Wake() }

// PollsTCP reports whether the thread polls its sockets between requests.
func (t *Thread) PollsTCP() bool { return t.config.Spins || t.config.SocketLinger > 0 }

// Counts returns the totals. Call it through the loop's Mailbox.
func (t *Thread) Counts() Counts { return Counts{t.events.Calls(), t.interruptions} }

// Add takes over a connection that has logged in. One that came by a Unix socket is moved to shared
// memory.
func (t *Thread) Add(conn net.Conn, g gateway.Greeting) error {
	p := peer{thread: t, conn: g.Conn, session: g.Session}
	if local, ok := conn.(*net.UnixConn); ok {
		return addPipe(local, p)
	}
	return t.events.Add(conn, &p)
}

// handler is a Thread as its event loop sees it.
type handler struct{ *Thread }

// Enter implements eventloop.Handler.
func (t handler) Enter() {
	t.excuse, t.leave = t.config.Enter()
	t.briefTurn()
}

// Leave implements eventloop.Handler.
func (t handler) Leave() { t.leave() }

// Woken implements eventloop.Handler.
func (t handler) Woken() { t.turn() }

// turn does what there is to do, polls for as long as the thread should, and prepares to sleep.
func (t *Thread) turn() {
	if !t.config.Stopping.Load() {
		t.exchange()
		t.rest(t.polls() && t.poll())
	}
}

// briefTurn is turn for where gnet is halfway through opening or closing a connection, and must not
// be kept waiting.
func (t *Thread) briefTurn() {
	if !t.config.Stopping.Load() {
		t.exchange()
		t.rest(t.polls())
	}
}

func (t *Thread) polls() bool { return t.PollsTCP() || len(t.pipes) > 0 }

// received follows a read, whether by gnet or by poll.
func (t *Thread) received() {
	if t.heard = true; !t.polling {
		t.turn()
	}
}

// rest prepares to return to gnet. If there is more to do, gnet reads the other connections and calls
// again at once.
func (t *Thread) rest(more bool) {
	if !more {
		t.events.StopPolling()
	}
	t.events.Asleep()
	if more || t.ready() {
		t.events.Wake()
	} else {
		t.setAlarm()
	}
}

// exchange sends the shards what was read, collects their replies, and writes.
func (t *Thread) exchange() {
	c := &t.config
	// The shards hear first, because Awake is a locked store on a cache line that they read.
	c.Loop.Send()
	t.events.Awake()
	if c.Inline != nil {
		c.Loop.StepAt(c.Inline.Run())
		c.Inline.Tidy()
	} else {
		t.await()
		c.Loop.Step()
	}
	if t.idleNanos = 0; c.Rider != nil {
		c.Rider.Offer(c.Clock.Now())
	}
}

func (t *Thread) ready() bool {
	return t.config.Loop.Ready() || t.config.Inline != nil && t.config.Inline.Ready()
}

// await spins until the shards have answered a small batch, or for awaitNanos.
func (t *Thread) await() {
	if sent := t.config.Loop.Sent(); !t.config.Awaits || sent == 0 || sent > awaitCommands {
		return
	}
	var deadline int64
	for polls := 1; !t.config.Loop.Answered(); polls++ {
		if polls%pollsPerClockRead != 0 {
			continue
		}
		if now := t.config.Clock.Now(); deadline == 0 {
			deadline = now + awaitNanos
		} else if now > deadline {
			return
		}
	}
}

func (t *Thread) deadline() int64 {
	c := &t.config
	deadline := c.Loop.Deadline()
	if c.Inline != nil {
		deadline = min(deadline, c.Inline.Deadline())
	}
	if c.Rider != nil {
		deadline = min(deadline, c.Rider.Deadline())
	}
	return deadline
}

// setAlarm leaves an earlier alarm as it is, since resetting a timer costs more than a needless turn.
func (t *Thread) setAlarm() {
	deadline := t.deadline()
	if deadline == math.MaxInt64 {
		return
	}
	if now := t.config.Clock.Now(); deadline <= now {
		t.events.Wake()
	} else if deadline < t.alarmAt || t.alarmAt <= now {
		t.alarmAt = deadline
		t.alarm.Reset(time.Duration(deadline - now))
	}
}

// tcpTransport is a socket as a gateway.Transport.
type tcpTransport struct{ *eventloop.Socket }

// Close implements gateway.Transport.
func (t tcpTransport) Close(last []byte) { t.CloseAfter(last) }

// peer is a logged-in TCP connection.
type peer struct {
	thread  *Thread
	conn    *gateway.Conn
	session venue.SessionID
	// ended is set once the client has shut its side of the socket.
	ended bool
}

// Opened implements eventloop.Peer.
func (p *peer) Opened(socket *eventloop.Socket) {
	t := p.thread
	if wait := t.config.BusyPoll; wait > 0 {
		if err := socket.BusyPoll(wait); err != nil {
			t.config.WarnOnce("the kernel refuses busy polling; running without", err)
		}
	}
	t.config.Loop.Attach(p.conn, tcpTransport{socket}, p.session)
	t.briefTurn()
}

// Received implements eventloop.Peer.
func (p *peer) Received(data []byte) {
	p.thread.config.Loop.Receive(p.conn, data)
	p.thread.received()
}

// InputEnded implements eventloop.PatientPeer.
func (p *peer) InputEnded() {
	p.end()
	p.thread.config.Loop.EndInput(p.conn)
	p.thread.briefTurn()
}

// end counts the client out at the Door, without waiting for the close: it may be back at once.
func (p *peer) end() {
	if !p.ended {
		p.ended = true
		p.thread.config.Door.Leave()
	}
}

// Closed implements eventloop.Peer.
func (p *peer) Closed() {
	p.thread.config.Loop.Detach(p.conn)
	p.end()
	p.thread.briefTurn()
}
