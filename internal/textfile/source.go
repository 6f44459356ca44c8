package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
)

// StdinPath stands for standard input.
const StdinPath = "-"

// A pipe can be read only once, so it is copied. The copy moves from memory to a temporary
// file at maxHeldBytes, and maxPipeBytes keeps an endless pipe from filling the disk.
const (
	maxHeldBytes = 1 << 20
	maxPipeBytes = 2 << 30
)

// Source is the bytes of a file or a pipe, which can be read any number of times. The first
// reading must reach the end before another starts. It is for one goroutine at a time.
type Source struct {
	// Name is what messages call it.
	Name string
	// file is the one that was named, or the copy of a long pipe. Its text begins at start.
	file  *os.File
	start int64
	// pipe is set until the first reading of one begins. held is the copy of a short one.
	pipe        io.Reader
	held        []byte
	copiedBytes int64
	opened      []*os.File
}

// OpenSource opens the file at path, or takes stdin for StdinPath. End it with Close.
func OpenSource(path string, stdin io.Reader) (*Source, error) {
	s := &Source{Name: "<stdin>", pipe: stdin}
	if path != StdinPath {
		f, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		s = &Source{Name: path, pipe: f, opened: []*os.File{f}}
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

// Open starts a reading from the first byte.
func (s *Source) Open() io.Reader {
	switch pipe := s.pipe; {
	case pipe != nil:
		s.pipe = nil
		return io.TeeReader(pipe, pipeCopy{s})
	case s.file != nil:
		return io.NewSectionReader(s.file, s.start, math.MaxInt64-s.start)
	}
	return bytes.NewReader(s.held)
}

// pipeCopy is a Source as the writer of its own copy.
type pipeCopy struct{ *Source }

func (s pipeCopy) Write(p []byte) (int, error) {
	if s.copiedBytes += int64(len(p)); s.copiedBytes > maxPipeBytes {
		return 0, fmt.Errorf("a pipe may carry at most %d bytes; save the text as a file, which has no limit", int64(maxPipeBytes))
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
func (s *Source) spill() error {
	if s.file == nil {
		f, err := os.CreateTemp("", "curb-pipe-*")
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

// Blame names the source in an error from reading it, unless that is done already.
func (s *Source) Blame(err error) error {
	if named, ok := errors.AsType[*os.PathError](err); err == nil || ok && named.Path == s.Name {
		return err
	}
	return fmt.Errorf("%s: %w", s.Name, err)
}

// Close releases the file, and any copy.
func (s *Source) Close() {
	for _, f := range s.opened {
		f.Close()
	}
}
