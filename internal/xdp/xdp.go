// Package xdp sends the market data feeds through AF_XDP, a Linux socket that takes
// whole Ethernet frames from memory shared with the kernel and hands them straight
// to a network interface's driver.
//
// That skips the kernel's UDP and IP code, so this package does their work, in two
// parts:
//
//   - The feed's thread calls [Sender.Send], which puts ready-made headers in front
//     of each datagram and queues the frame. It never asks the kernel for a route.
//   - A background goroutine, the watcher, makes those headers from the kernel's
//     tables of interfaces, routes and neighbours, and replaces them when the tables
//     change.
//
// The socket only transmits, so it needs no BPF program.
package xdp

import (
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"

	"github.com/curb/curb/internal/venue"
)

// Config describes a Sender.
type Config struct {
	// Interface names the Ethernet interface that every packet leaves by.
	Interface string
	// Feed gives the destinations, and the TTL for multicast.
	Feed *venue.Feed
	// Log is told the mode, and when a destination is lost or regained. It may be nil.
	Log *slog.Logger
}

// Mode says how a frame gets from the shared memory to the network card.
type Mode string

// The modes.
const (
	// ZeroCopy has the card read the shared memory itself. It needs the driver's support.
	ZeroCopy Mode = "zero-copy"
	// Copy has the kernel copy each frame for the driver. Every driver can do it.
	Copy Mode = "copy"
)

// maxDestinations is lines A and B of every channel's live, retransmission and
// refresh packets.
const maxDestinations = int(venue.Channels) * 3 * len(venue.Lines{})

// destinations returns each address that the feeds send to, once. It refuses the
// settings that no interface could serve.
func (c *Config) destinations() ([]netip.AddrPort, error) {
	if other := c.Feed.Interface; other != "" && other != c.Interface {
		return nil, fmt.Errorf("the venue file's feed.interface is %q, but every packet would leave by %q; make them agree, or remove feed.interface", other, c.Interface)
	}
	var all []netip.AddrPort
	for _, channel := range c.Feed.Channels {
		for _, to := range slices.Concat(channel.Lines[:], channel.Retransmit[:], channel.Refresh[:]) {
			if to.IsValid() && !slices.Contains(all, to) {
				all = append(all, to)
			}
		}
	}
	if len(all) == 0 {
		return nil, errors.New("no feed is on; give --feed an address, or add a channel to the venue file's [feed] table")
	}
	return all, nil
}
