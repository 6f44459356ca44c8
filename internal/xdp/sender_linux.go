package xdp

import (
	"cmp"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/curb/curb/internal/feed"
	wire "github.com/curb/curb/wire/feed"
)

// Sender is a feed.Sender on an AF_XDP socket. One thread may call it.
type Sender struct {
	socket  *socket
	watcher watcher
	// undo is run last to first by Close.
	undo []func() error
}

// timing holds the waits that tests shorten.
type timing struct{ releaseWait, watchEvery time.Duration }

// Open takes a queue of the interface, and finds the way to each destination. The Sender
// belongs to the network namespace of the calling thread.
func Open(c Config) (*Sender, error) { return open(c, timing{releaseWait, watchEvery}) }

func open(c Config, waits timing) (*Sender, error) {
	s := &Sender{}
	w := &s.watcher
	w.log = cmp.Or(c.Log, slog.New(slog.DiscardHandler)).With("interface", c.Interface)
	if err := s.acquire(c, waits.releaseWait); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	details := []any{"mode", s.socket.mode, "queue", s.socket.queue, "source", w.origin.address, "port", w.origin.port.number}
	if s.socket.whyCopy != nil {
		details = append(details, "cause", s.socket.whyCopy)
	}
	w.log.Info("sending the feeds through AF_XDP", details...)
	w.report()

	stop := make(chan struct{})
	var watching sync.WaitGroup
	watching.Go(func() { w.run(waits.watchEvery, stop) })
	s.undo = append(s.undo, func() error {
		close(stop)
		watching.Wait()
		s.socket.reserve(sendBuffers) // gives the last frames time to leave
		return nil
	})
	return s, nil
}

// acquire opens the three sockets, and makes the first paths.
func (s *Sender) acquire(c Config, patience time.Duration) error {
	w := &s.watcher
	addresses, err := c.destinations()
	if err != nil {
		return err
	}
	for _, to := range addresses {
		w.destinations = append(w.destinations, destination{to: to})
	}
	w.origin.multicastTTL = uint8(cmp.Or(c.Feed.TTL, 1))
	if w.tables, err = openNetlink(); err != nil {
		return err
	}
	s.undo = append(s.undo, w.tables.close)
	if w.origin.link, err = w.tables.linkNamed(c.Interface); err != nil {
		return err
	}
	if err := checkLink(w.origin.link); err != nil {
		return err
	}
	if s.socket, err = openSocket(w.origin.link.index, patience); err != nil {
		return err
	}
	s.undo = append(s.undo, s.socket.close)
	if w.origin.port, err = reservePort(w.origin.link.name); err != nil {
		return err
	}
	s.undo = append(s.undo, w.origin.port.close)
	return w.start()
}

// Send implements feed.Sender. A datagram fails if its destination cannot be reached now,
// or if the interface drops it, is down, or stays busy for more than maxKicks kicks.
func (s *Sender) Send(batch []feed.Datagram) (failed int) {
	t := &s.socket.transmitter
	if !t.reserve(len(batch)) {
		return len(batch)
	}
	known := s.watcher.paths.Load()
	for i := range batch {
		d := &batch[i]
		if headers := known.find(d.To); headers != nil && len(d.Bytes) <= wire.MaxPacketLen {
			t.add(headers, d.Bytes)
		} else {
			failed++
		}
	}
	return failed + t.flush()
}

// Mode returns the mode that the driver allowed.
func (s *Sender) Mode() Mode { return s.socket.mode }

// Close gives up the queue and the source port. Send must not be called afterwards.
func (s *Sender) Close() (err error) {
	for _, undo := range slices.Backward(s.undo) {
		err = errors.Join(err, undo())
	}
	s.undo = nil
	return err
}
