package daemon

import (
	"errors"
	"io"
	"net"
	"os"

	"golang.org/x/sys/unix"

	"github.com/curb/curb/internal/transport"
)

// A socket that is bound and does not listen keeps its address from other programs, while a client that
// dials it is refused at once.

// holdPort listens for a moment first, to meet just the errors that a takeover would.
func holdPort(addr string) (io.Closer, error) {
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, err
	}
	bound := listener.Addr().(*net.TCPAddr)
	if err := listener.Close(); err != nil {
		return nil, err
	}
	if ip := bound.IP.To4(); ip != nil {
		return bindSocket(unix.AF_INET, &unix.SockaddrInet4{Port: bound.Port, Addr: [4]byte(ip)})
	}
	to := &unix.SockaddrInet6{Port: bound.Port, Addr: [16]byte(bound.IP)}
	if bound.Zone != "" {
		device, err := net.InterfaceByName(bound.Zone)
		if err != nil {
			return nil, err
		}
		to.ZoneId = uint32(device.Index)
	}
	return bindSocket(unix.AF_INET6, to)
}

func bindSocket(family int, addr unix.Sockaddr) (io.Closer, error) {
	fd, err := unix.Socket(family, unix.SOCK_STREAM, 0)
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	unix.CloseOnExec(fd)
	if family == unix.AF_INET6 {
		_ = unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_V6ONLY, 0) // as Go's own listeners are
	}
	// The option lets it bind beside the connections that an earlier process left. Left on, it would let
	// another program listen there.
	err = errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		unix.Bind(fd, addr),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 0),
	)
	if err != nil {
		_ = unix.Close(fd)
		return nil, os.NewSyscallError("bind", err)
	}
	return os.NewFile(uintptr(fd), "reserved socket"), nil
}

// heldPath is a Unix socket and its file.
type heldPath struct {
	socket io.Closer
	path   string
	file   os.FileInfo
}

// holdShmPath is holdPort for --shm.
func holdShmPath(path string) (io.Closer, error) {
	listener, err := transport.ListenShm(path)
	if err != nil {
		return nil, err
	}
	if err := listener.Close(); err != nil {
		return nil, err
	}
	socket, err := bindSocket(unix.AF_UNIX, &unix.SockaddrUnix{Name: path})
	if err != nil {
		return nil, err
	}
	file, _ := os.Lstat(path) // an abstract name has none
	return &heldPath{socket, path, file}, nil
}

// intact reports whether the file is still this socket's. Unlike a port, it can be deleted or replaced.
func (h *heldPath) intact() bool {
	now, err := os.Lstat(h.path)
	return h.file == nil || err == nil && os.SameFile(now, h.file)
}

// Close implements io.Closer.
func (h *heldPath) Close() error {
	if h.file != nil && h.intact() {
		_ = os.Remove(h.path)
	}
	return h.socket.Close()
}
