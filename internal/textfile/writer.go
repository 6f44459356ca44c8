package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// LineWriter writes a text of any length line by line, in the form of another file. It is for
// one goroutine at a time.
type LineWriter struct {
	out     *bufio.Writer
	encoder io.Closer // nil for UTF-8
	lineEnd string
}

// NewLineWriterLike returns a writer that gives w the encoding of the saved file raw, and the
// end that raw's first line has. It reads raw only as far as that.
func NewLineWriterLike(raw io.Reader, w io.Writer) (*LineWriter, error) {
	in := bufio.NewReader(raw)
	head, _ := in.Peek(len(markUTF8)) // decode meets any error again
	mark := markOf(head)
	text, err := decode(in)
	if err != nil {
		return nil, err
	}
	l := &LineWriter{}
	if l.lineEnd, err = firstLineEnd(bufio.NewReader(text)); err != nil {
		return nil, err
	}
	if _, err := io.WriteString(w, mark); err != nil {
		return nil, err
	}
	if order, ok := utf16Order(mark); ok {
		encoder := transform.NewWriter(w, unicode.UTF16(order, unicode.IgnoreBOM).NewEncoder())
		w, l.encoder = encoder, encoder
	}
	l.out = bufio.NewWriterSize(w, chunkBytes)
	return l, nil
}

// firstLineEnd is LF for a text that has no line end.
func firstLineEnd(text *bufio.Reader) (string, error) {
	for {
		switch c, err := text.ReadByte(); {
		case errors.Is(err, io.EOF) || c == '\n':
			return "\n", nil
		case err != nil:
			return "", err
		case c == '\r':
			if next, _ := text.Peek(1); bytes.Equal(next, []byte("\n")) {
				return "\r\n", nil
			}
			return "\r", nil
		}
	}
}

// WriteLine takes a line of UTF-8 without its end. After an error, every later call gives the same.
func (l *LineWriter) WriteLine(line string) error {
	_, _ = l.out.WriteString(line)
	_, err := l.out.WriteString(l.lineEnd)
	return err
}

// Finish writes what is still buffered. It does not close the underlying writer.
func (l *LineWriter) Finish() error {
	if err := l.out.Flush(); err != nil || l.encoder == nil {
		return err
	}
	return l.encoder.Close()
}
