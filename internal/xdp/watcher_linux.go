package xdp

import (
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"
)

const (
	// watchEvery is how often the kernel's tables are read while the venue runs.
	watchEvery = time.Second
	// arpWait is how long start-up waits for neighbours to answer, looking every arpPoll,
	// so that a subscriber that is already there gets the feed's first packet.
	arpWait = 250 * time.Millisecond
	arpPoll = 2 * time.Millisecond
)

var (
	errDown      = errors.New("the interface is down; `ip link set` brings it up")
	errNoCarrier = errors.New("the interface has no carrier")
	errRemoved   = errors.New("the interface has been removed; restart the venue once it is back")
)

// watcher keeps the frames' headers true to the kernel's tables. Any thread may load
// paths. The rest belongs to Open, and then to the goroutine that calls run.
type watcher struct {
	paths atomic.Pointer[paths]

	tables       *netlink
	origin       origin
	destinations []destination
	trouble      trouble // with the interface itself
	log          *slog.Logger
}

// start makes the first paths. It fails for whatever waiting would not put right.
func (w *watcher) start() error {
	if err := w.findSource(); err != nil {
		return err
	}
	for deadline := time.Now().Add(arpWait); ; time.Sleep(arpPoll) {
		w.locateAll()
		waiting := false
		for _, d := range w.destinations {
			if errors.Is(d.trouble.cause, errSilent) {
				waiting = true
			} else if d.trouble.cause != nil {
				return fmt.Errorf("cannot send to %v: %w", d.to, d.trouble.cause)
			}
		}
		if !waiting || time.Now().After(deadline) {
			break
		}
	}
	if !w.origin.link.carrier {
		w.trouble.cause = errNoCarrier
	}
	return nil
}

// run follows the kernel's tables until stop is closed.
func (w *watcher) run(every time.Duration, stop <-chan struct{}) {
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	for {
		select {
		case <-stop:
			return
		case <-ticker.C:
			w.trouble.cause = w.refresh()
			w.report()
		}
	}
}

// refresh brings the paths up to date, and returns what is wrong with the interface.
func (w *watcher) refresh() error {
	device, err := w.tables.linkNumbered(w.origin.link.index)
	// While the link is out, the kernel refuses the frames anyway. Leaving the paths as
	// they are lets them flow again the moment that it is back.
	switch {
	case errors.Is(err, errNoInterface):
		return errRemoved
	case err != nil:
		return err
	case !device.up:
		return errDown
	case !device.carrier:
		return errNoCarrier
	}
	w.origin.link = device
	if err = checkLink(device); err == nil {
		err = w.findSource()
	}
	if err != nil {
		w.publish(paths{})
		return err
	}
	w.locateAll()
	return nil
}

// checkLink refuses an interface that cannot carry the feeds.
func checkLink(device link) error {
	switch {
	case !device.ethernet:
		return errors.New("it is not an Ethernet interface; for loopback or a tunnel, leave the flag out")
	case !device.up:
		return errDown
	case device.mtu < minMTU:
		return fmt.Errorf("the interface's MTU is %d, and the feeds' largest packet needs %d", device.mtu, minMTU)
	}
	return nil
}

func (w *watcher) findSource() (err error) {
	w.origin.address, err = w.origin.port.address(w.origin.link.name)
	return err
}

func (w *watcher) locateAll() {
	var found paths
	for i := range w.destinations {
		d := &w.destinations[i]
		a, err := d.locate(w.tables, &w.origin)
		if d.trouble.cause = err; err == nil {
			found.add(a)
		}
	}
	w.publish(found)
}

// publish leaves equal paths alone, so that they stay in the feed thread's cache.
func (w *watcher) publish(found paths) {
	if current := w.paths.Load(); current == nil || *current != found {
		w.paths.Store(new(found))
	}
}

// report logs the troubles that have begun, changed or ended.
func (w *watcher) report() {
	if w.trouble.isNews() {
		if cause := w.trouble.cause; cause != nil {
			w.log.Warn("the feeds cannot be sent", "cause", cause)
		} else {
			w.log.Info("the feeds can be sent again")
		}
	}
	for i := range w.destinations {
		d := &w.destinations[i]
		if !d.trouble.isNews() {
			continue
		}
		if cause := d.trouble.cause; cause != nil {
			w.log.Warn("a feed destination cannot be reached", "to", d.to, "cause", cause)
		} else {
			w.log.Info("a feed destination can now be reached", "to", d.to)
		}
	}
}

// trouble is what is wrong with something, if anything, and what the log last said of it.
type trouble struct {
	cause  error
	logged string
}

// isNews reports each change of cause once.
func (t *trouble) isNews() bool {
	before := t.logged
	if t.logged = ""; t.cause != nil {
		t.logged = t.cause.Error()
	}
	return t.logged != before
}
