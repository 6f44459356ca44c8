package scenario

import "io"

// output takes the lines that a run makes of one file. Either Finish or Abandon ends it.
type output interface {
	Line(text string)
	// Err returns the first failure to write. Later lines are dropped.
	Err() error
	Finish() error
	Abandon()
}

const maxHeldBytes = 1 << 20

// stream is the output that goes to a writer. It holds up to maxHeldBytes back, so that a
// file which fails part of the way through prints nothing unless it has much to print.
type stream struct {
	to     io.Writer
	held   []byte
	begun  bool
	failed error
}

func (s *stream) Line(text string) {
	if s.held = append(append(s.held, text...), '\n'); len(s.held) > maxHeldBytes {
		s.write()
	}
}

func (s *stream) write() {
	if s.failed == nil && len(s.held) > 0 {
		_, s.failed = s.to.Write(s.held)
	}
	s.held, s.begun = s.held[:0], true
}

func (s *stream) Err() error { return s.failed }

func (s *stream) Finish() error {
	s.write()
	return s.failed
}

// Abandon lets output that has begun run up to the failure.
func (s *stream) Abandon() {
	if s.begun {
		s.write()
	}
}
