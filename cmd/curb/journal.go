package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"text/tabwriter"
	"time"

	"github.com/curb/curb/internal/scenario/dump"
	"github.com/curb/curb/internal/store"
)

type journalCommand struct {
	Days   journalDaysCommand   `cmd:"" help:"List the days that a data directory keeps."`
	Verify journalVerifyCommand `cmd:"" help:"Check every file and replay the journal. Damage is named by file and offset."`
	Dump   journalDumpCommand   `cmd:"" help:"Print the journal as a scenario for curb run."`
}

func (journalCommand) Help() string {
	return "None of these changes anything. A day that has ended can be read while the venue runs; for the present day, stop it first. See docs/audit.md."
}

type journalDaysCommand struct {
	Dir string `arg:"" help:"A data directory."`
}

func (f *journalDaysCommand) Run(c *console) error {
	days, err := store.Days(f.Dir)
	if err != nil {
		return err
	}
	stamp := func(t time.Time) string {
		if t.IsZero() {
			return "-"
		}
		return t.UTC().Format(time.RFC3339)
	}
	table := tabwriter.NewWriter(c.out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "day\tfrom\tto\tjournal bytes")
	for i, day := range days {
		if i == len(days)-1 {
			fmt.Fprintf(table, "%d\t%s\tnow\t-\n", day.Number, stamp(day.Began))
		} else {
			fmt.Fprintf(table, "%d\t%s\t%s\t%d\n", day.Number, stamp(day.Began), stamp(day.Ended), day.Bytes)
		}
	}
	return table.Flush()
}

// journalChoice is the part of a directory that a command reads.
type journalChoice struct {
	Dir string `arg:"" help:"A data directory."`
	Day *int   `placeholder:"N" help:"Read only this day, as curb journal days numbers it. By default, all that are kept."`
}

func (f *journalChoice) read(look func(*store.Survey) error) error {
	switch {
	case f.Day == nil:
		return store.ReadDay(f.Dir, store.AllDays, look)
	case *f.Day < 1:
		return errors.New("--day counts from 1; curb journal days lists them")
	}
	return store.ReadDay(f.Dir, *f.Day, look)
}

type journalVerifyCommand struct{ journalChoice }

func (f *journalVerifyCommand) Run(c *console) error {
	return f.read(func(survey *store.Survey) error { return survey.Verify(c.out) })
}

type journalDumpCommand struct{ journalChoice }

func (f *journalDumpCommand) Run(ctx context.Context, c *console) error {
	// Most of the heap is the shards' tables, which cost the collector nothing to scan. At Go's usual
	// pace the garbage of printing would grow as large as they are, and crowd out the next snapshot.
	const garbagePercent = 10
	defer debug.SetGCPercent(debug.SetGCPercent(garbagePercent))
	return f.read(func(survey *store.Survey) error { return dump.Dump(survey, interruptible{ctx, c.out}) })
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
