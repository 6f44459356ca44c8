package store

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"slices"

	"github.com/curb/curb/internal/journal"
)

// A standby's directory is filled again whenever it loads a base. This file decides what becomes of the
// files that it had. It deletes only what the cluster is about to send again. Any other history is moved
// into a subdirectory, and a file that curb did not make is left alone.

// markOf returns the contents of the marker file. That file says that the directory holds nothing but
// what came from one cluster's log. It is not the bare origin, which is what a release wrote that let the
// marker outlive a run outside the cluster.
func markOf(origin string) string { return "only a copy of " + origin }

// MarkAsCopy makes a directory ready for NewCopy, from the cluster with a given origin.
func MarkAsCopy(disk journal.Disk, origin string, log *slog.Logger) error {
	if marked, err := journal.ReadFile(disk, markerFile); err == nil && string(marked) == markOf(origin) {
		return nil
	}
	if err := setAside(disk, isOwnFile, log, "the data directory may differ from the cluster's, so its files were set aside"); err != nil {
		return err
	}
	return journal.WriteFile(disk, markerFile, func(w io.Writer) error {
		_, err := io.WriteString(w, markOf(origin))
		return err
	})
}

// dropMarker comes before the first write of a venue that is about to make history of its own.
func dropMarker(disk journal.Disk) error {
	_, err := journal.ReadFile(disk, markerFile)
	if _, foreign := errors.AsType[*journal.DamageError](err); foreign || errors.Is(err, fs.ErrNotExist) {
		// A killed start may have removed it and not yet synced.
		return disk.SyncDir()
	} else if err != nil {
		return err
	}
	return journal.RemoveDurably(disk, markerFile)
}

func setAside(disk journal.Disk, moves func(name string) bool, log *slog.Logger, warning string) error {
	names, err := disk.List()
	if names = slices.DeleteFunc(names, func(name string) bool { return !moves(name) }); err != nil || len(names) == 0 {
		return err
	}
	dir, ok := disk.(*journal.Dir)
	if !ok {
		return errors.New("the directory holds other history, and has no place to set it aside")
	}
	path, err := dir.SetAside(names)
	if err != nil {
		return fmt.Errorf("set the data directory's files aside: %w", err)
	}
	log.Warn(warning, "in", path)
	return nil
}

// makeRoom clears the directory for a base whose snapshots are at the given positions. Each journal that
// was there is kept up to that position, so that a standby has the same past days as its primary.
func (c *Copy) makeRoom(starts []journal.Position) error {
	listing, err := journal.List(c.disk)
	if err != nil {
		return err
	}
	kept := map[string]bool{markerFile: true}
	pasts, joined := c.findPasts(listing, starts)
	if !joined {
		return setAside(c.disk, func(name string) bool { return isOwnFile(name) && !kept[name] }, c.config.Log,
			"this standby has missed part of the journal, so the part before that was set aside")
	}
	// Without its manifest, the directory is no venue until the copy is complete.
	if err := journal.RemoveDurably(c.disk, manifestFile); err != nil {
		return err
	}
	for i, past := range pasts {
		for _, head := range past {
			kept[snapshotName(i, head.Position)] = true
		}
		if c.Shards[i].history = past; len(past) > 0 {
			for _, name := range listing.SegmentFiles(journalName(i)) {
				kept[name] = true
			}
		}
	}
	if err := removeFiles(c.disk, func(name string) bool { return isOwnFile(name) && !kept[name] }); err != nil {
		return err
	}
	err = c.disk.SyncDir()
	for i, past := range pasts {
		if err == nil && len(past) > 0 {
			err = listing.Rewind(journalName(i), starts[i])
		}
	}
	return err
}

// findPasts returns each shard's snapshots from before its start, and whether the journals lead from
// those to the starts.
func (c *Copy) findPasts(listing *journal.Listing, starts []journal.Position) (pasts []history, joined bool) {
	for i, start := range starts {
		all, err := readHistory(c.disk, listing, i)
		past := all.before(start)
		if err == nil && len(past) > 0 {
			from := past.newest()
			if len(all) > len(past) && all[len(past)].Position == start {
				from = start // it has been there, so there is nothing to read
			}
			err = listing.Scan(journalName(i), from, start, func([]byte) string { return "" })
		}
		if err != nil {
			return nil, false
		}
		pasts = append(pasts, past)
	}
	return pasts, true
}

// continueJournal opens a shard's journal at the start of a base, after whatever makeRoom has kept.
func (c *Copy) continueJournal(index int, start journal.Position) (*journal.Log, error) {
	name := journalName(index)
	listing, err := journal.List(c.disk)
	if err != nil {
		return nil, err
	}
	if !listing.HasLog(name) {
		return journal.Create(c.disk, name, start, c.journalOptions())
	}
	if listing, err = listing.Since(name, start); err != nil {
		return nil, err
	}
	found, err := journal.Inspect(listing, name)
	if err != nil {
		return nil, err
	}
	return found.Open(start, c.journalOptions())
}
