package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/curb/curb/internal/textfile"
)

// rewrite is the output that replaces a file, in its own encoding and line ends. It only
// compares until a line differs, so a file that would not change is left alone. It renames a
// finished copy over the file, so that a crash or a full disk leaves the old one whole.
type rewrite struct {
	source *source
	old    *textfile.Lines
	same   int // how many lines are as they were
	// From the first difference on, the lines go through writer to copy, which will become path.
	path   string
	copy   *os.File
	writer *textfile.LineWriter
	failed error
}

func newRewrite(s *source) *rewrite {
	return &rewrite{source: s, old: textfile.NewLines(s.read(), maxLineBytes)}
}

func (r *rewrite) line(text string) {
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
func (r *rewrite) startCopy() (err error) {
	if r.path, err = filepath.EvalSymlinks(r.source.name); err != nil {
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
	if r.writer, err = textfile.NewLineWriterLike(r.source.read(), r.copy); err != nil {
		return err
	}
	r.old = textfile.NewLines(r.source.read(), maxLineBytes)
	for range r.same {
		line, ok := r.old.Next()
		if !ok {
			return cmp.Or(r.old.Err(), errChanged)
		}
		if err := r.writer.WriteLine(line); err != nil {
			return err
		}
	}
	return r.copy.Chmod(info.Mode().Perm())
}

func (r *rewrite) err() error {
	if r.failed == nil {
		return nil
	}
	return fmt.Errorf("%s: not updated: %w", r.source.name, r.failed)
}

func (r *rewrite) finish() error {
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
		r.abandon()
	}
	return r.err()
}

func (r *rewrite) abandon() {
	if r.copy != nil {
		r.copy.Close()
		os.Remove(r.copy.Name())
	}
}
