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
// maxBytes is an error. Every error names the file.
func ReadFile(path string, maxBytes int) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(NewReader(f), int64(maxBytes)+1))
	var named *os.PathError
	switch {
	case errors.As(err, &named):
		return nil, err
	case err != nil:
		return nil, fmt.Errorf("%s: %w", path, err)
	case len(text) > maxBytes:
		return nil, fmt.Errorf("%s: longer than the limit of %d bytes", path, maxBytes)
	}
	return text, nil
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
