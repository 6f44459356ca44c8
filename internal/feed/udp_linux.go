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
		sent, errno := u.sendFrom(done, len(batch))
		if errno == 0 {
			done += sent
		} else if errno != unix.EINTR {
			done, failed = done+1, failed+1
		}
	}
	return failed
}

// sendFrom first tries without waiting, and so without telling Go's scheduler, which would wake its
// monitor thread. Only if the socket's buffer is full does it wait.
func (u *UDP) sendFrom(first, end int) (int, unix.Errno) {
	// unsafe: a system call argument.
	headers, count := unsafe.Pointer(&u.headers[first]), uintptr(end-first)
	sent, _, errno := unix.RawSyscall6(unix.SYS_SENDMMSG, uintptr(u.fd), uintptr(headers), count, unix.MSG_DONTWAIT, 0, 0)
	if errno == unix.EAGAIN {
		sent, _, errno = unix.Syscall6(unix.SYS_SENDMMSG, uintptr(u.fd), uintptr(headers), count, 0, 0, 0)
	}
	return int(sent), errno
}
