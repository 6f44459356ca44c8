package scenario

import (
	"errors"
	"fmt"

	"github.com/curb/curb/core"
)

// backend carries commands to a matcher that lists a script's firms and
// symbols. One goroutine at a time may call it.
type backend interface {
	// play returns once all of the command's events are in the transcript.
	play(c command) error
	close() error
}

// opener starts a backend with empty books.
type opener func(s *script, t *transcript, explain bool) (backend, error)

// play runs every command and keeps what each one gave in its step.
func (s *script) play(open opener, explain bool) (err error) {
	t := &transcript{names: s.orderNames, firms: s.firms, symbols: s.symbols}
	b, err := open(s, t, explain)
	if at, ok := errors.AsType[*lineError](err); ok {
		return fmt.Errorf("%s:%d: %w", s.name, at.line, err)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", s.name, err)
	}
	defer func() { err = errors.Join(err, b.close()) }()
	for i := range s.steps {
		if step := &s.steps[i]; step.command != nil {
			if err := b.play(step.command); err != nil {
				return fmt.Errorf("%s:%d: %w", s.name, step.line, err)
			}
			step.got, t.lines = t.lines, nil
		}
	}
	return nil
}

// limits sizes a matcher so that the script cannot fill it. Memory that no
// order reaches is never touched, so the generous bound costs no time.
func (s *script) limits() core.Config {
	const (
		ladderHeight    = 6 // the most pages that one part can add
		specialParts    = 4
		sparePages      = 64 // the matcher keeps room for one more order
		mostRiskEntries = 1 << 16
		mostPages       = 1<<26 - sparePages
	)
	return core.Config{
		Symbols: len(s.symbols) + 1,
		Orders:  min(s.plainOrders+s.specialOrders+1, core.MaxOrders),
		Special: s.specialOrders + 1,
		Pages:   min(ladderHeight*(s.plainOrders+specialParts*s.specialOrders)+sparePages, mostPages),

		QuoteLimits:  min(s.riskCommands+1, mostRiskEntries),
		Restrictions: min(s.riskCommands+1, mostRiskEntries),
	}
}

// direct calls a matcher of its own.
type direct struct {
	matcher    *core.Matcher
	transcript *transcript
}

func openDirect(s *script, t *transcript, explain bool) (backend, error) {
	config := s.limits()
	config.Sink = t.record
	if explain {
		config.Explainer = t
	}
	m, err := core.New(config)
	if err != nil {
		return nil, err
	}
	for _, f := range s.firms {
		if _, err := m.AddFirm(f.Firm); err != nil {
			return nil, err
		}
	}
	for _, listed := range s.symbols {
		if err := listed.list(m); err != nil {
			return nil, err
		}
	}
	if s.riskCommands > 0 && len(s.firms) > 0 {
		// Any risk command starts the count of exposure. This one changes nothing else.
		if err := m.SetLimits(1, core.Limits{}); err != nil {
			return nil, err
		}
	}
	return direct{m, t}, nil
}

func (d direct) play(c command) error {
	err := c.apply(d.matcher, d.transcript)
	d.matcher.Flush()
	return err
}

func (direct) close() error { return nil }
