package eventloop

import (
	"errors"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// BusyPoll makes the kernel poll the socket's network card for up to wait,
// instead of waiting for its interrupt. Loopback has no card to poll.
func (s *Socket) BusyPoll(wait time.Duration) error {
	micros := int(max(wait.Microseconds(), 1))
	if err := unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_BUSY_POLL, micros); err != nil {
		return err
	}
	s.loop.lookout.busyPolls = true
	// A loop waits in epoll, which has had a setting of its own since Linux 6.9.
	const setParameters = 0x40088a01 // EPIOCSPARAMS
	parameters := struct {
		micros uint32
		_      [4]byte
	}{micros: uint32(micros)}
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(s.loop.lookout.epoll), setParameters, uintptr(unsafe.Pointer(&parameters)))
	if errno != 0 {
		return errors.Join(errno, errors.New("before Linux 6.9, set the sysctl net.core.busy_poll instead"))
	}
	return nil
}
