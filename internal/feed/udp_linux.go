package feed

import (
	"math/bits"
	"unsafe"

	"golang.org/x/sys/unix"
)

// batcher is the arguments of sendmmsg.
type batcher struct {
	headers [MaxBatch]struct {
		unix.Msghdr
		_ uint32 // the bytes sent
	}
	vectors [MaxBatch]unix.Iovec
	to      [MaxBatch]unix.RawSockaddrInet4
}

// Send implements Sender, with one system call unless a datagram fails.
func (u *UDP) Send(batch []Datagram) (failed int) {
	for i, d := range batch {
		// The port is big-endian, and amd64 and arm64 are not.
		u.to[i] = unix.RawSockaddrInet4{Family: unix.AF_INET, Port: bits.ReverseBytes16(d.To.Port()), Addr: d.To.Addr().As4()}
		u.vectors[i].Base = &d.Bytes[0]
		u.vectors[i].SetLen(len(d.Bytes))
		// unsafe: the kernel takes an address of any family as bytes.
		u.headers[i].Msghdr = unix.Msghdr{
			Name: (*byte)(unsafe.Pointer(&u.to[i])), Namelen: unix.SizeofSockaddrInet4, Iov: &u.vectors[i], Iovlen: 1,
		}
	}
	for done := 0; done < len(batch); {
		// unsafe: a system call argument.
		sent, _, errno := unix.Syscall6(unix.SYS_SENDMMSG, uintptr(u.fd), uintptr(unsafe.Pointer(&u.headers[done])), uintptr(len(batch)-done), 0, 0, 0)
		if errno == 0 {
			done += int(sent)
		} else if errno != unix.EINTR {
			done, failed = done+1, failed+1
		}
	}
	return failed
}
