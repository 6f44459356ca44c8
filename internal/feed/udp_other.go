//go:build !linux

package feed

import (
	"errors"

	"golang.org/x/sys/unix"
)

type batcher struct{ to unix.SockaddrInet4 }

// Send implements Sender, with a system call for each datagram.
func (u *UDP) Send(batch []Datagram) (failed int) {
	for _, d := range batch {
		u.to.Addr, u.to.Port = d.To.Addr().As4(), int(d.To.Port())
		err := unix.Sendto(u.fd, d.Bytes, 0, &u.to)
		for errors.Is(err, unix.EINTR) {
			err = unix.Sendto(u.fd, d.Bytes, 0, &u.to)
		}
		if err != nil {
			failed++
		}
	}
	return failed
}
