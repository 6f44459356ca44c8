package feed

import (
	"cmp"
	"errors"
	"fmt"
	"net"

	"golang.org/x/sys/unix"

	"github.com/curb/curb/internal/venue"
)

// UDP is a Sender on one socket, which is not connected, so an absent subscriber
// causes no error. One thread may call it.
type UDP struct {
	fd int
	batcher
}

// OpenUDP makes a socket with the settings' multicast interface and TTL.
func OpenUDP(settings *venue.Feed) (*UDP, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	if err != nil {
		return nil, fmt.Errorf("the feed has no socket: %w", err)
	}
	unix.CloseOnExec(fd)
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF, 4<<20) // as much as is allowed
	err = unix.SetsockoptByte(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_TTL, byte(cmp.Or(settings.TTL, 1)))
	if err == nil && settings.Interface != "" {
		if err = leaveBy(fd, settings.Interface); err != nil {
			err = fmt.Errorf("feed.interface %q: %w", settings.Interface, err)
		}
	}
	if err != nil {
		_ = unix.Close(fd)
		return nil, err
	}
	return &UDP{fd: fd}, nil
}

func leaveBy(fd int, name string) error {
	device, err := net.InterfaceByName(name)
	if err != nil {
		return err
	}
	addrs, err := device.Addrs()
	if err != nil {
		return err
	}
	for _, addr := range addrs {
		if ip, ok := addr.(*net.IPNet); ok && ip.IP.To4() != nil {
			return unix.SetsockoptInet4Addr(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_IF, [4]byte(ip.IP.To4()))
		}
	}
	return errors.New("it has no IPv4 address")
}

// Close closes the socket.
func (u *UDP) Close() error { return unix.Close(u.fd) }
