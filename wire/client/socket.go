package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"syscall"
	"time"
)

// socket is a blocking socket outside Go's network poller. The kernel wakes
// the waiting thread itself, which saves a thread switch on every reply.
type socket struct {
	inUse    sync.RWMutex // shared by calls, so that close cannot free fd under them
	fd       int          // -1 once closed
	readWait time.Duration
}

var errWriteStalled = errors.New("the gateway stopped reading")

func dialTCP(ctx context.Context, addr string, stallLimit time.Duration) (transport, error) {
	s, err := dialSocket(ctx, "tcp", addr, stallLimit) // Go sets TCP_NODELAY
	if err != nil {
		return nil, err
	}
	return s, nil
}

func dialSocket(ctx context.Context, network, addr string, stallLimit time.Duration) (*socket, error) {
	dialer := net.Dialer{Timeout: stallLimit}
	conn, err := dialer.DialContext(ctx, network, addr)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDisconnected, err)
	}
	defer conn.Close()
	fd, err := duplicate(conn.(syscall.Conn))
	if err != nil {
		return nil, fmt.Errorf("client: taking over the socket: %w", err)
	}
	s := &socket{fd: fd}
	err = cmp.Or(
		syscall.SetNonblock(fd, false),
		s.setTimeout(syscall.SO_SNDTIMEO, stallLimit),
	)
	if err != nil {
		s.close()
		return nil, fmt.Errorf("%w: setting up the socket: %w", ErrDisconnected, err)
	}
	return s, nil
}

// duplicate returns a descriptor for conn's socket that the poller does not know.
func duplicate(conn syscall.Conn) (fd int, err error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return 0, err
	}
	controlErr := raw.Control(func(original uintptr) {
		syscall.ForkLock.RLock()
		defer syscall.ForkLock.RUnlock()
		if fd, err = syscall.Dup(int(original)); err == nil {
			syscall.CloseOnExec(fd)
		}
	})
	return fd, cmp.Or(controlErr, err)
}

func (s *socket) setTimeout(option int, d time.Duration) error {
	tv := syscall.NsecToTimeval(int64(d))
	return syscall.SetsockoptTimeval(s.fd, syscall.SOL_SOCKET, option, &tv)
}

func (s *socket) read(b []byte, wait time.Duration) (n int, err error) {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	if wait <= 0 {
		n, err = receiveAtOnce(s.fd, b)
	} else if err = s.setReadWait(wait); err == nil {
		n, err = syscall.Read(s.fd, b)
	}
	return readResult(n, err)
}

// readWithControl is read that also takes a control message.
func (s *socket) readWithControl(b, control []byte, wait time.Duration) (n, controlBytes int, err error) {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	if err = s.setReadWait(max(wait, 1)); err == nil {
		n, controlBytes, _, _, err = syscall.Recvmsg(s.fd, b, control, 0)
	}
	n, err = readResult(n, err)
	return n, controlBytes, err
}

func readResult(n int, err error) (int, error) {
	switch {
	case err == nil && n == 0:
		return 0, io.EOF
	case err == nil:
		return n, nil
	case errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.EINTR):
		return 0, nil
	}
	return 0, err
}

// setReadWait costs a system call only when the wait changes. The kernel counts
// in ticks, so whole milliseconds lose nothing and change less often.
func (s *socket) setReadWait(wait time.Duration) error {
	wait = (wait + time.Millisecond - 1).Truncate(time.Millisecond)
	if wait == s.readWait {
		return nil
	}
	s.readWait = wait
	return s.setTimeout(syscall.SO_RCVTIMEO, wait)
}

func (s *socket) write(b []byte) error {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	for len(b) > 0 {
		n, err := sendAtOnce(s.fd, b)
		if errors.Is(err, syscall.EAGAIN) {
			n, err = syscall.Write(s.fd, b)
		}
		switch {
		case err == nil:
			b = b[n:]
		case errors.Is(err, syscall.EAGAIN):
			return errWriteStalled
		case !errors.Is(err, syscall.EINTR):
			return err
		}
	}
	return nil
}

func (s *socket) interrupt() {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	_ = syscall.Shutdown(s.fd, syscall.SHUT_RDWR) // fails only if the socket is down already
}

func (s *socket) close() {
	s.interrupt()
	s.inUse.Lock()
	defer s.inUse.Unlock()
	if s.fd >= 0 {
		_ = syscall.Close(s.fd) // the descriptor is freed whatever the result
		s.fd = -1
	}
}
