package market

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"

	"github.com/curb/curb/core"
	"github.com/curb/curb/hw"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/pin"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// localUser is the user name of a local venue's only session.
const localUser = "local"

// DefineLocalVenue returns the definition of an equities venue (XASE) that listens
// on a free loopback port. The symbols match by price and time, and are numbered
// from 1 in the order given. There is one session, which has no throttle and a
// random password, so that other users of the machine cannot log in. The TOML text
// in more is appended to the generated venue file.
func DefineLocalVenue(symbols []string, tick core.Tick, more string) (*venue.Venue, error) {
	var file strings.Builder
	fmt.Fprintf(&file, "[gateway]\nlisten = \"127.0.0.1:0\"\n[[firm]]\nname = \"CURB\"\n")
	fmt.Fprintf(&file, "[[session]]\nuser = %q\npassword = %q\nmic = \"XASE\"\nfirms = [\"CURB\"]\nthrottle = 0\n", localUser, rand.Text())
	for i, name := range symbols {
		fmt.Fprintf(&file, "[[symbol]]\nname = %q\nid = %d\nrules = \"price-time\"\ntick = %q\n", name, i+1, tick)
	}
	return venue.Parse("the local venue", []byte(file.String()+more))
}

// LocalLogin returns the settings with which a client logs in at addr to a venue
// that DefineLocalVenue defined.
func LocalLogin(v *venue.Venue, addr string) client.Config {
	return client.Config{Addrs: []string{addr}, User: localUser, Password: v.Sessions[0].Password, MIC: pillar.XASE}
}

// ClientCPU chooses the CPU for a client on the venue's own machine. It is one that
// the venue's threads leave free, or that of the first event loop if there is none.
func ClientCPU(p pin.Placement) int {
	if p.Spare != pin.NoCPU {
		return p.Spare
	}
	return p.Loops[0].CPU
}

// LocalVenue is a venue that runs inside this process, together with a client that
// is logged in to it over TCP. It serves commands that start a venue only to trade
// against it.
//
// The goroutine that called StartLocalVenue may be pinned to a CPU, so only that
// goroutine may use Client and call Stop.
type LocalVenue struct {
	Server *daemon.Server
	Client *client.Client
	// CPU is the one that the client is pinned to, or pin.NoCPU.
	CPU   int
	unpin func()
}

// StartLocalVenue starts the venue that c describes and logs in to it. c.Venue must
// come from DefineLocalVenue. If c.Pin is set, the calling goroutine is pinned to a
// CPU until it calls Stop.
func StartLocalVenue(ctx context.Context, c daemon.Config) (*LocalVenue, error) {
	// With no core to spare the client runs on an event loop's CPU, where a loop
	// that spins would starve it.
	c.LoopsShareCPUs = pin.Plan(hw.SystemTopology(), max(c.Loops, 1), max(c.Shards, 1)).Spare == pin.NoCPU && !c.Inline
	s, err := daemon.Start(c)
	if err != nil {
		return nil, err
	}
	v := &LocalVenue{Server: s, CPU: pin.NoCPU, unpin: func() {}}
	if cpu := ClientCPU(s.Placement()); c.Pin && cpu != pin.NoCPU {
		// A refusal to pin is not an error, and the daemon has already logged the
		// reason.
		if v.unpin, err = pin.Thread(cpu); err == nil {
			v.CPU = cpu
		}
	}
	if v.Client, err = client.Dial(ctx, LocalLogin(c.Venue, s.Addr())); err != nil {
		v.unpin()
		_ = s.Stop()
		return nil, err
	}
	return v, nil
}

// Stop logs out and stops the venue.
func (v *LocalVenue) Stop() error {
	_ = v.Client.Close()
	v.unpin()
	return v.Server.Stop()
}
