package scenario

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/curb/curb/internal/textfile"
)

func appendLines(out []byte, lines ...string) []byte {
	for _, line := range lines {
		out = append(append(out, line...), '\n')
	}
	return out
}

// printed returns the file with the events that happened in place of its own. With
// explain, new notes replace those of an earlier run.
func (s *Script) printed(explain bool) []byte {
	var out []byte
	for i, step := range s.steps {
		if i > 0 {
			out = appendLines(appendLines(out, step.text), step.got...)
		}
		for _, line := range step.after {
			if !isEvent(line) && (!explain || !isNote(line)) {
				out = appendLines(out, line)
			}
		}
	}
	return out
}

// updated is like printed, but leaves each comment where it stands among the
// events, and each event that is right as it was typed.
func (s *Script) updated(explain bool) []byte {
	var out []byte
	for i, step := range s.steps {
		if i > 0 {
			out = appendLines(out, step.text)
		}
		old := step.after
		if explain {
			old = slices.DeleteFunc(slices.Clone(old), isNote)
		}
		out = appendMerged(out, old, step.got)
	}
	return out
}

// appendMerged appends old, the lines that followed a command in the file, with
// each event replaced by the next one in got and that one's notes. Comments stay
// where they are. Extra events in got go after the last event of old.
func appendMerged(out []byte, old, got []string) []byte {
	end := len(old)
	for end > 0 && !isEvent(old[end-1]) {
		end--
	}
	for _, line := range old[:end] {
		if !isEvent(line) {
			out = appendLines(out, line)
			continue
		}
		_, comment := cutComment(line)
		next := slices.IndexFunc(got, isEvent)
		if next < 0 {
			if comment != "" {
				out = appendLines(out, comment)
			}
			continue
		}
		if canonical(line) != got[next] {
			if line = got[next]; comment != "" {
				line += " " + comment
			}
		}
		out, got = appendLines(appendLines(out, got[:next]...), line), got[next+1:]
	}
	return appendLines(appendLines(out, got...), old[end:]...)
}

// rewrite replaces a file's text, old, with the new text, in the file's own
// encoding and line ends. A file that would not change is left alone.
func rewrite(path string, old, text []byte) error {
	if bytes.Equal(bytes.TrimSuffix(old, []byte("\n")), bytes.TrimSuffix(text, []byte("\n"))) {
		return nil
	}
	if err := replaceFile(path, text); err != nil {
		return fmt.Errorf("%s: not updated: %w", path, err)
	}
	return nil
}

// replaceFile renames a finished copy over the file, so that a crash or a full
// disk leaves the old one whole.
func replaceFile(path string, text []byte) error {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return errors.New("it is not a regular file")
	}
	raw, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if raw, err = textfile.EncodeLike(raw, text); err != nil {
		return err
	}
	f, err := os.CreateTemp(filepath.Dir(path), ".curb-update-*")
	if err != nil {
		return err
	}
	_, err = f.Write(raw)
	if err = errors.Join(err, f.Chmod(info.Mode().Perm()), f.Sync(), f.Close()); err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		os.Remove(f.Name())
	}
	return err
}
