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

// playOn plays the script on the backend that open starts, or directly if open is
// nil. Only a direct matcher can explain itself, so with any other backend the
// notes come from a second, direct run, which must give the same events.
func (s *Script) playOn(open Opener, explain bool) error {
	switch {
	case open == nil && explain:
		return s.play(openExplaining)
	case open == nil:
		return s.play(OpenDirect)
	}
	if err := s.play(open); err != nil || !explain {
		return err
	}
	first := slices.Clone(s.steps)
	if err := s.play(openExplaining); err != nil {
		return err
	}
	for i := range s.steps {
		if _, got := s.steps[i].events(); !slices.Equal(got, first[i].got) {
			return fmt.Errorf("%s:%d: %w:\n%s%s", s.Name, first[i].line, ErrDisagree,
				appendDiff(nil, "-", got), appendDiff(nil, "+", first[i].got))
		}
	}
	return nil
}

// play runs every command on a new backend, and stores the lines that each one
// gave in its step.
func (s *Script) play(open Opener) (err error) {
	t := &Transcript{names: s.OrderNames, firms: s.Firms, symbols: s.Symbols}
	b, err := open(s, t)
	if at, ok := errors.AsType[*lineError](err); ok {
		return fmt.Errorf("%s:%d: %w", s.Name, at.line, err)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", s.Name, err)
	}
	defer func() { err = errors.Join(err, b.Close()) }()
	for i := range s.steps {
		if step := &s.steps[i]; step.command != nil {
			if err := b.Play(step.command); err != nil {
				return fmt.Errorf("%s:%d: %w", s.Name, step.line, err)
			}
			step.got, t.Lines = t.Lines, nil
		}
	}
	return nil
}

// MatcherConfig returns limits for a matcher that the script cannot fill, so that
// no order is refused for lack of room. Memory that no order reaches is never
// touched, so the generous bounds cost no time.
func (s *Script) MatcherConfig() core.Config {
	const (
		// One order can add at most this many pages to a price ladder.
		ladderHeight = 6
		// A special order is allowed this many places in the ladders.
		specialParts    = 4
		sparePages      = 64 // the matcher keeps room for one more order
		mostRiskEntries = 1 << 16
		mostPages       = 1<<26 - sparePages
	)
	return core.Config{
		Symbols: len(s.Symbols) + 1,
		Orders:  min(s.plainOrders+s.specialOrders+1, core.MaxOrders),
		Special: s.specialOrders + 1,
		Pages:   min(ladderHeight*(s.plainOrders+specialParts*s.specialOrders)+sparePages, mostPages),

		QuoteLimits:  min(s.riskCommands+1, mostRiskEntries),
		Restrictions: min(s.riskCommands+1, mostRiskEntries),
	}
}

// direct is the Backend that calls a matcher of its own, with nothing in between.
type direct struct {
	script     *Script
	config     core.Config
	matcher    *core.Matcher
	transcript *Transcript
}

// OpenDirect is the Opener that plays commands directly on a new matcher.
func OpenDirect(s *Script, t *Transcript) (Backend, error) { return newDirect(s, t, nil) }

// openExplaining is like OpenDirect, but the transcript gets notes as well as
// events.
func openExplaining(s *Script, t *Transcript) (Backend, error) { return newDirect(s, t, explainer{t}) }

func newDirect(s *Script, t *Transcript, why core.Explainer) (Backend, error) {
	config := s.MatcherConfig()
	config.Sink, config.Explainer = t.Record, why
	m, err := s.newMatcher(config)
	if err != nil {
		return nil, err
	}
	if s.riskCommands > 0 {
		// A limit that is set late in the script must see the orders before it.
		m.CountExposure()
	}
	return &direct{s, config, m, t}, nil
}

// newMatcher returns a matcher that lists the script's firms and symbols.
func (s *Script) newMatcher(config core.Config) (*core.Matcher, error) {
	m, err := core.New(config)
	if err != nil {
		return nil, err
	}
	for _, f := range s.Firms {
		if _, err := m.AddFirm(f.Firm); err != nil {
			return nil, err
		}
	}
	for _, listed := range s.Symbols {
		if err := listed.list(m); err != nil {
			return nil, err
		}
	}
	return m, nil
}

func (d *direct) Play(c Command) error {
	if c, ok := c.(UseVersion); ok {
		return d.useVersion(c)
	}
	err := c.apply(d.matcher, d.transcript)
	d.matcher.Flush()
	return err
}

func (*direct) Close() error { return nil }

// Answer runs a query, such as a BookQuery, on a matcher that a Backend owns, and
// returns the event lines that answer it. That matcher may number things in its
// own way, so the query must name its symbol by that matcher's id, and names must
// give the script's name for each of that matcher's keys.
func (s *Script) Answer(query Command, m *core.Matcher, names map[core.Key]string) ([]string, error) {
	t := &Transcript{names: names, firms: s.Firms}
	err := query.apply(m, t)
	return t.Lines, err
}
