package main

import (
	"fmt"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/scenario/dump"
	"github.com/curb/curb/internal/store"
)

type journalCommand struct {
	Verify journalVerifyCommand `cmd:"" help:"Check every file and replay the journal. Damage is named by file and offset."`
	Dump   journalDumpCommand   `cmd:"" help:"Print the journal as a scenario for curb run."`
}

func (journalCommand) Help() string {
	return "Both read the directory of a venue that is not running, and change nothing. See docs/durability.md."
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

func (f *journalDumpCommand) Run(c *console) error {
	return store.Read(f.Dir, func(disk journal.Disk) error {
		survey, err := store.Inspect(disk)
		if err != nil {
			return err
		}
		defer survey.Close()
		differences, err := dump.Dump(survey, c.out)
		if differences > 0 {
			fmt.Fprintf(c.err, "curb: %d commands play differently in a scenario than they did in the venue; search it for DIFFERS\n", differences)
		}
		return err
	})
}
