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
)

// startFeed starts the feed's thread and its request server, if any channel has
// an address. They stop after the shards.
func (s *Server) startFeed() error {
	settings := s.config.Venue.Feed
	if addr := s.config.FeedAddr; addr != "" {
		if err := settings.SetEquitiesLine(addr); err != nil {
			return fmt.Errorf("--feed: %w", err)
		}
	}
	if !settings.On() && s.config.FeedXDP == "" { // xdp.Open refuses to send nothing
		return nil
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
		Schedule: s.config.Venue.Schedule,
	})
	if err := s.serveFeedRequests(settings.Requests); err != nil {
		return err
	}
	s.runFeed(&settings)
	return nil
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

func (s *Server) serveFeedRequests(addr string) error {
	if addr == "" {
		return nil
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return fmt.Errorf("the feed's request server cannot listen: %w", err)
	}
	s.feedRequests = listener.Addr().String()
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { s.feed.ServeRequests(ctx, listener) })
	s.onStop(func() error { cancel(); running.Wait(); return nil })
	return nil
}

// runFeed starts the feed's thread. Without a CPU of its own, that thread sleeps when idle and gathers
// changes for longer.
func (s *Server) runFeed(settings *venue.Feed) {
	seat, linger, policy := s.feedSeat(), settings.Linger, s.config.Idle
	if seat.CPU == pin.NoCPU {
		if policy = ring.Park; !settings.LingerStated {
			linger = sharedLinger
		}
	}
	if want := s.config.Loops + s.config.Shards + 1 + spareProcs; linger == 0 && runtime.GOMAXPROCS(0) < want {
		runtime.GOMAXPROCS(want)
	}
	s.config.Log.Info("publishing market data", "requests", s.feedRequests, "linger", linger)
	var running sync.WaitGroup
	running.Go(func() {
		_, leave := s.sit(seat)
		defer leave()
		s.feed.Run(policy, linger)
	})
	s.onStop(func() error {
		s.commit() // releases the changes that wait for the disk
		s.feed.Stop()
		running.Wait()
		return nil
	})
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
