package main

import (
	"context"

	"github.com/curb/curb/internal/measure/feedbench"
	"github.com/curb/curb/perf"
)

type benchFeedCommand struct {
	Runs      int  `default:"5" help:"Runs of each sender, in turn. The median is reported."`
	Packets   int  `default:"100000" help:"Packets in each run."`
	Batch     int  `default:"16" help:"Packets sent at once, up to 64."`
	Bytes     int  `default:"100" help:"The size of each packet, from 16 to 1400, without its UDP and IP headers."`
	Multicast bool `help:"Send to a multicast group, not to the subscriber's address."`
	outputFlags
}

func (benchFeedCommand) Help() string {
	return `sendmmsg is how curb serve sends the feeds, and af-xdp how it does with --feed-xdp. Both send over a virtual Ethernet link between two private network namespaces, and every packet is checked on arrival. It needs Linux, root and the ip program. See docs/feeds.md.`
}

func (f *benchFeedCommand) Run(ctx context.Context, b *benchCommand, c *console) error {
	o := feedbench.Options{Runs: f.Runs, Packets: f.Packets, Batch: f.Batch, Bytes: f.Bytes, Multicast: f.Multicast}
	return b.measure(c, &f.outputFlags, func() (*perf.Report, error) { return feedbench.Run(ctx, o) })
}
