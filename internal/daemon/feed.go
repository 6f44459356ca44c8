package daemon

import (
	"context"
	"fmt"
	"net"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/curb/curb/internal/display"
	"github.com/curb/curb/internal/feed"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/internal/xdp"
	"github.com/curb/curb/pin"
	"github.com/curb/curb/ring"
)

const (
	// feedRingSlots holds several lingers of a shard's changes at full speed.
	feedRingSlots = 1 << 15
	// sharedLinger is the default where the feed has no core of its own.
	sharedLinger = time.Millisecond
	// riderLinger is the default where it runs on a loop's thread, which makes a step cheap.
	riderLinger = 200 * time.Microsecond
)

// startFeed starts the feed and its request server, if any channel has
// an address. They stop after the shards.
func (s *Server) startFeed() error {
	settings, on, err := s.config.feedSettings()
	if err != nil || !on {
		return err
	}
	sender, err := s.openFeedSender(&settings)
	if err != nil {
		return err
	}
	s.onStop(sender.Close)
	sources, err := s.feedSources()
	if err != nil {
		return err
	}
	s.feed = feed.New(feed.Config{
		Settings: settings, Directory: s.engine.Shared.Directory.Load, Sources: sources, Sender: sender, Clock: s.clock,
		Schedule: s.config.Venue.Schedule, Prefault: s.config.Pin,
	})
	seat := s.feedSeat()
	linger := s.feedLinger(&settings, seat)
	if s.feedRides() {
		s.rider = s.feed.Ride(linger, s.loops[0].Wake)
	}
	if err := s.serveFeedRequests(settings.Requests); err != nil {
		return err
	}
	s.config.Log.Info("publishing market data", "requests", s.feedRequests, "linger", linger)
	finish := s.feed.Finish
	if s.rider == nil {
		finish = s.runFeed(seat, linger)
	}
	s.onStop(func() error {
		s.commit() // releases the changes that wait for the disk
		finish()
		return nil
	})
	return nil
}

// feedSettings returns the venue file's, as the flags change them.
func (c *Config) feedSettings() (settings venue.Feed, on bool, err error) {
	if settings = c.Venue.Feed; c.FeedAddr != "" {
		if err := settings.SetEquitiesLine(c.FeedAddr); err != nil {
			return settings, false, fmt.Errorf("--feed: %w", err)
		}
	}
	return settings, settings.On() || c.FeedXDP != "", nil // xdp.Open refuses to send nothing
}

type feedSender interface {
	feed.Sender
	Close() error
}

func (s *Server) openFeedSender(settings *venue.Feed) (feedSender, error) {
	if s.config.FeedXDP == "" {
		return feed.OpenUDP(settings)
	}
	sender, err := xdp.Open(xdp.Config{Interface: s.config.FeedXDP, Feed: settings, Log: s.config.Log})
	if err != nil {
		return nil, fmt.Errorf("--feed-xdp %s: %w", s.config.FeedXDP, err)
	}
	return sender, nil
}

func (s *Server) feedSources() (sources []feed.Source, err error) {
	for i, w := range s.engine.Workers {
		if w.Changes, err = ring.New[display.Change](feedRingSlots); err != nil {
			return nil, err
		}
		w.WakeFeed = func() { s.feed.Wake(i) }
		source := feed.Source{Changes: w.Changes}
		if s.config.Durability != Journal {
			source.Durable = w.Journal.Durable
		}
		sources = append(sources, source)
	}
	return sources, nil
}

const feedRequestsRefusal = "the feed's request server cannot listen"

func (s *Server) serveFeedRequests(addr string) error {
	if addr == "" {
		return nil
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return fmt.Errorf("%s: %w", feedRequestsRefusal, err)
	}
	s.feedRequests = listener.Addr().String()
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { s.feed.ServeRequests(ctx, listener) })
	s.onStop(func() error { cancel(); running.Wait(); return nil })
	return nil
}

// feedRides reports whether the feed runs on the first loop's thread. It does if a thread of its own
// could run only on that loop's CPU.
func (s *Server) feedRides() bool {
	return s.config.Pin && slices.Equal(s.placement.Others, []int{s.placement.Loops[0].CPU})
}

// feedLinger is how long changes are gathered before they are sent.
func (s *Server) feedLinger(settings *venue.Feed, seat pin.Seat) time.Duration {
	switch {
	case settings.LingerStated || seat.CPU != pin.NoCPU:
		return settings.Linger
	case s.feedRides():
		return riderLinger
	}
	return sharedLinger
}

// runFeed starts the feed's thread. Without a CPU of its own, that thread sleeps when idle.
func (s *Server) runFeed(seat pin.Seat, linger time.Duration) (stop func()) {
	policy := s.config.Idle
	if seat.CPU == pin.NoCPU {
		policy = ring.Park
	}
	if want := s.config.Loops + s.config.Shards + 1 + spareProcs; linger == 0 && runtime.GOMAXPROCS(0) < want {
		runtime.GOMAXPROCS(want)
	}
	var running sync.WaitGroup
	running.Go(func() {
		_, held := s.sit(seat)
		defer held.Leave()
		s.feed.Run(policy, linger)
	})
	return func() { s.feed.Stop(); running.Wait() }
}

// feedSeat is a CPU that no loop or shard has, if that leaves another for the
// background work.
func (s *Server) feedSeat() pin.Seat {
	free := slices.DeleteFunc(slices.Clone(s.placement.Others), s.seated)
	if !s.config.Pin || len(free) < 2 {
		return pin.Seat{CPU: pin.NoCPU}
	}
	return pin.Seat{CPU: free[len(free)-1]}
}

// FeedCounts returns the feeds' counters, and false if the feeds are off.
func (s *Server) FeedCounts() (feed.Counts, bool) {
	if s.feed == nil {
		return feed.Counts{}, false
	}
	return s.feed.Counts(), true
}

// FeedRequestAddr returns the request server's address, or "" if there is none.
func (s *Server) FeedRequestAddr() string { return s.feedRequests }
