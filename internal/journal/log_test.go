package journal_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/journal/fakedisk"
)

func TestCloseAndContinue(t *testing.T) {
	eachDisk(t, func(t *testing.T, disk journal.Disk) {
		log := create(t, disk, small)
		want := append(addMany(t, log, 40), record(0, journal.MaxRecordBytes))
		add(t, log, want[40])
		check(t, log.Maintain())
		var files []int
		for _, count := range []int{5, 0, 0, 0} {
			wantRecords(t, live(t, log), want)
			check(t, log.Close())
			files = append(files, len(names(t, disk)))
			in, err := inspect(t, disk)
			check(t, err)
			if in.Torn() != nil || in.Durable() != log.End() {
				t.Fatalf("torn %v; mark %d, want %d", in.Torn(), in.Durable(), log.End())
			}
			wantRecords(t, stored(t, in), want)
			log, err = in.Open(in.End(), small)
			check(t, err)
			want = append(want, addMany(t, log, count)...)
		}
		if files[2] != files[3] {
			t.Fatalf("idle restarts add files: %v", files)
		}
		check(t, log.Close())
		reader := log.Reader(0)
		_, err := reader.Next()
		wantError(t, err, journal.ErrClosed)
	})
}

func TestAnUnhurriedLogHoldsTheSameRecords(t *testing.T) {
	eachDisk(t, func(t *testing.T, disk journal.Disk) {
		log := create(t, disk, journal.Options{FirstSegment: 4 << 20, Unhurried: true})
		want := addMany(t, log, 100)
		check(t, log.Close())
		in, err := inspect(t, disk)
		check(t, err)
		wantRecords(t, stored(t, in), want)
		check(t, in.Close())
	})
}

func TestALateReplicaGetsTheSamePositions(t *testing.T) {
	disk := fakedisk.New(1)
	log := create(t, disk, small)
	addMany(t, log, 7)
	reader := log.Reader(log.End())
	replica, err := journal.Create(disk, "replica.1", log.End(), journal.Options{})
	check(t, err)
	for range addMany(t, log, 50) {
		payload, err := reader.Next()
		check(t, err)
		if end := add(t, replica, payload); end != reader.Position() {
			t.Fatalf("replica at %d, primary at %d", end, reader.Position())
		}
	}
	listing, err := journal.List(disk)
	check(t, err)
	if !slices.Equal(listing.Logs(), []string{"log", "replica.1"}) {
		t.Fatal(listing.Logs())
	}
}

func TestRefusals(t *testing.T) {
	disk := fakedisk.New(1)
	log := create(t, disk, small)
	_, err := journal.Create(disk, "log", 0, small)
	wantError(t, err, fs.ErrExist)
	_, err = journal.Create(disk, "odd", 4, small)
	wantError(t, err, journal.ErrPosition)
	for _, name := range []string{"", "a/b", "..", "a.seg", "a.tmp"} {
		if _, err := journal.Create(disk, name, 0, small); err == nil {
			t.Errorf("name %q was accepted", name)
		}
	}
	add(t, log, record(0, 100))
	reader := log.Reader(16)
	_, err = reader.Next()
	wantError(t, err, journal.ErrPosition)
}

func TestDiskFullThenFreed(t *testing.T) {
	disk, wakes := fakedisk.New(1), 0
	log := create(t, disk, journal.Options{FirstSegment: 1024, Wake: func() { wakes++ }})
	disk.SetFull(true)
	var want [][]byte
	for space := log.Reserve(100); space != nil; space = log.Reserve(100) {
		want = append(want, record(len(want), 100))
		log.Commit(copy(space, want[len(want)-1]))
	}
	wantError(t, log.Maintain(), syscall.ENOSPC)
	wantError(t, writeFile(disk, nil), syscall.ENOSPC)
	if log.Reserve(100) != nil || log.Stalls().NoRoom != 2 || wakes != 2 {
		t.Fatalf("%d stalls and %d wakes; want 2 stalls, and wakes at half full and full", log.Stalls().NoRoom, wakes)
	}
	disk.SetFull(false)
	want = append(want, addMany(t, log, 5)...)
	wantRecords(t, live(t, log), want)
}

func TestAPromptKeeperPreventsStalls(t *testing.T) {
	woken := false
	log := create(t, fakedisk.New(1), journal.Options{FirstSegment: 1024, MaxSegment: 64 << 10, Wake: func() { woken = true }})
	for i := range 3000 {
		if add(t, log, record(i, i%400)); woken {
			woken = false
			check(t, log.Maintain())
		}
	}
	if log.Stalls().NoRoom != 0 {
		t.Fatalf("%d stalls", log.Stalls().NoRoom)
	}
}

func TestDropBefore(t *testing.T) {
	eachDisk(t, func(t *testing.T, disk journal.Disk) {
		log := create(t, disk, small)
		addMany(t, log, 40)
		idle, p := log.Reader(0), log.End()
		addMany(t, log, 40)
		if check(t, log.DropBefore(p)); log.Start() != 0 {
			t.Fatal("dropped before anything was durable")
		}
		syncAll(t, log)
		if check(t, log.DropBefore(p)); log.Start() > p || p-log.Start() > 2048 {
			t.Fatalf("start %d after dropping before %d", log.Start(), p)
		}
		_, err := idle.Next()
		wantError(t, err, journal.ErrDropped)
		check(t, log.Close())
		in, err := inspect(t, disk)
		check(t, err)
		_, err = in.Records(0)
		wantError(t, err, journal.ErrDropped)
		check(t, in.Close())
	})
}

func TestNoAllocationAcrossARoll(t *testing.T) {
	const runs = 8
	disk := realDir(t)
	var logs []*journal.Log
	for i := range runs + 1 {
		log, err := journal.Create(disk, string(rune('a'+i)), 0, journal.Options{FirstSegment: 4096, Wake: func() {}})
		check(t, err)
		add(t, log, record(0, 3000))
		check(t, log.Maintain())
		logs = append(logs, log)
		defer log.Close()
	}
	allocations := testing.AllocsPerRun(runs, func() {
		log := logs[0]
		logs = logs[1:]
		reader := log.Reader(log.End())
		for log.Reserve(150) != nil {
			log.Commit(150)
			if _, err := reader.Next(); err != nil {
				t.Fatal(err)
			}
		}
		if log.End() < 4*4096 {
			t.Fatal("the log did not roll")
		}
	})
	if allocations != 0 {
		t.Fatalf("%v allocations", allocations)
	}
}

// background repeats each step on a goroutine of its own until stop is called.
func background(t *testing.T, steps ...func() error) (stop func()) {
	var done atomic.Bool
	var group sync.WaitGroup
	for _, step := range steps {
		group.Go(func() {
			for !done.Load() {
				if err := step(); err != nil {
					t.Error(err)
					return
				}
				runtime.Gosched()
			}
		})
	}
	return func() { done.Store(true); group.Wait() }
}

func syncStep(log *journal.Log) func() error {
	return func() error {
		end := log.End()
		log.WriteOut(end)
		err := log.Sync(end)
		if err == nil {
			log.MarkDurable(end)
		}
		return err
	}
}

// addByPosition appends a record that readAll can check from its position alone.
func addByPosition(t *testing.T, log *journal.Log) {
	payload := record(int(log.End()), 500)
	for !t.Failed() {
		if space := log.Reserve(len(payload)); space != nil {
			log.Commit(copy(space, payload))
			return
		}
		runtime.Gosched()
	}
}

func readAll(reader *journal.Reader) error {
	for {
		p := reader.Position()
		payload, err := reader.Next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case !bytes.Equal(payload, record(int(p), 500)):
			return errors.New("wrong payload")
		}
	}
}

func TestWriterKeeperSyncerAndReaderAtOnce(t *testing.T) {
	log := create(t, realDir(t), journal.Options{FirstSegment: 4096, MaxSegment: 128 << 10})
	reader := log.Reader(0)
	follow := func() error { return errors.Join(readAll(&reader), log.DropBefore(reader.Position())) }
	stop := background(t, log.Maintain, syncStep(log), follow)
	for range 3000 {
		addByPosition(t, log)
	}
	stop()
	syncAll(t, log)
	if check(t, follow()); reader.Position() != log.End() || log.End()-log.Start() > 128<<10 {
		t.Fatalf("reader at %d, log from %d to %d", reader.Position(), log.Start(), log.End())
	}
	check(t, log.Close())
}

func TestRetainBoundsAVolatileLog(t *testing.T) {
	const retainBytes = 20_000
	disk := journal.NewVolatile()
	log := create(t, disk, journal.Options{FirstSegment: 8192, MaxSegment: 8192, Retain: retainBytes})
	stop := background(t, log.Maintain, syncStep(log))
	for range 1000 {
		addByPosition(t, log)
		reader := log.Reader(log.Start())
		if err := readAll(&reader); err != nil && !errors.Is(err, journal.ErrDropped) {
			t.Error(err)
		}
	}
	stop()
	check(t, log.Maintain())
	if kept, files := log.End()-log.Start(), names(t, disk); kept < retainBytes || kept > retainBytes+8192 || len(files) > 8 {
		t.Fatalf("kept %d bytes in %d files", kept, len(files))
	}
	check(t, errors.Join(log.Close(), disk.Close()))
}
