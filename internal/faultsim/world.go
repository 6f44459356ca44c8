package faultsim

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"syscall"
	"time"

	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal/fakedisk"
	"github.com/curb/curb/internal/transport/inprocess"
	"github.com/curb/curb/wire/pillar"
)

// world takes the turns that a server's threads, the network and the clients
// would, in a random order.
type world struct {
	random     *rand.Rand
	config     assembly.Config
	archive    *archive
	fake       *fakedisk.Disk // nil for no disk faults
	losesPower bool
	// lostPower is set from a power loss until auditLimits has noted the excess that it left.
	lostPower bool
	excess    excess

	engine   *assembly.Engine // nil while the venue is down
	clients  []*client
	pipes    []*inprocess.Pipe // with those that a client has left open and forgotten
	phase    string
	steps    int
	lastDay  bool
	calm     bool // no more faults
	stopping bool // a shard was told to give up waiting
	report   Report
}

// turns are the things that can happen next, each with its share of the chances.
var turns = []weighted[func(*world)]{
	{1000, (*world).trade},
	{2000, (*world).deliver},
	{2000, (*world).attend},
	{1500, (*world).stepLoop},
	{1200, (*world).stepShard},
	{500, (*world).tick},
	{300, (*world).maintain},
	{120, (*world).commit},
	{90, (*world).operate},
	{30, (*world).disturb},
	{12, (*world).snapshot},
	{30, (*world).diskFault},
	{3, (*world).nextDay},
}

// run takes turns until the world has taken that many in all, and restarts the venue after each crash.
func (w *world) run(steps int) {
	for w.steps < steps {
		if fakedisk.Run(func() { w.live(steps) }) {
			w.report.Crashes[w.phase]++
			w.crash()
		}
	}
}

// live is one run of the venue's process.
func (w *world) live(steps int) {
	defer func() {
		// The venue stops when a sync fails. The machine stays up, with the lost pages still in its memory.
		if r := recover(); r == (syncFailure{}) {
			w.report.FailedSyncs++
			w.down()
			w.fake.Kill()
		} else if r != nil {
			panic(r)
		}
	}()
	if w.engine == nil {
		w.open()
	}
	for ; w.engine != nil && w.steps < steps; w.steps++ {
		w.phase = "trading"
		if choose(w.random, turns)(w); w.stopping {
			w.restart()
		}
	}
}

// mayCrash sometimes sets a crash within a number of writes.
func (w *world) mayCrash(writes int) {
	if w.fake != nil && !w.calm && w.random.IntN(3) == 0 {
		w.fake.CrashAt(1 + w.random.IntN(1+w.random.IntN(writes)))
	}
}

// open starts the venue from its disk, which may crash again or find the disk full.
func (w *world) open() {
	w.phase = "recovery"
	w.mayCrash(300)
	if w.fake != nil && w.random.IntN(4) == 0 {
		w.changeVenue()
	}
	e, err := assembly.Open(w.config)
	if errors.Is(err, syscall.ENOSPC) && w.fake != nil {
		w.fake.SetFull(false)
		return
	}
	check(err)
	w.engine = e
	for _, worker := range e.Workers {
		worker.Wait = w.waitForRoom
		if _, running := worker.State.Matcher().NextTimer(); running {
			w.report.RecoveredCubes++
		}
	}
	w.auditLimits()
}

// changeVenue makes a change that no reply to the clients depends on.
func (w *world) changeVenue() {
	changed := *w.config.Venue
	changed.Gateway.LockoutAfter++
	if len(changed.Sessions) == len(w.clients) && w.random.IntN(2) == 0 {
		newcomer := changed.Sessions[0]
		newcomer.User = "newcomer"
		changed.Sessions = append(slices.Clone(changed.Sessions), newcomer)
	}
	w.config.Venue = &changed
}

// down ends every connection. What the gateway wrote may still arrive.
func (w *world) down() {
	for _, c := range w.clients {
		if c.pipe != nil {
			c.read(math.MaxInt)
		}
		c.connection = connection{}
	}
	w.engine, w.pipes, w.stopping = nil, nil, false
}

// crash follows the death of the process, and sometimes adds a power loss. Unless replies were held
// for the disk, the clients then forget those that were not yet synced.
func (w *world) crash() {
	if w.down(); !w.losesPower || w.random.IntN(2) == 0 {
		w.fake.Kill()
		return
	}
	w.fake.PowerLoss()
	w.lostPower = true
	w.report.PowerLosses++
	for _, c := range w.clients {
		for lane := 0; lane < len(c.frames) && !w.config.Hold; lane++ {
			c.frames[lane] = c.frames[lane][:c.committed[lane]]
		}
	}
}

// restart stops the venue without waiting for it to come to rest.
func (w *world) restart() {
	w.phase = "close"
	w.mayCrash(150)
	err := w.engine.Close()
	if err == nil {
		w.noteCommitted()
	} else if !errors.Is(err, syscall.ENOSPC) {
		check(err)
	}
	w.down()
}

// diskFault sets a crash for a coming write, crashes or restarts at once, has the next sync fail, or
// fills the disk.
func (w *world) diskFault() {
	switch n := w.random.IntN(12); {
	case w.fake == nil:
	case n < 4:
		w.fake.CrashAt(1 + w.random.IntN(40))
	case n < 5:
		w.crash()
	case n < 7:
		w.restart()
	case n < 9:
		w.fake.FailNextSync(true)
	default:
		w.report.FullDisks++
		w.fake.SetFull(true)
	}
}

// maintain is a turn of the thread that makes log segments ahead of use. It sometimes frees the disk.
func (w *world) maintain() {
	if err := w.engine.Maintain(); !errors.Is(err, syscall.ENOSPC) {
		check(err)
	}
	if w.fake != nil && w.random.IntN(8) == 0 {
		w.fake.SetFull(false)
	}
}

// commit syncs the logs.
func (w *world) commit() {
	check(w.engine.Commit())
	w.noteCommitted()
}

// noteCommitted marks all that the clients have read as safe from a power loss.
func (w *world) noteCommitted() {
	for _, c := range w.clients {
		c.committed = [2]int{len(c.frames[command.GT]), len(c.frames[command.REF])}
	}
}

// snapshot saves one while the other threads go on.
func (w *world) snapshot() {
	w.phase = "snapshot"
	w.mayCrash(50)
	err := w.engine.Snapshot(func() error {
		w.stepShard()
		w.meanwhile()
		return nil
	})
	if !errors.Is(err, syscall.ENOSPC) {
		check(err)
	}
}

// waitForRoom runs in the middle of a shard's command.
func (w *world) waitForRoom() bool {
	w.report.Waits++
	w.meanwhile()
	w.stopping = !w.calm && w.phase == "trading" && w.random.IntN(100) == 0
	return !w.stopping
}

// meanwhile is what the other threads do while one waits for them.
func (w *world) meanwhile() {
	const maxWaits = 100_000
	if w.report.Waits > maxWaits {
		fail("a shard waits for ever")
	}
	w.maintain()
	w.deliver()
	w.stepLoop()
	w.attend()
	if w.random.IntN(4) == 0 {
		w.commit()
	}
}

func (w *world) stepLoop()  { oneOf(w.random, w.engine.Loops...).Step() }
func (w *world) stepShard() { oneOf(w.random, w.engine.Workers...).Step() }

// tick moves the clock on.
func (w *world) tick() {
	limit := oneOf(w.random, time.Millisecond, time.Millisecond, 20*time.Millisecond, 200*time.Millisecond)
	w.config.Clock.Advance(time.Duration(w.random.Int64N(int64(limit))))
}

// trade has one client think of more requests.
func (w *world) trade() {
	c := oneOf(w.random, w.clients...)
	if uint32(len(c.past)) != w.engine.Store.Days() {
		return // it has yet to log in today
	}
	for range oneOf(w.random, 1, 1, 1, 1, 1, 2, 3, 12) {
		c.requests = append(c.requests, c.trader.Next())
	}
}

// deliver moves some bytes of one connection to the gateway, which may split a message.
func (w *world) deliver() {
	if w.pipes = slices.DeleteFunc(w.pipes, func(p *inprocess.Pipe) bool { return p.Closed }); len(w.pipes) == 0 {
		return
	}
	p := oneOf(w.random, w.pipes...)
	if p.Deliver(1+w.random.IntN(oneOf(w.random, 40, 400, 8000))) > 0 && w.random.IntN(4) > 0 {
		p.Loop().Send()
	}
}

// attend gives one client a turn.
func (w *world) attend() {
	w.serve(oneOf(w.random, w.clients...), oneOf(w.random, 1, 10, math.MaxInt))
}

// serve has a client connect if it must, read up to a number of frames, and send what it has.
func (w *world) serve(c *client, frames int) {
	if c.pipe == nil || c.pipe.Closed {
		c.turnTo(w.engine.Store.Days())
		c.connection = connection{pipe: inprocess.Connect(w.engine.Loops, c.id)}
		w.pipes = append(w.pipes, c.pipe)
	}
	c.read(frames)
	if c.send(); w.calm || w.random.IntN(20) == 0 {
		c.pipe.Send(&pillar.Heartbeat{})
	}
}

// disturb is a fault of the network.
func (w *world) disturb() {
	switch c, n := oneOf(w.random, w.clients...), w.random.IntN(8); {
	case c.pipe == nil:
	case n < 2:
		w.report.HangUps++
		c.pipe.HangUp()
	case n < 3 && !c.pipe.Closed: // it shuts its side, and reads on until the gateway closes
		w.report.HalfCloses++
		c.pipe.EndInput()
	case n < 4: // the gateway is not told
		c.connection = connection{}
	default:
		c.pipe.Window = oneOf(w.random, 0, pillar.MaxFrameLen, 3000, math.MaxInt)
	}
}

// operate gives an operator's command as a server does.
func (w *world) operate() {
	shared := &w.engine.Shared
	o := choose(w.random, operations)(&operator{w.random, shared.Directory.Load()})
	if shared.Closed.Load() || !w.engine.Loops[0].Submit(0, o.kind, o.target, o.payload) || o.kind != command.List {
		return
	}
	v, err := w.engine.Venue().WithSymbol(o.payload)
	check(err)
	shared.Directory.Store(command.NewDirectory(v, w.config.Shards))
	w.report.Listings++
}

// settle ends the faults, and runs until every client has sent all its requests,
// lost its connection once more, and reread both streams from their start.
func (w *world) settle() {
	if w.calm = true; w.fake != nil {
		w.fake.SetFull(false)
		w.fake.FailNextSync(false)
		w.fake.CrashAt(0)
	}
	if w.engine == nil {
		w.open()
	}
	for _, rereads := range []bool{false, true} {
		for _, p := range w.pipes {
			p.HangUp()
		}
		for _, c := range w.clients {
			c.rereads = rereads
		}
		w.catchUp()
	}
}

// catchUp runs without faults until every client has sent and read everything.
func (w *world) catchUp() {
	// Quiet rounds outlast a StreamAvail's period, and the tape's.
	const round, quietRounds, maxRounds = 100 * time.Millisecond, 12, 3000
	for rounds, quiet := 0, 0; quiet < quietRounds; rounds++ {
		if rounds == maxRounds {
			fail("the clients never catch up")
		}
		w.config.Clock.Advance(round)
		quiet++
		for _, c := range w.clients {
			w.serve(c, math.MaxInt)
			if c.pipe.Deliver(math.MaxInt); !c.caughtUp() {
				quiet = 0
			}
		}
		check(w.engine.Settle())
		w.commit()
	}
}
