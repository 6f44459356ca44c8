package store

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/curb/curb/internal/journal"
)

// A venue's journal is its audit trail, so whole days of it are kept. A day can be replayed because the
// snapshot at its start is kept too, with each one at which the settings or the rules changed. The other
// snapshots only shorten a recovery, and go once they are no longer recent.

// How many days of journal are kept, with the present one.
const (
	DefaultKeptDays = 30
	MaxKeptDays     = 36_600
)

// recentSnapshots is how many of a shard's newest are kept, whatever they are.
const recentSnapshots = 4

// history is the heads of one shard's snapshots, oldest first.
type history []snapshotHead

// readHistory reads those that a listing names. It passes over one that a running venue has since deleted.
func readHistory(disk journal.Disk, listing *journal.Listing, index int) (h history, err error) {
	for _, name := range listing.Files() {
		if of, at, ok := parseSnapshotName(name); ok && of == index {
			head, err := readSnapshotHead(disk, index, at)
			if err == nil {
				h = append(h, head)
			} else if !errors.Is(err, fs.ErrNotExist) {
				return nil, err
			}
		}
	}
	return h, nil
}

func (h history) newest() journal.Position { return h[len(h)-1].Position }

// before returns the snapshots that lie before a position.
func (h history) before(at journal.Position) history {
	if i := slices.IndexFunc(h, func(head snapshotHead) bool { return head.Position >= at }); i >= 0 {
		return h[:i]
	}
	return h
}

// with returns the history with a new snapshot, which may have replaced the newest.
func (h history) with(head snapshotHead) history { return append(h.before(head.Position), head) }

// expired returns how many of the oldest snapshots belong to days that are no longer kept.
func (h history) expired(keptDays int) (count int) {
	for i, head := range h {
		if head.Day != 0 && head.Day+keptDays <= h[len(h)-1].Day {
			count = i + 1
		}
	}
	return count
}

// isRoutine reports whether a replay from the snapshot before this one could just as well run past it.
func (h history) isRoutine(i int) bool {
	return i > 0 && h[i].Day != 0 && h[i].Day == h[i-1].Day && h[i].Settings == h[i-1].Settings && h[i].RulesVersion == h[i-1].RulesVersion
}

// prune deletes what a shard no longer needs to keep. Its journal need not be open.
func (s *Store) prune(index int) error {
	sh := s.Shards[index]
	remove := func(i int) error {
		// Each removal is synced, or a power loss could bring back a snapshot without the change of
		// settings that came after it.
		err := journal.RemoveDurably(s.disk, snapshotName(index, sh.history[i].Position))
		if err == nil {
			sh.history = slices.Delete(sh.history, i, i+1)
		}
		return err
	}
	for range sh.history.expired(s.config.Sizes.KeptDays) {
		if err := remove(0); err != nil {
			return err
		}
	}
	for i := len(sh.history) - recentSnapshots - 1; i > 0; i-- {
		if !sh.history.isRoutine(i) {
			continue
		}
		if err := remove(i); err != nil {
			return err
		}
	}
	listing, err := journal.List(s.disk)
	if err != nil {
		return err
	}
	return listing.DropBefore(journalName(index), sh.history[0].Position)
}

// fillDays works out the day of each snapshot whose head lacks it, which takes loading that snapshot.
func (h history) fillDays(disk journal.Disk) error {
	for i := range h {
		if head := &h[i]; head.Day == 0 {
			state, err := loadSnapshot(disk, head.Shard, head.Position, nil)
			if err != nil {
				return err
			}
			head.Day = dayAfter(state)
		}
	}
	return nil
}

// ofDay returns the snapshots that a day's replay runs from, and the one that ends the day, if it has ended.
func (h history) ofDay(day int) (part history, ended bool, err error) {
	first := slices.IndexFunc(h, func(head snapshotHead) bool { return head.Day == day })
	if first < 0 {
		return nil, false, fmt.Errorf("it has no day %d; it keeps days %d to %d", day, h[0].Day, h[len(h)-1].Day)
	}
	if next := slices.IndexFunc(h, func(head snapshotHead) bool { return head.Day > day }); next >= 0 {
		return h[first : next+1], true, nil
	}
	return h[first:], false, nil
}
