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

// localUser is the one session of a local venue.
const localUser = "local"

// DefineLocalVenue returns an XASE venue of price-time symbols, with ids from 1, on a free
// loopback port. more is appended to its venue file.
func DefineLocalVenue(symbols []string, tick core.Tick, more string) (*venue.Venue, error) {
	var file strings.Builder
	fmt.Fprintf(&file, "[gateway]\nlisten = \"127.0.0.1:0\"\n[[firm]]\nname = \"CURB\"\n")
	fmt.Fprintf(&file, "[[session]]\nuser = %q\npassword = %q\nmic = \"XASE\"\nfirms = [\"CURB\"]\nthrottle = 0\n", localUser, rand.Text())
	for i, name := range symbols {
		fmt.Fprintf(&file, "[[symbol]]\nname = %q\nid = %d\nrules = \"price-time\"\ntick = %q\n", name, i+1, tick)
	}
	return venue.Parse("the local venue", []byte(file.String()+more))
}

// LocalLogin returns the settings with which a client logs in to v at addr.
func LocalLogin(v *venue.Venue, addr string) client.Config {
	return client.Config{Addrs: []string{addr}, User: localUser, Password: v.Sessions[0].Password, MIC: pillar.XASE}
}

// ClientCPU returns a spare CPU, or else the first loop's.
func ClientCPU(p pin.Placement) int {
	if p.Spare != pin.NoCPU {
		return p.Spare
	}
	return p.Loops[0].CPU
}

// LocalVenue is a venue, and a client of it on the goroutine that called StartLocalVenue.
type LocalVenue struct {
	Server *daemon.Server
	Client *client.Client
	// CPU is the client's, or pin.NoCPU.
	CPU   int
	unpin func()
}

// StartLocalVenue starts a venue from DefineLocalVenue and logs in. The same goroutine must call Stop.
func StartLocalVenue(ctx context.Context, c daemon.Config) (*LocalVenue, error) {
	c.LoopsShareCPUs = pin.Plan(hw.SystemTopology(), max(c.Loops, 1), max(c.Shards, 1)).Spare == pin.NoCPU && !c.Inline
	s, err := daemon.Start(c)
	if err != nil {
		return nil, err
	}
	v := &LocalVenue{Server: s, CPU: pin.NoCPU, unpin: func() {}}
	if cpu := ClientCPU(s.Placement()); c.Pin && cpu != pin.NoCPU {
		if v.unpin, err = pin.Thread(cpu); err == nil { // the server has said why not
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
