package xdp

import (
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"
)

var errNoInterface = errors.New("there is no such interface; `ip link` lists them")

// link is the kernel's entry for an interface.
type link struct {
	index    int32
	name     string
	mac      mac
	mtu      int
	ethernet bool
	// up says that it is switched on, and carrier that it is also connected.
	up, carrier bool
}

func (n *netlink) linkNamed(name string) (link, error) {
	if name == "" || len(name) >= unix.IFNAMSIZ {
		return link{}, errNoInterface
	}
	return n.link(0, append([]byte(name), 0))
}

func (n *netlink) linkNumbered(index int32) (link, error) { return n.link(index, nil) }

func (n *netlink) link(index int32, name []byte) (link, error) {
	entry := unix.IfInfomsg{Index: index}
	answer, err := n.ask(unix.RTM_GETLINK, &entry, unix.IFLA_IFNAME, name)
	if errors.Is(err, unix.ENODEV) {
		return link{}, errNoInterface
	}
	if err != nil {
		return link{}, fmt.Errorf("cannot look the interface up: %w", err)
	}
	found := link{
		index: entry.Index, name: unix.ByteSliceToString(answer.find(unix.IFLA_IFNAME)), mtu: int(answer.number(unix.IFLA_MTU)),
		ethernet: entry.Type == unix.ARPHRD_ETHER, up: entry.Flags&unix.IFF_UP != 0, carrier: entry.Flags&unix.IFF_LOWER_UP != 0,
	}
	copy(found.mac[:], answer.find(unix.IFLA_ADDRESS))
	return found, nil
}

// route is the way that the kernel would send a packet to one address.
type route struct {
	kind      uint8 // such as unix.RTN_UNICAST
	linkIndex int32
	source    netip.Addr
	// nextHop is the gateway, or the address itself if it is on the interface's own
	// network. It is not valid if the gateway has only an IPv6 address.
	nextHop netip.Addr
}

func (n *netlink) routeTo(to netip.Addr) (route, error) {
	entry := unix.RtMsg{Family: unix.AF_INET, Dst_len: 32}
	answer, err := n.ask(unix.RTM_GETROUTE, &entry, unix.RTA_DST, to.AsSlice())
	if err != nil {
		return route{}, err
	}
	found := route{kind: entry.Type, linkIndex: int32(answer.number(unix.RTA_OIF))}
	found.source, _ = netip.AddrFromSlice(answer.find(unix.RTA_PREFSRC))
	if gateway, ok := netip.AddrFromSlice(answer.find(unix.RTA_GATEWAY)); ok {
		found.nextHop = gateway
	} else if answer.find(unix.RTA_VIA) == nil {
		found.nextHop = to
	}
	return found, nil
}

// neighbour is what ARP has told the kernel about a host on an interface's own network.
type neighbour struct {
	state uint16 // such as unix.NUD_REACHABLE; unix.NUD_NONE if there is no entry
	mac   mac    // zero unless it is known
}

func (n *netlink) neighbour(linkIndex int32, host netip.Addr) (neighbour, error) {
	entry := unix.NdMsg{Family: unix.AF_INET, Ifindex: linkIndex}
	answer, err := n.ask(unix.RTM_GETNEIGH, &entry, unix.NDA_DST, host.AsSlice())
	if errors.Is(err, unix.ENOENT) {
		return neighbour{}, nil
	}
	if err != nil {
		return neighbour{}, err
	}
	found := neighbour{state: entry.State}
	copy(found.mac[:], answer.find(unix.NDA_LLADDR))
	return found, nil
}

// wantsChecking reports whether the kernel is waiting for traffic to the host before it
// asks for, or confirms, its address.
func (n neighbour) wantsChecking() bool {
	return n.state == unix.NUD_NONE || n.state&(unix.NUD_STALE|unix.NUD_FAILED) != 0
}
