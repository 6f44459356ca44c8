package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/curb/curb/internal/feed"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/xdp"
)

const (
	// claimInterval is how often a standby looks after its claims.
	claimInterval = 100 * time.Millisecond
	// claimRetry is the pause after a stranger is found to have something.
	claimRetry = time.Second
	// makeWayTime is how long a standby leaves something to a fellow that has asked for it, and how long
	// that fellow goes on asking.
	makeWayTime = 2 * time.Second
)

// Standby describes the cluster in which a process waits to become the primary.
type Standby struct {
	// Cluster is the same for all processes of which only one is ever the primary.
	Cluster string
	// Excused reports whether the primary may be on this host, and of a release that marks nothing as its
	// own. Whatever is taken may then be free by the time that it is needed.
	Excused func() bool
	// Lost is called, on any goroutine, if this process could no longer take over.
	Lost func(error)
}

// Reservation keeps for a standby all that its server will need: ports, a path and an interface's queue.
// One goroutine may call it.
type Reservation struct {
	standby Standby
	config  *Config
	claims  []*tendedClaim
	stop    func()
}

// tendedClaim is a claim with its recent past.
type tendedClaim struct {
	*claim
	refusal   string // how an error about it starts
	notBefore time.Time
	failed    bool // the last try did
	warned    bool
}

// Reserve fails if Start would, for want of something outside the data directory. Give the Reservation
// to Start in Config.Reserved, or close it.
func Reserve(c Config, standby Standby) (*Reservation, error) {
	if err := c.Check(); err != nil {
		return nil, err
	}
	r := &Reservation{standby: standby, config: &c, stop: func() {}}
	if err := r.list(); err != nil {
		return nil, err
	}
	for _, claim := range r.claims {
		if err := r.try(claim); err != nil {
			r.Close()
			return nil, err
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { r.tend(ctx) })
	r.stop = func() { cancel(); running.Wait() }
	return r, nil
}

// list makes the claims, and tries out what needs none.
func (r *Reservation) list() error {
	c := r.config
	if err := r.addPort(gatewayRefusal, c.Listen); err != nil {
		return err
	}
	if c.Shm != "" {
		path, err := filepath.Abs(c.Shm)
		if err != nil {
			return fmt.Errorf("--shm: %w", err)
		}
		r.add("--shm", "path "+path, func() (io.Closer, error) { return holdShmPath(c.Shm) })
	}
	settings, on, err := c.feedSettings()
	if err != nil || !on {
		return err
	}
	if c.FeedXDP != "" {
		r.add("--feed-xdp "+c.FeedXDP, "interface "+c.FeedXDP, func() (io.Closer, error) {
			return xdp.Open(xdp.Config{Interface: c.FeedXDP, Feed: &settings})
		})
	} else if sender, err := feed.OpenUDP(&settings); err != nil {
		return err
	} else if err := sender.Close(); err != nil {
		return err
	}
	if settings.Requests == "" {
		return nil
	}
	return r.addPort(feedRequestsRefusal, settings.Requests)
}

func (r *Reservation) add(refusal, thing string, acquire func() (io.Closer, error)) {
	r.claims = append(r.claims, &tendedClaim{claim: newClaim(r.standby.Cluster, thing, acquire), refusal: refusal})
}

func (r *Reservation) addPort(refusal, addr string) error {
	resolved, err := net.ResolveTCPAddr("tcp", addr)
	if err != nil {
		return fmt.Errorf("%s: %w", refusal, err)
	}
	if resolved.Port == 0 { // any will do, so there is only the host to try
		held, err := holdPort(addr)
		if err != nil {
			return fmt.Errorf("%s: %w", refusal, err)
		}
		return held.Close()
	}
	if resolved.IP.IsUnspecified() {
		resolved.IP = nil // it has several spellings
	}
	r.add(refusal, "port "+resolved.String(), func() (io.Closer, error) { return holdPort(addr) })
	earlier, added := r.claims[:len(r.claims)-1], r.claims[len(r.claims)-1]
	if slices.ContainsFunc(earlier, func(c *tendedClaim) bool { return c.markerAddr == added.markerAddr }) {
		return fmt.Errorf("%s: %s is the gateway's address too", refusal, addr)
	}
	return nil
}

// try returns an error only if a stranger has the thing, or nobody could.
func (r *Reservation) try(c *tendedClaim) error {
	err := c.hold()
	if err == nil && c.held == nil {
		c.notBefore = time.Now().Add(claimRetry) // it can only be tried here, not held
	}
	if err == nil || errors.Is(err, errFellow) {
		return nil
	}
	err, c.notBefore = fmt.Errorf("%s: %w", c.refusal, err), time.Now().Add(claimRetry)
	// Without markers, too, a fellow looks like a stranger.
	if !isTaken(err) || hasMarkers && !r.standby.Excused() {
		return fmt.Errorf("this process could not take over: %w", err)
	}
	if !c.warned {
		c.warned = true
		r.config.Log.Warn("a takeover will fail unless it is the primary that is in the way", "cause", err)
	}
	return nil
}

// isTaken tells a thing that another process has from one that nobody could have. Package xdp says so
// only in words.
func isTaken(err error) bool {
	return errors.Is(err, syscall.EADDRINUSE) || strings.Contains(err.Error(), "in use by another")
}

// tend takes what fellows give up, and gives up what they ask for.
func (r *Reservation) tend(ctx context.Context) {
	for thread.Sleep(ctx, claimInterval) {
		for _, c := range r.claims {
			if path, ok := c.held.(*heldPath); ok && !path.intact() {
				c.free()
			}
			if c.wanted() {
				c.drop()
				c.notBefore = time.Now().Add(makeWayTime)
			}
			if time.Now().Before(c.notBefore) {
				continue
			}
			// One failure proves nothing: a fellow that dies may lose its marker before its port.
			err := r.try(c)
			if err != nil && c.failed {
				r.standby.Lost(err)
				return
			}
			c.failed = err != nil
		}
	}
}

// handOver frees everything for this process's own server. If a fellow does not make way, as a paused
// primary would not, the server meets that and reports it.
func (r *Reservation) handOver() {
	r.stop()
	deadline := time.Now().Add(makeWayTime)
	for _, c := range r.claims {
		for c.mark() != nil && time.Now().Before(deadline) {
			c.ask()
			time.Sleep(claimInterval / 10)
		}
	}
	for _, c := range r.claims {
		c.free()
	}
}

// Close gives everything up. It does nothing to a nil Reservation, or a second time.
func (r *Reservation) Close() {
	if r == nil {
		return
	}
	r.stop()
	for _, c := range r.claims {
		c.drop()
	}
}
