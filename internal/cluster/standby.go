package cluster

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/curb/curb/internal/replica"
	"github.com/curb/curb/internal/store"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
)

const (
	// pollInterval is the pause of a standby that has read all there is.
	pollInterval = 10 * time.Millisecond
	syncInterval = 500 * time.Millisecond
)

// standby is the state of one call to Follow.
type standby struct {
	*Node
	follower   *replica.Follower // nil while the cluster has no base
	lost       bool              // the log does not go on from here, so a base is needed
	contending bool
	syncedAt   time.Time
}

// Follow is a standby until this process has won the lease, fenced the last
// primary and applied all that it wrote. The data directory is then ready for a
// server whose Replica is n. If the cluster is new, it is left as it was.
func (n *Node) Follow(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(n.life, cancel)()
	s := &standby{Node: n, lost: true}
	defer s.drop()
	for ctx.Err() == nil {
		done, err := s.step(ctx)
		if errors.Is(err, errFetch) {
			s.warn("waiting for a base", err)
			thread.Sleep(ctx, 4*retryPause)
		} else if done || err != nil && ctx.Err() == nil {
			return err
		}
	}
	if err := n.Err(); err != nil {
		return err
	}
	return ctx.Err()
}

func (s *standby) drop() {
	if s.following.Store(false); s.follower != nil {
		s.follower.Close()
		s.follower = nil
	}
}

func (s *standby) step(ctx context.Context) (done bool, err error) {
	if s.lost {
		if err := s.load(ctx); err != nil {
			return false, err
		}
	}
	messages, readErr := s.read(ctx, s.sequence.Load()+1, readMessages)
	s.connected.Store(readErr == nil)
	for i := 0; i < len(messages) && !s.lost; i++ {
		if err := s.apply(&messages[i]); err != nil {
			return false, err
		}
	}
	if s.follower != nil && time.Since(s.syncedAt) >= syncInterval {
		if err := s.follower.Sync(); err != nil {
			return false, err
		}
		s.syncedAt = time.Now()
	}
	switch {
	case readErr != nil:
		s.warn("the replicated log cannot be read; trying again", readErr)
		thread.Sleep(ctx, retryPause)
	case s.lost:
		thread.Sleep(ctx, retryPause)
	case len(messages) == 0 || s.behind.Load() == 0:
		return s.caughtUp(ctx)
	}
	return false, nil
}

// load starts again from the latest base, if there is one.
func (s *standby) load(ctx context.Context) error {
	base, err := s.latestBase(ctx)
	if err != nil {
		return err
	}
	if base == nil && s.base.Load() == nil {
		s.lost = false
		return nil
	}
	if base == nil || base.After < s.sequence.Load() {
		return fmt.Errorf("%w: none follows message %d yet", errFetch, s.sequence.Load())
	}
	s.drop()
	if err := s.emptyDir(base.Origin); err != nil {
		return err
	}
	if s.follower, err = replica.Follow(s.dir, &baseReader{ctx: ctx, node: s.Node, record: base}, s.config.Sizes.Sizes, s.config.Log); err != nil {
		return err
	}
	s.base.Store(base)
	s.sinceBase.Store(0)
	s.sequence.Store(base.After)
	s.lost = false
	s.config.Log.Info("loaded a base", "bytes", base.Bytes, "after", base.After)
	same, err := s.checkSettings()
	if err == nil && !same {
		s.config.Log.Warn("the venue file differs from the primary's; it will apply if this process takes over")
	}
	return err
}

// checkSettings refuses to be a standby that could not take over.
func (s *standby) checkSettings() (same bool, err error) {
	if shards := len(s.follower.Shards()); shards != s.config.Shards {
		return false, fmt.Errorf("the cluster has --shards %d, not %d", shards, s.config.Shards)
	}
	next, err := venue.Reconcile(s.follower.Venue(), s.config.Venue)
	if err != nil {
		return false, fmt.Errorf("this process could not take over from the primary: %w", err)
	}
	return store.SameVenue(s.follower.Venue(), next), nil
}

func (s *standby) apply(m *message) error {
	if s.lost = m.sequence != s.sequence.Load()+1; s.lost {
		s.warn("loading a base", errors.New("the log was trimmed past this standby"))
		return nil
	}
	body, err := m.body()
	switch kind := strings.TrimPrefix(m.subject, s.logSubjects); {
	case err != nil, kind == takeoverKind:
	case kind == chunkKind && s.follower != nil:
		s.sinceBase.Add(int64(len(body)))
		err = s.follower.Apply(body)
	case kind == baseKind:
		err = s.noteBase(m)
	default:
		err = fmt.Errorf("a message of the kind %.40q cannot come here", kind)
	}
	if err != nil {
		return fmt.Errorf("message %d of the replicated log: %w", m.sequence, err)
	}
	if !s.lost {
		s.sequence.Store(m.sequence)
		s.behind.Store(m.behind)
	}
	return nil
}

func (s *standby) noteBase(m *message) error {
	base, err := parseBase(m)
	if err != nil {
		return err
	}
	if loaded := s.base.Load(); loaded != nil && *loaded == *base {
		return nil
	}
	if s.lost = base.Reload; !s.lost {
		s.base.Store(base)
		s.sinceBase.Store(0)
	}
	return nil
}

// caughtUp contends for the lease, which a standby that is still loading must
// leave to one that is ready, and takes over once it is won.
func (s *standby) caughtUp(ctx context.Context) (done bool, err error) {
	if s.follower != nil && !s.following.Swap(true) {
		s.config.Log.Info("standing by", "sequence", s.sequence.Load())
	}
	if !s.contending {
		s.contending = true
		s.leasing.Go(func() { s.lease.run(s.life) })
	}
	if !s.lease.isHeld() {
		thread.Sleep(ctx, pollInterval)
		return false, nil
	}
	if s.follower != nil {
		// Symbols may have been listed since the last check.
		if _, err := s.checkSettings(); err != nil {
			return false, err
		}
	}
	// This gets in only if every message before it has been applied here.
	if err := s.append(ctx, takeoverKind, []byte(s.lease.own.Holder)); errors.Is(err, ErrFenced) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	return true, s.promote()
}

func (s *standby) promote() error {
	s.behind.Store(0)
	s.primary.Store(true)
	if s.follower == nil {
		s.config.Log.Info("the cluster is new; this process is its first primary, and its data directory the first base")
		return s.releaseDir()
	}
	s.config.Log.Info("taking over as the primary", "sequence", s.sequence.Load())
	handover, err := s.follower.Finish()
	if s.follower = nil; err != nil {
		return err
	}
	s.handover.Store(handover)
	return s.releaseDir()
}
