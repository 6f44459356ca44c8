package faultsim

import (
	"fmt"
	"slices"
	"strings"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
)

// archive is a disk that copies the shards' journals before any segment goes, so
// that the auditor can replay the whole run with no snapshot.
type archive struct {
	journal.Disk
	journals [][]record // by shard
	removed  int        // segments that held records
}

// record is one record of a shard's journal, with the positions at which it starts and ends.
type record struct {
	at, end journal.Position
	bytes   []byte
}

// Remove implements journal.Disk.
func (a *archive) Remove(name string) error {
	for i := range a.journals {
		if strings.HasPrefix(name, journalName(i)+".") && strings.HasSuffix(name, ".seg") {
			a.copyJournal(i)
		}
	}
	return a.Disk.Remove(name)
}

func journalName(index int) string { return fmt.Sprintf("shard-%d", index) }

// copyJournal trusts the disk from the journal's start on, as a crash may have
// taken back records that were copied before.
func (a *archive) copyJournal(index int) {
	listing, err := journal.List(a.Disk)
	check(err)
	in, err := journal.Inspect(listing, journalName(index))
	check(err)
	defer in.Close()
	kept := slices.DeleteFunc(a.journals[index], func(r record) bool { return r.at >= in.Start() })
	if in.Start() > 0 {
		if a.removed++; len(kept) == 0 || kept[len(kept)-1].end != in.Start() {
			fail("shard %d's journal has a gap before position %d", index, in.Start())
		}
	}
	records, err := in.Records(in.Start())
	check(err)
	for at := in.Start(); at < in.End(); at = records.Position() {
		b, _ := records.Next()
		kept = append(kept, record{at, records.Position(), slices.Clone(b)})
	}
	a.journals[index] = kept
}

// commands returns all that a shard has run.
func (a *archive) commands(index int) (all []command.Command) {
	a.copyJournal(index)
	for _, r := range a.journals[index] {
		for c, rest := command.Next(r.bytes); c != nil; c, rest = command.Next(rest) {
			all = append(all, c)
		}
	}
	return all
}
