package journal_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/journal/fakedisk"
)

// crashRun drives one log through many lives and remembers what was promised.
type crashRun struct {
	t       *testing.T
	random  *rand.Rand
	disk    *fakedisk.Disk
	log     *journal.Log
	written map[journal.Position][]byte

	created  bool
	synced   journal.Position // must survive a power loss
	promised journal.Position // must survive the crash that happened
	limit    journal.Position // nothing may be found after it
	dropped  journal.Position
}

func (r *crashRun) restart() {
	in, err := inspect(r.t, r.disk)
	if errors.Is(err, fs.ErrNotExist) && !r.created {
		r.log, r.created = create(r.t, r.disk, small), true
		return
	}
	check(r.t, err)
	if in.End() < r.promised || in.End() > r.limit || in.Start() > r.dropped {
		r.t.Fatalf("recovered %d to %d; want a start by %d and an end from %d to %d",
			in.Start(), in.End(), r.dropped, r.promised, r.limit)
	}
	cuts := []journal.Position{in.End()}
	p := in.Start()
	for _, payload := range stored(r.t, in) {
		if want, ok := r.written[p]; !ok || !bytes.Equal(payload, want) {
			r.t.Fatalf("the record at %d is not the one written", p)
		}
		if p >= in.Durable() && r.random.IntN(8) == 0 {
			cuts = append(cuts, p)
		}
		p = p.After(len(payload))
	}
	cut := cuts[r.random.IntN(len(cuts))]
	r.promised, r.synced = cut, min(r.synced, cut)
	r.log, err = in.Open(cut, small)
	check(r.t, err)
	r.synced, r.limit, r.created = cut, cut, true
}

func (r *crashRun) step() {
	switch n := r.random.IntN(100); {
	case n < 75:
		payload := make([]byte, r.random.IntN([]int{20, 300, 1500}[n%3]))
		for i := range payload {
			payload[i] = byte(r.random.IntN(4) * r.random.IntN(64))
		}
		if space := r.log.Reserve(len(payload) + r.random.IntN(100)); space != nil && n > 2 {
			r.written[r.log.End()], r.limit = payload, r.log.End().After(len(payload))
			r.promised = r.log.Commit(copy(space, payload))
		}
	case n < 90:
		check(r.t, r.log.Maintain())
	case n < 94:
		check(r.t, r.log.Sync(r.log.End()))
		r.synced = r.log.End()
	case n < 97:
		r.log.MarkDurable(r.synced)
	case n < 99:
		p := journal.Position(r.random.Uint64N(uint64(r.log.End()) + 1))
		r.dropped = max(r.dropped, p)
		check(r.t, r.log.DropBefore(p))
	default:
		check(r.t, r.log.Close())
		r.synced = r.promised
		r.restart()
	}
}

func runCrashes(t *testing.T, seed uint64) *fakedisk.Disk {
	r := &crashRun{
		t: t, random: rand.New(rand.NewPCG(seed, 1)), disk: fakedisk.New(seed),
		written: map[journal.Position][]byte{},
	}
	for range 25 {
		// The short fuse burns out during recovery.
		r.disk.CrashAt(1 + r.random.IntN([]int{12, 100}[r.random.IntN(2)]))
		fakedisk.Run(func() {
			for r.restart(); ; {
				r.step()
			}
		})
		if r.random.IntN(2) == 0 {
			r.disk.Kill()
		} else {
			r.disk.PowerLoss()
			r.promised = r.synced
		}
	}
	r.restart()
	return r.disk
}

func TestCrashesLeaveAPrefixWithEveryPromisedRecord(t *testing.T) {
	for seed := range uint64(300) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { runCrashes(t, seed) })
	}
}

func image(t testing.TB, disk *fakedisk.Disk) map[string][]byte {
	files := map[string][]byte{}
	for _, name := range names(t, disk) {
		files[name] = disk.Contents(name)
	}
	return files
}

func TestASeedRepeats(t *testing.T) {
	if !reflect.DeepEqual(image(t, runCrashes(t, 7)), image(t, runCrashes(t, 7))) {
		t.Fatal("one seed gave two disks")
	}
}

func TestAKillAndThenAPowerLossInRecovery(t *testing.T) {
	for seed := range 2000 {
		disk := fakedisk.New(uint64(seed))
		addMany(t, create(t, disk, small), 30)
		for _, fuse := range []int{1 + seed%4, 1 + seed/4%4} {
			disk.Kill()
			in, err := inspect(t, disk)
			check(t, err)
			disk.CrashAt(fuse)
			fakedisk.Run(func() {
				_, err := in.Open(0, small)
				check(t, err)
			})
		}
		disk.PowerLoss()
		_, err := inspect(t, disk)
		check(t, err)
	}
}

func TestPowerLossTakesUnsyncedRecords(t *testing.T) {
	var kept []int
	for seed := range uint64(40) {
		disk := fakedisk.New(seed)
		addMany(t, create(t, disk, small), 30)
		disk.PowerLoss()
		in, err := inspect(t, disk)
		check(t, err)
		kept = append(kept, len(stored(t, in)))
	}
	if slices.Min(kept) != 0 || slices.Max(kept) != 30 {
		t.Fatalf("records kept: %v; want both none and all", kept)
	}
}

func writeFile(disk journal.Disk, contents []byte) error {
	return journal.WriteFile(disk, "snapshot", func(w io.Writer) error {
		_, err := w.Write(contents)
		return err
	})
}

func TestAWholeFileIsOldOrNewAfterACrash(t *testing.T) {
	before, after := record(1, 900), record(2, 70_000)
	for seed := range 90 {
		disk := fakedisk.New(uint64(seed))
		check(t, writeFile(disk, before))
		disk.CrashAt(1 + seed%9)
		crashed := fakedisk.Run(func() { check(t, writeFile(disk, after)) })
		disk.PowerLoss()
		got, err := journal.ReadFile(disk, "snapshot")
		check(t, err)
		if !bytes.Equal(got, after) && (!crashed || !bytes.Equal(got, before)) {
			t.Fatalf("seed %d: read %d wrong bytes", seed, len(got))
		}
		listing, err := journal.List(disk)
		check(t, err)
		if all := slices.DeleteFunc(names(t, disk), journal.IsTemporary); len(all) != 1 || !slices.Equal(all, listing.Files()) {
			t.Fatalf("seed %d: files left: %v", seed, all)
		}
	}
}
