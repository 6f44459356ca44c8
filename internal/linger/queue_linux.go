package linger

import "golang.org/x/sys/unix"

// unacknowledged returns how many bytes of a TCP socket that is shut for writing have not reached
// its peer. Linux counts the end of the stream as one more.
func unacknowledged(fd int) int {
	bytes, _ := unix.IoctlGetUint32(fd, unix.SIOCOUTQ)
	return max(int(bytes)-1, 0)
}
