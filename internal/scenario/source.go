package scenario

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
)

// stdinPath stands for standard input.
const stdinPath = "-"

// A pipe can be read only once, so it is copied. The copy moves from memory to a temporary
// file at maxHeldBytes, and maxPipeBytes keeps an endless pipe from filling the disk.
const (
	maxHeldBytes = 1 << 20
	maxPipeBytes = 2 << 30
)

// source is the bytes of a scenario, which can be read any number of times. The first
// reading must reach the end before another starts.
type source struct {
	// name is what messages call it.
	name string
	// file is the scenario's own, or the copy of a long pipe. Its text begins at start.
	file  *os.File
	start int64
	// pipe is set until the first reading of one begins. held is the copy of a short one.
	pipe        io.Reader
	held        []byte
	copiedBytes int64
	opened      []*os.File
}

func openSource(path string, stdin io.Reader) (*source, error) {
	s := &source{name: "<stdin>", pipe: stdin}
	if path != stdinPath {
		f, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		s = &source{name: path, pipe: f, opened: []*os.File{f}}
	}
	if f, ok := s.pipe.(*os.File); ok {
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			if s.start, err = f.Seek(0, io.SeekCurrent); err == nil {
				s.file, s.pipe = f, nil
				_, _ = f.Seek(0, io.SeekEnd) // Standard input is used up, as a pipe would be.
			}
		}
	}
	return s, nil
}

// read starts a reading from the first byte.
func (s *source) read() io.Reader {
	switch pipe := s.pipe; {
	case pipe != nil:
		s.pipe = nil
		return io.TeeReader(pipe, s)
	case s.file != nil:
		return io.NewSectionReader(s.file, s.start, math.MaxInt64-s.start)
	}
	return bytes.NewReader(s.held)
}

// Write adds to the copy of a pipe.
func (s *source) Write(p []byte) (int, error) {
	if s.copiedBytes += int64(len(p)); s.copiedBytes > maxPipeBytes {
		return 0, fmt.Errorf("a pipe may carry at most %d bytes; save the scenario as a file, which has no limit", int64(maxPipeBytes))
	}
	if s.held = append(s.held, p...); s.copiedBytes <= maxHeldBytes {
		return len(p), nil
	}
	if err := s.spill(); err != nil {
		return 0, fmt.Errorf("a long pipe needs room in the temporary folder, which TMPDIR names: %w", err)
	}
	return len(p), nil
}

// spill moves what is held to the temporary file. That loses its name at once, so that
// nothing is left behind however the program ends.
func (s *source) spill() error {
	if s.file == nil {
		f, err := os.CreateTemp("", "curb-run-*")
		if err != nil {
			return err
		}
		s.file, s.opened = f, append(s.opened, f)
		if err := os.Remove(f.Name()); err != nil {
			return err
		}
	}
	_, err := s.file.Write(s.held)
	s.held = s.held[:0]
	return err
}

// blame names the source in an error from reading it, unless that is done already.
func (s *source) blame(err error) error {
	if named, ok := errors.AsType[*os.PathError](err); err == nil || ok && named.Path == s.name {
		return err
	}
	return fmt.Errorf("%s: %w", s.name, err)
}

func (s *source) close() {
	for _, f := range s.opened {
		f.Close()
	}
}
