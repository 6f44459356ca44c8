package scenario

import (
	"errors"
	"fmt"
	"slices"

	"github.com/curb/curb/core"
)

// Backend is a way to get a script's commands to a matcher that lists the script's
// firms and symbols. One goroutine at a time may call it.
type Backend interface {
	// Play runs one command, and returns once all of its events are in the
	// transcript. A rejected order is an event, not an error.
	Play(c Command) error
	// IsOpen reports whether an order or a quote rests. The names of the others are
	// forgotten from time to time.
	IsOpen(key core.Key) bool
	// Close releases the backend. It is called once, even if Play has failed.
	Close() error
}

// Opener starts a Backend for a script, with empty books. The Backend writes what
// happens to t.
type Opener func(s *Script, t *Transcript) (Backend, error)

// ErrDisagree is wrapped by a Backend's error when what its clients were told does
// not match what the matcher did. Run counts that as a mismatch, and any other
// error as a bad file.
var ErrDisagree = errors.New("the wire disagrees with the matcher")

// explained adds notes to another Backend's events. Only a direct matcher can explain
// itself, so it gives each command to one of those too, which must give the same events.
type explained struct {
	Backend
	events     *Transcript // the other backend's
	explaining *direct
}

func openExplained(open Opener, s *Script, t *Transcript) (Backend, error) {
	events := newTranscript(s)
	other, err := open(s, events)
	if err != nil {
		return nil, err
	}
	explaining, err := newDirect(s, t, true)
	if err != nil {
		return nil, errors.Join(err, other.Close())
	}
	return &explained{other, events, explaining}, nil
}

func (x *explained) Play(c Command) error {
	if err := x.Backend.Play(c); err != nil {
		return err
	}
	if x.events.metLimit && !x.explaining.script.Venue.HasLimits() {
		return errFull
	}
	if err := x.explaining.Play(c); err != nil {
		return err
	}
	want, got := slices.DeleteFunc(slices.Clone(x.explaining.transcript.Lines), isNote), x.events.take()
	if !slices.Equal(want, got) {
		return fmt.Errorf("%w:\n%s", ErrDisagree, Diff(want, got))
	}
	return nil
}

func (x *explained) Close() error { return errors.Join(x.Backend.Close(), x.explaining.Close()) }

// Answer runs a query, such as a BookQuery, on a matcher that a Backend owns, and
// returns the event lines that answer it. That matcher may number things in its
// own way, so the query must name its symbol by that matcher's id, and names must
// give the script's name for each of that matcher's keys.
func (s *Script) Answer(query Command, m *core.Matcher, names map[core.Key]string) ([]string, error) {
	t := &Transcript{names: names, firms: s.Firms}
	err := query.apply(m, t)
	return t.Lines, err
}
