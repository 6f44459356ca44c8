package textfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
)

func TestSavedFormsReadAlikeAndEncodeBack(t *testing.T) {
	const want = "é\n\nb\n"
	for _, raw := range []string{
		want, "é\r\n\r\nb\r\n", "é\r\rb\r", markUTF8 + want,
		markUTF16LE + "\xe9\x00\r\x00\n\x00\r\x00\n\x00b\x00\r\x00\n\x00",
		markUTF16BE + "\x00\xe9\x00\n\x00\n\x00b\x00\n",
	} {
		whole, err := io.ReadAll(NewReader(strings.NewReader(raw)))
		if err != nil || string(whole) != want {
			t.Errorf("%q read as %q, %v", raw, whole, err)
		}
		slow := iotest.OneByteReader(NewReader(iotest.OneByteReader(strings.NewReader(raw))))
		if got, err := io.ReadAll(slow); err != nil || string(got) != want {
			t.Errorf("%q read byte by byte as %q, %v", raw, got, err)
		}
		if back, err := EncodeLike([]byte(raw), whole); err != nil || string(back) != raw {
			t.Errorf("%q encoded back as %q, %v", raw, back, err)
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	for raw, want := range map[string]error{
		"":                          nil,
		"a":                         nil,
		"a\x00b\x00":                errBareUTF16,
		"\x00a\x00b":                errBareUTF16,
		"\xff\xfe\x00\x00a\x00\x00": errUTF32,
		"\x7fELF\x02\x01\x01\x00":   errBinary,
	} {
		if _, err := io.ReadAll(NewReader(strings.NewReader(raw))); !errors.Is(err, want) {
			t.Errorf("%q: got %v, want %v", raw, err, want)
		}
	}
}

func TestReadFileLimit(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	if err := os.WriteFile(path, []byte("abc\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := ReadFile(path, 4); err != nil || string(got) != "abc\n" {
		t.Errorf("got %q, %v", got, err)
	}
	if _, err := ReadFile(path, 3); err == nil || !strings.Contains(err.Error(), path) {
		t.Errorf("over the limit: %v", err)
	}
}
