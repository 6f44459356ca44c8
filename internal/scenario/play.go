package scenario

import (
	"errors"
	"fmt"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/textfile"
)

// view is what a Mode makes of each step. It reads the step's other lines from the file itself.
type view interface {
	// begin starts a step. The first of a file has no command, and is on line 0.
	begin(line int, command string)
	// add takes the next event or note that the command gave.
	add(line string)
	end() error
}

// player is the second reading of a file, which runs its commands.
type player struct {
	options *Options
	reader  *reader
	view    view
	out     output
	// scripts are those of the first reading, from the venue that is playing on.
	scripts []*Script

	parser     *parser
	backend    Backend // nil in a venue with nothing in it
	transcript *Transcript
}

var errFull = fmt.Errorf("the matcher is full: a scenario has room for %d resting orders, or fewer where memory is limited or under --wire", core.MaxOrders)

func (p *player) play() (err error) {
	p.parser = newParser(p.scripts[0].Name, true)
	defer func() { err = errors.Join(err, p.closeVenue()) }()
	if err := p.openVenue(); err != nil {
		return err
	}
	for p.view.begin(0, ""); ; {
		if err := errors.Join(p.view.end(), p.out.Err()); err != nil {
			return err
		}
		text, ok := p.reader.nextStep()
		if !ok {
			return p.reader.err()
		}
		p.view.begin(p.reader.line(), text)
		if err := p.step(p.reader.line(), text); err != nil {
			return err
		}
	}
}

// step runs one command line.
func (p *player) step(line int, text string) error {
	c := p.parser.command(line, text)
	if _, starts := c.(startVenue); starts {
		if len(p.scripts) == 1 {
			return p.locate(line, textfile.ErrChanged)
		}
		if err := p.closeVenue(); err != nil {
			return err
		}
		p.scripts[0], p.scripts = nil, p.scripts[1:]
		return p.openVenue()
	}
	script := p.scripts[0]
	switch {
	case p.parser.err != nil || !script.covers(p.parser.Script):
		return p.locate(line, textfile.ErrChanged)
	case c == nil:
		return nil
	}
	if err := p.backend.Play(c); err != nil {
		return p.locate(line, err)
	}
	if p.transcript.metLimit && !script.Venue.HasLimits() {
		return p.locate(line, errFull)
	}
	for _, got := range p.transcript.take() {
		p.view.add(got)
	}
	p.parser.forgetClosed(p.backend.IsOpen)
	return nil
}

// locate gives an error the place of the line at fault. A line of 0 stands for the whole file.
func (p *player) locate(line int, err error) error {
	if at, ok := errors.AsType[*lineError](err); ok {
		line = at.line
	}
	if line == 0 {
		return fmt.Errorf("%s: %w", p.parser.Name, err)
	}
	return fmt.Errorf("%s:%d: %w", p.parser.Name, line, err)
}

func (p *player) openVenue() (err error) {
	s, o := p.scripts[0], p.options
	if s.commands+len(s.Symbols)+len(s.Firms) == 0 {
		return nil
	}
	s.OrderNames = p.parser.OrderNames
	p.transcript = newTranscript(s)
	var backend Backend
	switch {
	case o.Backend == nil:
		// One command can cause millions of events, so they are passed on one by one.
		p.transcript.stream = p.view.add
		backend, err = newDirect(s, p.transcript, o.Explain)
	case o.Explain:
		backend, err = openExplained(o.Backend, s, p.transcript)
	default:
		backend, err = o.Backend(s, p.transcript)
	}
	if err != nil {
		return p.locate(0, err)
	}
	p.backend = backend
	return nil
}

func (p *player) closeVenue() error {
	backend := p.backend
	if p.backend = nil; backend == nil {
		return nil
	}
	err := backend.Close()
	if _, ok := errors.AsType[*lineError](err); ok {
		return p.locate(0, err)
	}
	return err
}
