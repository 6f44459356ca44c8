package faultsim

import (
	"errors"
	"math"
	"syscall"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/venue"
)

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
	end := operation{command.EndDay, command.Everywhere, nil}
	if w.random.IntN(2) == 0 {
		end = calendarStep(venue.PreOpen)
	}
	if !w.engine.Loops[0].Submit(0, end.kind, end.target, end.payload) {
		fail("a venue at rest has no room for a command")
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
