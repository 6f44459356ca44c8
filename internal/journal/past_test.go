package journal_test

import (
	"slices"
	"syscall"
	"testing"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/journal/fakedisk"
)

// numbered appends records that each hold their own position, and returns those positions and the end.
func numbered(t *testing.T, log *journal.Log, count int) (positions []journal.Position) {
	t.Helper()
	for range count {
		at := log.End()
		for log.Reserve(100) == nil {
			check(t, log.Maintain())
		}
		record := log.Reserve(100)
		for i := range record {
			record[i] = byte(at/8) | 1
		}
		log.Commit(len(record))
		positions = append(positions, at)
	}
	return append(positions, log.End())
}

func list(t *testing.T, disk journal.Disk) *journal.Listing {
	t.Helper()
	listing, err := journal.List(disk)
	check(t, err)
	return listing
}

func TestScanReadsAnyStretchAndFindsItsDamage(t *testing.T) {
	disk := fakedisk.New(1)
	log := create(t, disk, small)
	at := numbered(t, log, 60)
	check(t, log.Close())
	for from := range at {
		for _, to := range []int{from, min(from+1, 60), 60} {
			next := from
			check(t, list(t, disk).Scan("log", at[from], at[to], func(record []byte) string {
				if next++; record[0] != byte(at[next-1]/8)|1 {
					return "it is another record"
				}
				return ""
			}))
			if next != to {
				t.Fatalf("a scan of records %d to %d stopped at %d", from, to, next)
			}
		}
	}
	scan := func() error { return list(t, disk).Scan("log", 0, at[60], func([]byte) string { return "" }) }
	const file = "log.00000002.seg"
	contents := disk.Contents(file)
	contents[segmentHeaderBytes+130] ^= 1
	disk.SetContents(file, contents)
	if offset := wantDamage(t, scan(), file); offset != segmentHeaderBytes+112 {
		t.Errorf("the damage is put at offset %d", offset)
	}
	check(t, disk.Remove(file))
	wantDamage(t, scan(), file)
}

func TestRewindCanBeCutShortAndRunAgain(t *testing.T) {
	for seed := range 200 {
		disk := fakedisk.New(uint64(seed))
		log := create(t, disk, small)
		at := numbered(t, log, 60)[seed%61]
		check(t, log.Close())
		disk.CrashAt(1 + seed%11)
		fakedisk.Run(func() { check(t, list(t, disk).Rewind("log", at)) })
		disk.PowerLoss()
		check(t, list(t, disk).Rewind("log", at))
		disk.PowerLoss()
		in, err := inspect(t, disk)
		if check(t, err); in.End() != at {
			t.Fatalf("seed %d: the log ends at %d, not %d", seed, in.End(), at)
		}
		_, err = in.Open(at, small)
		check(t, err)
	}
}

func TestOldSegmentsGoWhileTheLogIsOpen(t *testing.T) {
	disk := fakedisk.New(1)
	log := create(t, disk, small)
	at := numbered(t, log, 60)
	before := names(t, disk)
	if check(t, list(t, disk).DropBefore("log", at[50])); !slices.Equal(names(t, disk), before) {
		t.Fatal("segments went before any later one was durable")
	}
	check(t, log.Sync(at[60]))
	log.MarkDurable(at[60])
	if check(t, log.UnmapBefore(at[50])); log.Start() == 0 || !slices.Equal(names(t, disk), before) {
		t.Fatalf("the log starts at %d, and has the files %v", log.Start(), names(t, disk))
	}
	check(t, list(t, disk).DropBefore("log", at[50]))
	disk.PowerLoss()
	in, err := inspect(t, disk)
	if check(t, err); in.Start() != log.Start() || in.End() != at[60] {
		t.Errorf("the log runs from %d to %d", in.Start(), in.End())
	}
}

func TestAnOpenWritesAgainWhatAFailedSyncDropped(t *testing.T) {
	for durable := range 20 {
		disk := fakedisk.New(1)
		log := create(t, disk, small)
		at := numbered(t, log, 30)
		check(t, log.Sync(at[durable]))
		log.MarkDurable(at[durable])
		disk.FailNextSync(true)
		wantError(t, log.Sync(at[30]), syscall.EIO)
		disk.Kill()

		in, err := inspect(t, disk)
		check(t, err)
		log, err = in.Open(in.End(), small)
		check(t, err)
		log.MarkDurable(log.End())
		disk.PowerLoss()
		in, err = inspect(t, disk)
		if check(t, err); in.End() != at[30] {
			t.Fatalf("the log ends at %d, although %d was durable", in.End(), at[30])
		}
	}
}
