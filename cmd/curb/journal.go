package main

import (
	"context"
	"io"
	"runtime/debug"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/scenario/dump"
	"github.com/curb/curb/internal/store"
)

type journalCommand struct {
	Verify journalVerifyCommand `cmd:"" help:"Check every file and replay the journal. Damage is named by file and offset."`
	Dump   journalDumpCommand   `cmd:"" help:"Print the journal as a scenario for curb run."`
}

func (journalCommand) Help() string {
	return "Both read the directory of a venue that is not running, and change nothing. See docs/audit.md and docs/durability.md."
}

type journalVerifyCommand struct {
	Dir string `arg:"" help:"A data directory."`
}

func (f *journalVerifyCommand) Run(c *console) error {
	return store.Read(f.Dir, func(disk journal.Disk) error { return store.Verify(disk, c.out) })
}

type journalDumpCommand struct {
	Dir string `arg:"" help:"A data directory."`
}

func (f *journalDumpCommand) Run(ctx context.Context, c *console) error {
	// Most of the heap is the shards' tables, which cost the collector nothing to scan. At Go's usual
	// pace the garbage of printing would grow as large as they are, and crowd out the next snapshot.
	const garbagePercent = 10
	defer debug.SetGCPercent(debug.SetGCPercent(garbagePercent))
	return store.Read(f.Dir, func(disk journal.Disk) error {
		survey, err := store.Inspect(disk)
		if err != nil {
			return err
		}
		defer survey.Close()
		return dump.Dump(survey, interruptible{ctx, c.out})
	})
}

// interruptible fails once its context has ended, so that the first signal stops a long dump.
type interruptible struct {
	ctx context.Context
	out io.Writer
}

func (w interruptible) Write(p []byte) (int, error) {
	if err := context.Cause(w.ctx); err != nil {
		return 0, err
	}
	return w.out.Write(p)
}
