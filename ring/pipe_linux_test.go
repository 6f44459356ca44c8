package ring

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"testing"
)

func newPipes(t *testing.T) (a, b *Pipe, file *os.File) {
	t.Helper()
	a, file, err := CreatePipe()
	if err != nil {
		t.Fatal(err)
	}
	if b, err = OpenPipe(file); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := errors.Join(a.Close(), b.Close(), file.Close()); err != nil {
			t.Error(err)
		}
	})
	return a, b, file
}

func TestPipeCarriesEveryByteInOrder(t *testing.T) {
	a, b, _ := newPipes(t)
	source := rand.NewChaCha8([32]byte{1})
	random, sent := rand.New(source), make([]byte, 5*pipeBytes)
	_, _ = source.Read(sent)
	var got []byte
	buffer := make([]byte, 50_000)
	for rest := sent; len(got) < len(sent); {
		// Writes outrun reads, so the pipe fills.
		n, writeErr := a.Write(rest[:min(len(rest), random.IntN(100_000))])
		rest = rest[n:]
		n, readErr := b.Read(buffer[:random.IntN(len(buffer))])
		got = append(got, buffer[:n]...)
		if err := errors.Join(writeErr, readErr); err != nil {
			t.Fatal(err)
		}
	}
	if !bytes.Equal(got, sent) || b.Ready() || a.Ready() {
		t.Error("the bytes differ, or more are waiting")
	}
}

func TestPipeAsksForOneWakeUp(t *testing.T) {
	a, b, _ := newPipes(t)
	if a.MustWake() {
		t.Error("asked to wake an end that is awake")
	}
	if b.SetAsleep(true); b.MustWake() || !a.MustWake() || a.MustWake() {
		t.Error("a sleeper must be woken once, by the other end")
	}
}

func TestPipeCannotBeTruncated(t *testing.T) {
	if _, _, file := newPipes(t); file.Truncate(0) == nil {
		t.Error("the file could be truncated")
	}
}

func TestGarbageInAPipeIsAnError(t *testing.T) {
	a, b, _ := newPipes(t)
	_, _ = rand.NewChaCha8([32]byte{2}).Read(b.mapping)
	_, readErr := a.Read(make([]byte, 100))
	_, writeErr := a.Write([]byte("x"))
	if !errors.Is(readErr, ErrCorrupt) || !errors.Is(writeErr, ErrCorrupt) {
		t.Errorf("got %v and %v", readErr, writeErr)
	}
}
