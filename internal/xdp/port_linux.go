package xdp

import (
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"
)

// discardPort is the standard port for packets that are to be ignored.
const discardPort = 9

// sourcePort is an ordinary UDP socket that owns the port which the frames claim to come
// from, so that the kernel gives it to no other program. It is never read.
type sourcePort struct {
	fd     int
	number uint16
}

func reservePort(device string) (sourcePort, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return sourcePort{}, fmt.Errorf("cannot reserve a source port: %w", err)
	}
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 0) // as little as is allowed
	var bound unix.Sockaddr
	if err = errors.Join(unix.BindToDevice(fd, device), unix.Bind(fd, &unix.SockaddrInet4{})); err == nil {
		bound, err = unix.Getsockname(fd)
	}
	if err != nil {
		return sourcePort{}, errors.Join(fmt.Errorf("cannot reserve a source port: %w", err), unix.Close(fd))
	}
	return sourcePort{fd: fd, number: uint16(bound.(*unix.SockaddrInet4).Port)}, nil
}

// address returns an interface's first IPv4 address.
func (p sourcePort) address(device string) (netip.Addr, error) {
	request, err := unix.NewIfreq(device)
	if err == nil {
		err = unix.IoctlIfreq(p.fd, unix.SIOCGIFADDR, request)
	}
	if errors.Is(err, unix.EADDRNOTAVAIL) {
		return netip.Addr{}, errors.New("the interface has no IPv4 address to send from")
	}
	if err != nil {
		return netip.Addr{}, fmt.Errorf("cannot read the interface's IPv4 address: %w", err)
	}
	bytes, err := request.Inet4Addr()
	address, _ := netip.AddrFromSlice(bytes)
	return address, err
}

// nudge sends a neighbour an empty datagram. The kernel runs ARP only for its own traffic,
// and never sees the feed's; asking it outright would take CAP_NET_ADMIN. A failure shows
// as a neighbour that does not answer.
func (p sourcePort) nudge(host netip.Addr) {
	_ = unix.Sendto(p.fd, nil, unix.MSG_DONTROUTE, &unix.SockaddrInet4{Addr: host.As4(), Port: discardPort})
}

func (p sourcePort) close() error { return unix.Close(p.fd) }
