// Package feedbench measures the two ways of sending the market data feeds, side by side:
// sendmmsg on a UDP socket, and AF_XDP. Both send the same packets over a veth pair between
// two network namespaces made for the purpose, so nothing reaches a real network.
//
// One thread sends a batch, and then reads it from an ordinary UDP socket at the other end
// and checks every byte. Only the sending is timed. On a veth pair the kernel also does the
// receiving side's work during the send, up to the subscriber's socket, so both results
// include that.
package feedbench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"strconv"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/curb/curb/hw"
	"github.com/curb/curb/internal/feed"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/pin"
	wire "github.com/curb/curb/wire/feed"
)

// Options configures Run.
type Options struct {
	// Runs is how many times each sender is measured, and Packets how many it sends in a
	// run, rounded up to whole batches.
	Runs, Packets int
	// Batch is the number of packets in one Send, and Bytes the UDP payload of each.
	Batch, Bytes int
	// Multicast sends to a group, and not to the subscriber's own address.
	Multicast bool
}

func (o *Options) check() error {
	switch {
	case o.Runs < 1 || o.Packets < 1:
		return errors.New("--runs and --packets must be at least 1")
	case o.Batch < 1 || o.Batch > feed.MaxBatch:
		return fmt.Errorf("--batch must be from 1 to %d", feed.MaxBatch)
	case o.Bytes < wire.LenHeader || o.Bytes > wire.MaxPacketLen:
		return fmt.Errorf("--bytes must be from %d to %d, as a feed's packets are", wire.LenHeader, wire.MaxPacketLen)
	}
	return nil
}

// contender is a sender, and its runs so far.
type contender struct {
	name   string
	sender feed.Sender
	runs   []perf.Result
}

// Run reports two results, sendmmsg and af-xdp. In each, a message is a packet, and the
// percentiles are of a batch's time divided by its packets.
func Run(ctx context.Context, o Options) (_ *perf.Report, err error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	n, err := openNetwork(o.Multicast)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, n.close()) }()
	report := &perf.Report{Machine: hw.Describe(), Settings: map[string]string{
		"runs": strconv.Itoa(o.Runs), "batch": strconv.Itoa(o.Batch), "bytes": strconv.Itoa(o.Bytes),
		"multicast": strconv.FormatBool(o.Multicast), "mode": string(n.xdp.Mode()),
	}}
	cpu := pin.Plan(hw.SystemTopology(), 1, 0).Loops[0].CPU
	unpin, err := pin.Thread(cpu)
	defer unpin()
	if report.Settings["cpus"] = strconv.Itoa(cpu); err != nil {
		report.Settings["cpus"], report.Notes = "not pinned", append(report.Notes, err.Error())
	}
	// Taking turns spreads a noisy spell on the machine over both.
	contenders := []*contender{{name: "sendmmsg", sender: n.udp}, {name: "af-xdp", sender: n.xdp}}
	load := newTraffic(n.to, o.Batch, o.Bytes)
	for range o.Runs {
		for _, c := range contenders {
			if err := c.measure(ctx, load, n.subscriber, o.Packets); err != nil {
				return nil, fmt.Errorf("%s: %w", c.name, err)
			}
		}
	}
	for _, c := range contenders {
		report.Add(c.runs[0], c.runs[1:]...)
	}
	report.Notes = append(report.Notes, fmt.Sprintf(
		"A message is a packet of %d bytes, and times are for one packet in a batch of %d. All arrived, over a veth pair; AF_XDP was in %s mode.",
		o.Bytes, o.Batch, n.xdp.Mode()))
	return report, nil
}

// measure adds a run. A pass a tenth as long comes first to warm up, and is discarded.
func (c *contender) measure(ctx context.Context, load *traffic, to *subscriber, packets int) error {
	times := perf.NewHistogram()
	if _, _, err := c.pass(ctx, load, to, packets/10+1, times); err != nil {
		return err
	}
	times.Reset()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	sent, nanos, err := c.pass(ctx, load, to, packets, times)
	if err != nil {
		return err
	}
	runtime.ReadMemStats(&after)
	summary := perf.Summarize(times)
	c.runs = append(c.runs, perf.Result{
		Name: c.name, MessagesPerSecond: float64(sent) / (float64(nanos) / 1e9),
		P50Nanos: summary.P50Nanos, P99Nanos: summary.P99Nanos, P999Nanos: summary.P999Nanos,
		// Rounding to two places makes the few allocations of background work read as none.
		AllocsPerMessage: math.Round(100*float64(after.Mallocs-before.Mallocs)/float64(sent)) / 100,
		Histograms:       &perf.Histograms{Overall: times},
	})
	return nil
}

// pass sends and checks whole batches, and returns the time that was spent in Send.
func (c *contender) pass(ctx context.Context, load *traffic, to *subscriber, packets int, times *hdrhistogram.Histogram) (sent int, nanos int64, err error) {
	for ; sent < packets && ctx.Err() == nil; sent += len(load.batch) {
		load.renumber()
		started := hw.Now()
		failed := c.sender.Send(load.batch)
		took, count := hw.Now()-started, int64(len(load.batch))
		if failed > 0 {
			return 0, 0, fmt.Errorf("%d of a batch of %d packets could not be sent", failed, count)
		}
		if err := load.expect(to); err != nil {
			return 0, 0, err
		}
		nanos += took
		perf.RecordClamped(times, took/count, count)
	}
	return sent, nanos, ctx.Err()
}
