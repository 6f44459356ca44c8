// Package textfile reads text however an editor saved it: UTF-8 with or
// without a byte-order mark, UTF-16 with one, and LF, CRLF or CR line ends.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/curb/curb/internal/memory"
)

var (
	errBareUTF16 = errors.New("the text looks like UTF-16 without a byte-order mark; save it as UTF-8")
	errUTF32     = errors.New("the text is UTF-32; save it as UTF-8")
	errBinary    = errors.New("the data is binary, not text: it holds a NUL byte")
)

// NewReader streams r as UTF-8 with LF line ends and no byte-order mark.
// Bytes of a legacy code page pass through unchanged, so that an accent in a
// comment does no harm. The reader is for one goroutine at a time.
func NewReader(r io.Reader) io.Reader { return &reader{source: r} }

// ReadFile returns the file's text as NewReader gives it. A text longer than
// maxBytes, or than there is memory for, is an error. Every error names the file.
func ReadFile(path string, maxBytes int) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	var sizeBytes int64 // a pipe has none
	if info, err := f.Stat(); err == nil {
		sizeBytes = info.Size()
	}
	text, err := readAll(NewReader(f), int(min(sizeBytes, int64(maxBytes))), maxBytes)
	if named := new(*os.PathError); err != nil && !errors.As(err, named) {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return text, err
}

// readAll takes no more memory than the text if that is as long as expected.
func readAll(r io.Reader, expectedBytes, maxBytes int) (text []byte, err error) {
	const leastBytes = 4096
	r = io.LimitReader(r, int64(maxBytes)+1)
	for room := expectedBytes + leastBytes; len(text) <= maxBytes; room = 1 {
		if text, err = memory.Grow(text, room); err != nil {
			return nil, fmt.Errorf("the file is too large: reading it %w", err)
		}
		n, err := r.Read(text[len(text):cap(text)])
		if text = text[:len(text)+n]; err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		} else if err != nil && len(text) <= maxBytes {
			return text, nil
		}
	}
	return nil, fmt.Errorf("longer than the limit of %d bytes", maxBytes)
}

type reader struct {
	source  io.Reader
	started bool
	afterCR bool // the last byte was a CR, so an LF now belongs to it
	err     error
}

func (r *reader) Read(p []byte) (int, error) {
	if !r.started {
		r.started = true
		r.source, r.err = decode(r.source)
	}
	if r.err != nil || len(p) == 0 {
		return 0, r.err
	}
	n, err := r.source.Read(p)
	if nul := bytes.IndexByte(p[:n], 0); nul >= 0 {
		n, err, r.err = nul, errBinary, errBinary
	}
	return r.unifyLineEnds(p[:n]), err
}

// unifyLineEnds rewrites p in place and returns its new length.
func (r *reader) unifyLineEnds(p []byte) int {
	if !r.afterCR && bytes.IndexByte(p, '\r') < 0 {
		return len(p)
	}
	n := 0
	for _, c := range p {
		second := r.afterCR && c == '\n'
		if r.afterCR = c == '\r'; r.afterCR {
			c = '\n'
		}
		if !second {
			p[n] = c
			n++
		}
	}
	return n
}

// decode returns r as UTF-8, going by its first bytes.
func decode(r io.Reader) (io.Reader, error) {
	head := make([]byte, 4)
	n, err := io.ReadFull(r, head)
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, err
	}
	head = head[:n]
	switch {
	case string(head) == "\xff\xfe\x00\x00" || string(head) == "\x00\x00\xfe\xff":
		return nil, errUTF32
	case n == 4 && (head[0] == 0) != (head[1] == 0) && (head[0] == 0) == (head[2] == 0) && (head[1] == 0) == (head[3] == 0):
		return nil, errBareUTF16
	}
	mark := markOf(head)
	rest := io.MultiReader(bytes.NewReader(head[len(mark):]), r)
	if order, ok := utf16Order(mark); ok {
		return transform.NewReader(rest, unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder()), nil
	}
	return rest, nil
}

const (
	markUTF8    = "\xef\xbb\xbf"
	markUTF16LE = "\xff\xfe"
	markUTF16BE = "\xfe\xff"
)

// markOf returns the byte-order mark that raw starts with, if any.
func markOf(raw []byte) string {
	for _, mark := range []string{markUTF8, markUTF16LE, markUTF16BE} {
		if bytes.HasPrefix(raw, []byte(mark)) {
			return mark
		}
	}
	return ""
}

func utf16Order(mark string) (order unicode.Endianness, ok bool) {
	if mark == markUTF16LE {
		return unicode.LittleEndian, true
	}
	return unicode.BigEndian, mark == markUTF16BE
}

// EncodeLike returns text, which is UTF-8 with LF ends, in the encoding of the
// saved file raw and with the end that raw's first line has.
func EncodeLike(raw, text []byte) ([]byte, error) {
	decoded, err := decode(bytes.NewReader(raw))
	if err != nil {
		return nil, err
	}
	old, err := io.ReadAll(decoded)
	if err != nil {
		return nil, err
	}
	if i := bytes.IndexAny(old, "\r\n"); i >= 0 && old[i] == '\r' {
		end := "\r"
		if bytes.HasPrefix(old[i:], []byte("\r\n")) {
			end = "\r\n"
		}
		text = bytes.ReplaceAll(text, []byte("\n"), []byte(end))
	}
	mark := markOf(raw)
	if order, ok := utf16Order(mark); ok {
		return unicode.UTF16(order, unicode.UseBOM).NewEncoder().Bytes(text)
	}
	return append([]byte(mark), text...), nil
}
