package bench

import (
	"context"
	"errors"

	"github.com/curb/curb/internal/market"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/pin"
	"github.com/curb/curb/wire/client"
)

// Wire benchmarks a venue over loopback TCP. Its floor is an echo server on the
// same network library, gnet, with the same client on the same CPUs.
func Wire(ctx context.Context, o Options) (_ *perf.Report, err error) {
	_, cleanUp, err := o.prepareOneBook()
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, cleanUp()) }()
	venue, err := market.StartLocalVenue(ctx, o.Server)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, venue.Stop()) }()
	orders := &trader{client: venue.Client}
	if err := orders.fillBook(); err != nil {
		return nil, err
	}
	loopCPU := pin.NoCPU
	if venue.CPU != pin.NoCPU {
		loopCPU = venue.Server.Placement().Loops[0].CPU
	}
	return o.alternate(venue.Server, venue.CPU, func(name string, messages int) (*sample, error) {
		if name != floor {
			return orders.run(ctx, name, messages)
		}
		e, err := startEcho(loopCPU, venue.Server.LoopsPoll())
		if err != nil {
			return nil, err
		}
		defer e.stop()
		login := market.LocalLogin(o.Server.Venue, e.listener.Addr().String())
		login.SkipReference, login.MPID = true, "CURB"
		c, err := client.Dial(ctx, login)
		if err != nil {
			return nil, err
		}
		defer c.Close()
		return (&trader{client: c}).run(ctx, name, messages)
	})
}
