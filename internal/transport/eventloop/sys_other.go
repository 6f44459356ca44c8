//go:build !linux

package eventloop

import (
	"errors"

	"github.com/panjf2000/gnet/v2/pkg/netpoll"
	"golang.org/x/sys/unix"
)

func receive(fd int, p []byte) (int, unix.Errno) { return withErrno(unix.Read(fd, p)) }

func send(fd int, p []byte) (int, unix.Errno) { return withErrno(unix.Write(fd, p)) }

func withErrno(n int, err error) (int, unix.Errno) {
	errno, _ := errors.AsType[unix.Errno](err)
	return n, errno
}

// lookout leaves every socket to gnet outside Linux, so none ever becomes busy.
type lookout struct{}

func (*lookout) attach(*netpoll.Poller) {}

func (*lookout) look() (ready []int, tasks bool) { return nil, true }

func (*lookout) await() {}
