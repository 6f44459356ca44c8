package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/curb/curb/ring"
)

// shmLink reaches a gateway on the same host. The Login, or its refusal, crosses
// a Unix socket. The gateway then passes a ring.Pipe, which carries the rest;
// the socket is left to wake whichever end sleeps, and to tell of a death.
type shmLink struct {
	socket     *socket
	stallLimit time.Duration

	reading, writing sync.Mutex // held by calls, so that close cannot unmap under them
	pipe             atomic.Pointer[ring.Pipe]
	interrupted      atomic.Bool
	bells            [64]byte
}

func dialShm(ctx context.Context, path string, stallLimit time.Duration) (transport, error) {
	s, err := dialSocket(ctx, "unix", path, stallLimit)
	if err != nil {
		return nil, err
	}
	return &shmLink{socket: s, stallLimit: stallLimit}, nil
}

func (l *shmLink) read(b []byte, wait time.Duration) (int, error) {
	l.reading.Lock()
	defer l.reading.Unlock()
	pipe := l.pipe.Load()
	if pipe == nil {
		return l.readLogin(b, wait)
	}
	if !pipe.Ready() {
		if err := l.await(pipe, wait); err != nil && !pipe.Ready() {
			return 0, err
		}
	}
	return pipe.Read(b)
}

// await spins for as long as a reply usually takes, and then sleeps. A caller
// that only polls makes no system call, and learns of a death from the silence.
func (l *shmLink) await(pipe *ring.Pipe, wait time.Duration) error {
	const pollsPerClockRead = 4096
	var started time.Time
	for polls := 1; !pipe.Ready(); polls++ {
		switch {
		case l.interrupted.Load():
			return io.EOF
		case wait <= 0:
			return nil
		case polls == pollsPerClockRead:
			started = time.Now()
		case polls%pollsPerClockRead == 0 && time.Since(started) >= min(wait, ring.DefaultSpin):
			return l.sleep(pipe, wait-ring.DefaultSpin)
		}
	}
	return nil
}

func (l *shmLink) sleep(pipe *ring.Pipe, wait time.Duration) (err error) {
	if wait <= 0 {
		return nil
	}
	if pipe.SetAsleep(true); !pipe.Ready() {
		_, err = l.socket.read(l.bells[:], wait)
	}
	pipe.SetAsleep(false)
	return err
}

// readLogin returns the bytes of a refusal, or takes the pipe and returns none.
func (l *shmLink) readLogin(b []byte, wait time.Duration) (int, error) {
	control := make([]byte, syscall.CmsgSpace(4))
	n, controlBytes, err := l.socket.readWithControl(b, control, wait)
	if err != nil || controlBytes == 0 {
		return n, err
	}
	messages, err := syscall.ParseSocketControlMessage(control[:controlBytes])
	if err != nil || len(messages) != 1 {
		return 0, cmp.Or(err, errNoPipe)
	}
	fds, err := syscall.ParseUnixRights(&messages[0])
	if err != nil || len(fds) == 0 {
		return 0, cmp.Or(err, errNoPipe)
	}
	file := os.NewFile(uintptr(fds[0]), "pipe")
	defer file.Close()
	pipe, err := ring.OpenPipe(file)
	l.pipe.Store(pipe)
	return 0, err
}

var errNoPipe = errors.New("the gateway passed no shared memory")

func (l *shmLink) write(b []byte) error {
	l.writing.Lock()
	defer l.writing.Unlock()
	pipe := l.pipe.Load()
	if pipe == nil {
		return l.socket.write(b)
	}
	var stalled time.Time
	for !l.interrupted.Load() {
		n, err := pipe.Write(b)
		if err == nil && pipe.MustWake() {
			err = l.socket.write(bell[:])
		}
		switch b = b[n:]; {
		case err != nil || len(b) == 0:
			return err
		case n > 0 || stalled.IsZero():
			stalled = time.Now()
		case time.Since(stalled) >= l.stallLimit:
			return errWriteStalled
		case time.Since(stalled) >= ring.DefaultSpin:
			time.Sleep(ring.DefaultSpin)
		}
	}
	return fmt.Errorf("writing to shared memory: %w", os.ErrClosed)
}

var bell [1]byte

func (l *shmLink) interrupt() {
	l.interrupted.Store(true)
	l.socket.interrupt()
}

func (l *shmLink) close() {
	l.interrupt()
	l.reading.Lock()
	defer l.reading.Unlock()
	l.writing.Lock()
	defer l.writing.Unlock()
	if pipe := l.pipe.Swap(nil); pipe != nil {
		_ = pipe.Close() // unmapping a whole mapping cannot fail
	}
	l.socket.close()
}
