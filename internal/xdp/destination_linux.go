package xdp

import (
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"
)

// unicastTTL is Linux's default. The venue file sets only multicast's.
const unicastTTL = 64

var (
	limitedBroadcast = netip.AddrFrom4([4]byte{255, 255, 255, 255})

	// errSilent is the one trouble that does not stop a venue from starting, since a
	// subscriber may well start later.
	errSilent = errors.New("does not answer ARP")
	errLocal  = errors.New("it is an address of this host, and AF_XDP only sends out of an interface")
)

// destination is one address of the feeds, with what the watcher last learned about it.
type destination struct {
	to netip.AddrPort
	// nextHop and nextMAC are where its unicast frames were last sent.
	nextHop netip.Addr
	nextMAC mac
	trouble trouble
}

// origin is the sending end of every frame.
type origin struct {
	link         link
	address      netip.Addr
	port         sourcePort
	multicastTTL uint8
}

// locate works out how to address frames to the destination now.
func (d *destination) locate(tables *netlink, o *origin) (addressing, error) {
	a := addressing{fromMAC: o.link.mac, from: netip.AddrPortFrom(o.address, o.port.number), to: d.to, ttl: unicastTTL}
	switch host := d.to.Addr(); {
	case host.IsMulticast():
		a.toMAC, a.ttl = multicastMAC(host), o.multicastTTL
		return a, nil
	case host == limitedBroadcast:
		a.toMAC = broadcastMAC
		return a, nil
	}
	way, err := routeBy(tables, o.link.index, d.to.Addr())
	if err != nil {
		return a, err
	}
	if way.source.IsValid() { // of several addresses, the one on the right network
		a.from = netip.AddrPortFrom(way.source, o.port.number)
	}
	if way.kind == unix.RTN_BROADCAST {
		a.toMAC = broadcastMAC
		return a, nil
	}
	a.toMAC, err = d.resolve(tables, o, way.nextHop)
	return a, err
}

// routeBy returns the kernel's route to a host, if it is one that frames from the
// interface can follow.
func routeBy(tables *netlink, linkIndex int32, host netip.Addr) (route, error) {
	if host.IsLoopback() {
		return route{}, errLocal
	}
	way, err := tables.routeTo(host)
	switch {
	case err != nil:
		return way, fmt.Errorf("there is no route to it: %w", err)
	case way.kind == unix.RTN_LOCAL:
		return way, errLocal
	case way.linkIndex != linkIndex:
		other, err := tables.linkNumbered(way.linkIndex)
		if err != nil {
			return way, errors.New("it is routed by another interface")
		}
		return way, fmt.Errorf("it is routed by another interface, %s", other.name)
	case !way.nextHop.IsValid():
		return way, errors.New("it is routed through an IPv6 gateway, which is not supported")
	}
	return way, nil
}

// resolve returns the Ethernet address of the next hop, and keeps the kernel checking it.
func (d *destination) resolve(tables *netlink, o *origin, nextHop netip.Addr) (mac, error) {
	entry, err := tables.neighbour(o.link.index, nextHop)
	if err != nil {
		return mac{}, fmt.Errorf("cannot look its next hop %v up: %w", nextHop, err)
	}
	if entry.wantsChecking() {
		o.port.nudge(nextHop)
	}
	// An entry that has merely been flushed keeps its last address until ARP answers or
	// gives up, so that no packets are lost meanwhile.
	if entry.mac != (mac{}) || entry.state&unix.NUD_FAILED != 0 || nextHop != d.nextHop {
		d.nextHop, d.nextMAC = nextHop, entry.mac
	}
	if d.nextMAC == (mac{}) {
		return mac{}, fmt.Errorf("its next hop %v %w", nextHop, errSilent)
	}
	return d.nextMAC, nil
}
