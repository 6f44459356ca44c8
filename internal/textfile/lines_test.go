package textfile

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func allLines(r io.Reader, maxLineBytes int) (all []string, err error) {
	lines := NewLines(r, maxLineBytes)
	for line, ok := lines.Next(); ok; line, ok = lines.Next() {
		all = append(all, line)
	}
	return all, lines.Err()
}

// Each form is a byte-order mark and a line end.
var savedForms = []string{"\n", "\r\n", "\r", markUTF8 + "\r\n", markUTF16LE + "\r\x00\n\x00", markUTF16BE + "\x00\r"}

func TestLinesAreReadAndWrittenInEveryForm(t *testing.T) {
	want := []string{"first é", "", strings.Repeat("€", chunkBytes), "", "last"}
	want = slices.Insert(want, 2, slices.Repeat([]string{"a short line"}, chunkBytes/4)...)
	for _, form := range savedForms {
		raw, _ := EncodeLike([]byte(form), []byte(strings.Join(want, "\n")+"\n"))
		unended, _ := EncodeLike([]byte(form), []byte(strings.Join(want, "\n")))
		for _, r := range []io.Reader{bytes.NewReader(raw), iotest.DataErrReader(bytes.NewReader(unended)), iotest.HalfReader(bytes.NewReader(unended))} {
			if got, err := allLines(r, 3*chunkBytes); err != nil || !slices.Equal(got, want) {
				t.Errorf("form %q: %d lines, %v", form, len(got), err)
			}
		}
		var written bytes.Buffer
		w, err := NewLineWriterLike(bytes.NewReader(raw), &written)
		if err != nil {
			t.Fatal(err)
		}
		for _, line := range want {
			err = errors.Join(err, w.WriteLine(line))
		}
		if err = errors.Join(err, w.Finish()); err != nil || !bytes.Equal(written.Bytes(), raw) {
			t.Errorf("form %q is written as another: %v", form, err)
		}
	}
}

// endlessLine is a text that has no end and no line end.
type endlessLine struct{}

func (endlessLine) Read(p []byte) (int, error) {
	return copy(p, bytes.Repeat([]byte("x"), len(p))), nil
}

func TestALongLineIsRefusedByItsNumber(t *testing.T) {
	for _, rest := range []io.Reader{strings.NewReader("123456\nmore\n"), endlessLine{}} {
		got, err := allLines(io.MultiReader(strings.NewReader("12345\n"), rest), 5)
		if !slices.Equal(got, []string{"12345"}) || err == nil || err.Error() != "line 2 is longer than the limit of 5 bytes" {
			t.Errorf("got %q, %v", got, err)
		}
	}
}
