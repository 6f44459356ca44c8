package assembly_test

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/faultsim"
	"github.com/curb/curb/internal/invariants"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/journal/fakedisk"
	"github.com/curb/curb/internal/sharedtest"
)

type files map[string][]byte

func filesOf(disk *fakedisk.Disk) files {
	all := files{}
	for _, name := range must(disk.List()) {
		all[name] = disk.Contents(name)
	}
	return all
}

func (f files) disk(without ...string) *fakedisk.Disk {
	disk := fakedisk.New(1)
	for name, contents := range f {
		if !slices.ContainsFunc(without, func(prefix string) bool { return strings.HasPrefix(name, prefix) }) {
			disk.SetContents(name, contents)
		}
	}
	return disk
}

func killedVenue(steps int) files {
	disk := fakedisk.New(1)
	must(faultsim.Populate(disk, 3, 2, steps, true))
	return filesOf(disk)
}

func TestAMissingLogOrFileIsDamageAndChangesNothing(t *testing.T) {
	sound := killedVenue(500)
	for _, prefix := range []string{"manifest", "shard-0.", "shard-1.00000001", "shard-1.0000000000", "gt-2-", "ref-3-", "inbox-1."} {
		disk := sound.disk(prefix)
		before := filesOf(disk)
		var damage *journal.DamageError
		if _, err := assembly.Open(faultsim.Config(parse(faultsim.VenueText), disk, 1, 2)); !errors.As(err, &damage) {
			t.Errorf("without %s: got %v", prefix, err)
		}
		if !maps.EqualFunc(before, filesOf(disk), bytes.Equal) {
			t.Errorf("without %s: the directory was changed", prefix)
		}
	}
}

func TestSnapshotsAndCleanStopsTrimTheInboxes(t *testing.T) {
	for name, save := range map[string]func(*assembly.Engine) error{
		"snapshot": func(e *assembly.Engine) error { return e.Snapshot(e.Settle) }, "close": (*assembly.Engine).Close,
	} {
		disk := fakedisk.New(1)
		config := faultsim.Config(parse(smallLoadVenue), disk, 1, 2)
		e := must(assembly.Open(config))
		newLoad(e, 100).run(e, 3000)
		books := faultsim.Books(e)
		must(0, save(e))
		if left := len(filesOf(disk)) - len(filesOf(filesOf(disk).disk("inbox-1."))); left > 3 {
			t.Errorf("%s: %d files of the inbox are left", name, left)
		}
		disk.PowerLoss()
		if got := faultsim.Books(must(assembly.Open(config))); got != books || got == "" {
			t.Errorf("%s: the books changed", name)
		}
	}
}

func TestTheJournaledPathAllocatesNothing(t *testing.T) {
	if invariants.Enabled {
		t.Skip("the audit allocates")
	}
	dir := must(journal.OpenDir(t.TempDir()))
	defer dir.Close()
	config := faultsim.Config(parse(loadVenue), dir, 1, 2)
	config.Sizes, config.Serial = assembly.Sizes{}, false
	e := must(assembly.Open(config))
	defer e.Abandon()
	l := newLoad(e, 100)
	l.run(e, 500)
	l.queue(5000)
	before := e.Workers[0].Applied()
	allocations := testing.AllocsPerRun(100, func() {
		l.pipe.Deliver(2000)
		e.Loops[0].Send()
		e.Workers[0].Step()
		e.Workers[1].Step()
		e.Loops[0].Step()
		must(0, e.Commit())
	})
	if ran := e.Workers[0].Applied() - before; allocations != 0 || ran < 500 {
		t.Errorf("%v allocations a batch, in %d commands", allocations, ran)
	}
}

// FuzzRecovery changes a record, or a snapshot's state, under a sound checksum, as
// only a bug could. A start may refuse the directory, but must not panic or hang.
func FuzzRecovery(f *testing.F) {
	sharedtest.HurryFuzzing(f)
	sound, v := killedVenue(250), parse(faultsim.VenueText)
	listing := must(journal.List(sound.disk()))
	logs := listing.Logs()
	snapshots := slices.DeleteFunc(slices.Clone(listing.Files()), func(name string) bool { return !strings.HasSuffix(name, ".snapshot") })
	for target := range len(logs) + len(snapshots) {
		for _, at := range []uint16{0, 2, 4, 6, 8, 16, 28, 30, 36} {
			f.Add(uint8(target), uint16(target%3), at, []byte{1})
		}
	}
	f.Fuzz(func(t *testing.T, target uint8, record, at uint16, change []byte) {
		mutate := func(b []byte) {
			for i, x := range change {
				b[(int(at)+i)%len(b)] ^= x
			}
		}
		var disk *fakedisk.Disk
		if n := int(target) % (len(logs) + len(snapshots)); n < len(logs) {
			disk = sound.disk(logs[n] + ".")
			for _, name := range snapshots {
				disk.SetContents(name, sound[name])
			}
			rewriteLog(must(journal.Inspect(listing, logs[n])), disk, logs[n], int(record), mutate)
		} else {
			disk = sound.disk()
			contents := must(journal.ReadFile(disk, snapshots[n-len(logs)]))
			mutate(contents[bytes.IndexByte(contents, '\n')+1:])
			must(0, journal.WriteFile(disk, snapshots[n-len(logs)], func(w io.Writer) error { _, err := w.Write(contents); return err }))
		}
		e, err := assembly.Open(faultsim.Config(v, disk, 1, 2))
		if err != nil {
			return
		}
		if err := e.Close(); err != nil {
			t.Fatalf("it opened, and cannot close: %v", err)
		}
	})
}

func rewriteLog(from *journal.Inspection, disk journal.Disk, name string, changed int, mutate func([]byte)) {
	defer from.Close()
	var all [][]byte
	records := must(from.Records(from.Start()))
	for record, ok := records.Next(); ok; record, ok = records.Next() {
		all = append(all, bytes.Clone(record))
	}
	if len(all) > 0 {
		mutate(all[changed%len(all)])
	}
	log := must(journal.Create(disk, name, from.Start(), journal.Options{FirstSegment: int(from.End()) + 4096}))
	for _, record := range all {
		log.Commit(copy(log.Reserve(len(record)), record))
	}
	must(0, log.Abandon())
}
