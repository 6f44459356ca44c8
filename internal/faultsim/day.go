package faultsim

import (
	"cmp"
	"errors"
	"math"
	"syscall"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/store"
	"github.com/curb/curb/internal/venue"
)

// maxSubmitTries stands in for the deadline within which a server tries a command again and again.
const maxSubmitTries = 10

// nextDay takes a server's steps, with the clients' requests still in flight.
func (w *world) nextDay() {
	if w.lastDay || w.engine.Maintain() != nil {
		return
	}
	w.phase = "new day"
	w.mayCrash(400)
	for _, loop := range w.engine.Loops {
		loop.StopIntake()
	}
	w.drain()
	check(w.engine.Fence())
	end := operation{command.EndDay, command.Everywhere, nil}
	if w.random.IntN(2) == 0 {
		end = calendarStep(venue.PreOpen)
	}
	// Even at rest, the operator's inbox may need its next segment, which is made only on demand.
	for tries := 1; !w.engine.Loops[0].Submit(0, end.kind, end.target, end.payload); tries++ {
		if check(w.engine.Settle()); tries == maxSubmitTries {
			fail("a venue at rest has no room for a command")
		}
	}
	w.drain()
	for _, loop := range w.engine.Loops {
		loop.HangUp()
	}
	if w.fake != nil && w.random.IntN(8) == 0 {
		w.fake.SetFull(true)
	}
	err := w.engine.RenewStreams(func() (func(), error) { return func() {}, nil })
	if errors.Is(err, syscall.ENOSPC) {
		w.engine.Abandon()
		w.down()
		return
	}
	check(err)
	for _, loop := range w.engine.Loops {
		loop.ResumeIntake()
	}
}

// drain answers every command, and lets the clients read what reaches them.
func (w *world) drain() {
	if w.fake != nil {
		w.fake.SetFull(false)
	}
	check(w.engine.Settle())
	w.commit()
	check(w.engine.Settle())
	for _, c := range w.clients {
		if c.pipe != nil {
			c.read(math.MaxInt)
		}
	}
}

// turnTo gives a client a day's empty streams, and keeps the old ones for the audit.
func (c *client) turnTo(day uint32) {
	for uint32(len(c.past)) < day {
		c.past = append(c.past, c.history)
		c.history = history{}
	}
}

// byDay cuts a shard's commands where each day's streams began.
func byDay(commands []command.Command) [][]command.Command {
	days := [][]command.Command{nil}
	for _, c := range commands {
		if c.Kind() == command.StartDay {
			days = append(days, nil)
		}
		days[len(days)-1] = append(days[len(days)-1], c)
	}
	return days
}

// auditKeptDays picks a day that should be kept, and checks that it can be read by itself, and whole.
func (w *world) auditKeptDays() {
	today := int(w.engine.Store.Days()) + 1
	day := max(today-w.random.IntN(cmp.Or(w.config.Sizes.KeptDays, store.DefaultKeptDays)), 1)
	survey, err := store.InspectDay(w.archive, day)
	check(err)
	defer survey.Close()
	for i := range survey.Shards() {
		var read requestCounter
		_, err := survey.Replay(i, &read)
		check(err)
		var ran requestCounter
		for _, c := range byDay(w.archive.commands(i))[day-1] {
			ran.count(c)
		}
		if read != ran {
			fail("shard %d ran %d requests on day %d, and keeps %d", i, ran, day, read)
		}
	}
}

// requestCounter is a store.Historian that counts the clients' requests.
type requestCounter int

func (*requestCounter) Reach(_, _ *shard.State) bool { return true }

func (n *requestCounter) Run(state *shard.State, c command.Command) {
	state.Apply(c)
	n.count(c)
}

func (n *requestCounter) count(c command.Command) {
	if c.Kind() == command.Message {
		*n++
	}
}
