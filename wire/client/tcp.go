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

// tcpSocket is a blocking socket outside Go's network poller. The kernel wakes
// the waiting thread itself, which saves a thread switch on every reply.
type tcpSocket struct {
	inUse    sync.RWMutex // shared by calls, so that close cannot free fd under them
	fd       int          // -1 once closed
	readWait time.Duration
}

var errWriteStalled = errors.New("the gateway stopped reading")

func dialTCP(ctx context.Context, addr string, stallLimit time.Duration) (transport, error) {
	dialer := net.Dialer{Timeout: stallLimit}
	conn, err := dialer.DialContext(ctx, "tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDisconnected, err)
	}
	defer conn.Close()
	fd, err := duplicate(conn.(*net.TCPConn))
	if err != nil {
		return nil, fmt.Errorf("client: taking over the socket: %w", err)
	}
	s := &tcpSocket{fd: fd}
	err = cmp.Or(
		syscall.SetNonblock(fd, false),
		syscall.SetsockoptInt(fd, syscall.IPPROTO_TCP, syscall.TCP_NODELAY, 1),
		s.setTimeout(syscall.SO_SNDTIMEO, stallLimit),
	)
	if err != nil {
		s.close()
		return nil, fmt.Errorf("%w: setting up the socket: %w", ErrDisconnected, err)
	}
	return s, nil
}

// duplicate returns a descriptor for conn's socket that the poller does not know.
func duplicate(conn *net.TCPConn) (fd int, err error) {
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

func (s *tcpSocket) setTimeout(option int, d time.Duration) error {
	tv := syscall.NsecToTimeval(int64(d))
	return syscall.SetsockoptTimeval(s.fd, syscall.SOL_SOCKET, option, &tv)
}

func (s *tcpSocket) read(b []byte, wait time.Duration) (n int, err error) {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	if wait <= 0 {
		n, _, err = syscall.Recvfrom(s.fd, b, syscall.MSG_DONTWAIT)
	} else if err = s.setReadWait(wait); err == nil {
		n, err = syscall.Read(s.fd, b)
	}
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
func (s *tcpSocket) setReadWait(wait time.Duration) error {
	wait = (wait + time.Millisecond - 1).Truncate(time.Millisecond)
	if wait == s.readWait {
		return nil
	}
	s.readWait = wait
	return s.setTimeout(syscall.SO_RCVTIMEO, wait)
}

func (s *tcpSocket) write(b []byte) error {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	for len(b) > 0 {
		n, err := syscall.Write(s.fd, b)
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

func (s *tcpSocket) interrupt() {
	s.inUse.RLock()
	defer s.inUse.RUnlock()
	_ = syscall.Shutdown(s.fd, syscall.SHUT_RDWR) // fails only if the socket is down already
}

func (s *tcpSocket) close() {
	s.interrupt()
	s.inUse.Lock()
	defer s.inUse.Unlock()
	if s.fd >= 0 {
		_ = syscall.Close(s.fd) // the descriptor is freed whatever the result
		s.fd = -1
	}
}
