package linger

import "golang.org/x/sys/unix"

// unacknowledged returns how many bytes of a TCP socket have not reached its peer.
func unacknowledged(fd int) int {
	bytes, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_NWRITE)
	return bytes
}
