package textfile

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// ErrChanged reports a file that was not the same on a second reading.
var ErrChanged = errors.New("the file changed while it was being read")

// Rewrite replaces a file line by line, in its own encoding and line ends. It only
// compares until a line differs, so a file that would not change is left alone. It renames a
// finished copy over the file, so that a crash or a full disk leaves the old one whole.
type Rewrite struct {
	source *Source
	old    *Lines
	same   int // how many lines are as they were
	// From the first difference on, the lines go through writer to copy, which will become path.
	path   string
	copy   *os.File
	writer *LineWriter
	failed error
}

// NewRewrite starts to replace a source that has been read once. Either Finish or Abandon ends it.
func NewRewrite(s *Source, maxLineBytes int) *Rewrite {
	return &Rewrite{source: s, old: NewLines(s.Open(), maxLineBytes)}
}

// Line takes the next line of the new text.
func (r *Rewrite) Line(text string) {
	if r.failed == nil && r.writer == nil {
		if old, ok := r.old.Next(); ok && old == text {
			r.same++
			return
		}
		r.failed = r.startCopy()
	}
	if r.failed == nil {
		r.failed = r.writer.WriteLine(text)
	}
}

// startCopy makes the copy, with the lines that have been the same.
func (r *Rewrite) startCopy() (err error) {
	if r.path, err = filepath.EvalSymlinks(r.source.Name); err != nil {
		return err
	}
	info, err := os.Stat(r.path)
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return errors.New("it is not a regular file")
	}
	if r.copy, err = os.CreateTemp(filepath.Dir(r.path), ".curb-update-*"); err != nil {
		return err
	}
	if r.writer, err = NewLineWriterLike(r.source.Open(), r.copy); err != nil {
		return err
	}
	r.old = NewLines(r.source.Open(), r.old.maxLineBytes)
	for range r.same {
		line, ok := r.old.Next()
		if !ok {
			return cmp.Or(r.old.Err(), ErrChanged)
		}
		if err := r.writer.WriteLine(line); err != nil {
			return err
		}
	}
	return r.copy.Chmod(info.Mode().Perm())
}

// Err returns the first failure. Later lines are dropped.
func (r *Rewrite) Err() error {
	if r.failed == nil {
		return nil
	}
	return fmt.Errorf("%s: not updated: %w", r.source.Name, r.failed)
}

// Finish puts the new text in the place of the old.
func (r *Rewrite) Finish() error {
	if r.failed == nil && r.writer == nil {
		if _, longer := r.old.Next(); !longer {
			return nil
		}
		r.failed = r.startCopy()
	}
	if r.failed == nil {
		r.failed = cmp.Or(r.writer.Finish(), r.copy.Sync(), r.copy.Close())
	}
	if r.failed == nil {
		r.failed = os.Rename(r.copy.Name(), r.path)
	}
	if r.failed != nil {
		r.Abandon()
	}
	return r.Err()
}

// Abandon leaves the file as it was.
func (r *Rewrite) Abandon() {
	if r.copy != nil {
		r.copy.Close()
		os.Remove(r.copy.Name())
	}
}
