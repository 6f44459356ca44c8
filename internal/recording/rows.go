package recording

import (
	"bufio"
	"compress/gzip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/curb/curb/internal/textfile"
)

const (
	maxLineBytes = 64 << 10
	separators   = ",;\t|"
)

// countingReader counts the bytes that pass through it. One goroutine reads, and
// any may load the count.
type countingReader struct {
	io.Reader
	bytes atomic.Int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.bytes.Add(int64(n))
	return n, err
}

// failureReader remembers the result of its last read, so that the end of a file
// can be told from a read error. bufio.Scanner shows the two alike to its split
// function.
type failureReader struct {
	io.Reader
	err error
}

func (f *failureReader) Read(p []byte) (n int, err error) {
	n, f.err = f.Reader.Read(p)
	return n, f.err
}

// rows splits delimited text into rows of fields. Unlike encoding/csv it takes a
// row to be exactly one line, so an unclosed quote cannot swallow the rest of the
// file. It belongs to the goroutine that calls its Reader.
type rows struct {
	lines *bufio.Scanner
	// quoted is the buffer for parsing a line that has quotation marks. It is kept
	// so that each such line does not allocate another.
	quoted *bufio.Reader
	line   int
	// separator is empty until the first row of the table has been found. Until
	// then each line is split at whichever separator it has most of, which is kept
	// in guessed.
	separator string
	guessed   string
	fields    []string
}

// newRows unpacks source if it is gzipped. It recognises zstd and zip only to tell
// the user what to do with them.
func newRows(source io.Reader) (*rows, error) {
	buffered := bufio.NewReaderSize(source, maxLineBytes)
	source = buffered
	switch magic, _ := buffered.Peek(4); {
	case strings.HasPrefix(string(magic), "\x1f\x8b"):
		unzipped, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, fmt.Errorf("reading gzip: %w", err)
		}
		source = unzipped
	case string(magic) == "\x28\xb5\x2f\xfd" || string(magic) == "PK\x03\x04":
		return nil, errors.New("this is a zstd or zip file: unpack it to CSV first")
	}
	text := &failureReader{Reader: textfile.NewReader(source)}
	lines := bufio.NewScanner(text)
	lines.Buffer(make([]byte, maxLineBytes), maxLineBytes)
	// Half a line before a read error must not pass for a row.
	lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		return bufio.ScanLines(data, atEOF && errors.Is(text.err, io.EOF))
	})
	return &rows{lines: lines, quoted: bufio.NewReader(nil)}, nil
}

// next moves to the next row that is not blank, or returns io.EOF.
func (r *rows) next() error {
	for r.lines.Scan() {
		r.line++
		if err := r.split(r.lines.Text()); err != nil {
			return &RowError{Line: r.line, Problem: err.Error()}
		}
		if len(r.fields) > 0 {
			return nil
		}
	}
	switch err := r.lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return &RowError{Line: r.line + 1, Problem: fmt.Sprintf("a line has at most %d bytes", maxLineBytes)}
	case err != nil:
		return fmt.Errorf("after line %d: %w", r.line, err)
	}
	return io.EOF
}

// split sets r.fields from a line. It trims each field and drops empty ones at the
// end, so a line of nothing but separators counts as blank.
func (r *rows) split(line string) error {
	separator := r.separator
	if separator == "" {
		separator = slices.MaxFunc(strings.Split(separators, ""), func(a, b string) int {
			return strings.Count(line, a) - strings.Count(line, b)
		})
		r.guessed = separator
	}
	if strings.Contains(line, `"`) {
		r.quoted.Reset(strings.NewReader(line))
		parser := csv.NewReader(r.quoted)
		parser.Comma, parser.TrimLeadingSpace = rune(separator[0]), separator != "\t"
		var err error
		if r.fields, err = parser.Read(); err != nil {
			return errors.New("a quotation mark is out of place or not closed")
		}
	} else {
		r.fields = slices.AppendSeq(r.fields[:0], strings.SplitSeq(line, separator))
	}
	used := 0
	for i := range r.fields {
		if r.fields[i] = strings.TrimSpace(r.fields[i]); r.fields[i] != "" {
			used = i + 1
		}
	}
	r.fields = r.fields[:used]
	return nil
}
