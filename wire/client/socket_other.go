//go:build !linux || 386

package client

import "syscall"

func receiveAtOnce(fd int, b []byte) (int, error) {
	n, _, err := syscall.Recvfrom(fd, b, syscall.MSG_DONTWAIT)
	return n, err
}

// sendAtOnce leaves everything to the write that may wait.
func sendAtOnce(int, []byte) (int, error) { return 0, syscall.EAGAIN }
