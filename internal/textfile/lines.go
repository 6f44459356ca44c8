package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// chunkBytes is how much text Lines reads at a time.
const chunkBytes = 64 << 10

// Lines reads a text of any length line by line, as NewReader gives it. It holds one chunk
// of the text, or one line if that is longer. It is for one goroutine at a time.
type Lines struct {
	source       io.Reader
	maxLineBytes int
	number       int
	whole        string // lines that have been read and not yet returned
	partial      []byte // what follows them
	err          error
}

// NewLines returns a reader for which a line longer than maxLineBytes is an error.
func NewLines(r io.Reader, maxLineBytes int) *Lines {
	return &Lines{source: NewReader(r), maxLineBytes: maxLineBytes}
}

// Next returns the next line without its end, or false after the last one or an error. The
// line shares memory with its neighbours, so clone any part of it that is to be kept for long.
func (l *Lines) Next() (line string, ok bool) {
	for l.whole == "" {
		if l.err != nil {
			return "", false
		}
		l.read()
	}
	if end := strings.IndexByte(l.whole, '\n'); end >= 0 {
		line, l.whole = l.whole[:end], l.whole[end+1:]
	} else {
		line, l.whole = l.whole, ""
	}
	if len(line) > l.maxLineBytes {
		l.refuseLine()
		return "", false
	}
	l.number++
	return line, true
}

func (l *Lines) read() {
	start := len(l.partial)
	if cap(l.partial)-start < chunkBytes/2 { // Doubling leaves the least garbage behind a long line.
		l.partial = slices.Grow(l.partial, max(chunkBytes, min(start, l.maxLineBytes-start)))
	}
	n, err := l.source.Read(l.partial[start:min(start+chunkBytes, cap(l.partial))])
	l.partial, l.err = l.partial[:start+n], err
	end := len(l.partial)
	if !errors.Is(err, io.EOF) {
		last := bytes.LastIndexByte(l.partial[start:], '\n')
		if last < 0 {
			if end > l.maxLineBytes {
				l.refuseLine()
			}
			return
		}
		end = start + last + 1
	}
	l.whole = string(l.partial[:end])
	l.partial = append(l.partial[:0], l.partial[end:]...)
}

func (l *Lines) refuseLine() {
	l.whole, l.err = "", fmt.Errorf("line %d is longer than the limit of %d bytes", l.number+1, l.maxLineBytes)
}

// Number returns that of the line which Next returned last, from 1.
func (l *Lines) Number() int { return l.number }

// Err returns why Next returned false, or nil if that was the end of the text.
func (l *Lines) Err() error {
	if l.whole != "" || errors.Is(l.err, io.EOF) {
		return nil
	}
	return l.err
}
