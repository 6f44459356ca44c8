// Package fakedisk is a journal.Disk for simulation. It fills up, fails a sync, crashes at a
// chosen write and loses unsynced data, all as its seed decides.
package fakedisk

import (
	"cmp"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"syscall"

	"github.com/curb/curb/internal/journal"
)

// Crash is the value with which a write panics when CrashAt has chosen it.
type Crash struct {
	Write     int // the value of Writes
	Operation string
}

func (c Crash) Error() string {
	return fmt.Sprintf("simulated crash at write %d (%s)", c.Write, c.Operation)
}

// Run calls f and reports whether it ended in a Crash. Other panics pass through.
func Run(f func()) (crashed bool) {
	defer func() {
		if r := recover(); r != nil {
			if _, crashed = r.(Crash); !crashed {
				panic(r)
			}
		}
	}()
	f()
	return false
}

// Disk is a simulated directory, for one goroutine. After a Crash, call Kill or
// PowerLoss and forget every log that was open.
type Disk struct {
	random  *rand.Rand
	files   map[string]*file // as the process sees them
	durable map[string]*file // as of the last SyncDir
	pending []nameChange     // since then

	writes, crashAt int
	crash           *Crash
	full, failsSync bool
	life            int // counts restarts, to catch mappings of a dead process
}

// nameChange is a creation (no from), a removal (no to) or a rename.
type nameChange struct {
	from, to string
	file     *file
}

func (c nameChange) apply(files map[string]*file) {
	if files[c.from] == c.file {
		delete(files, c.from)
	}
	if c.to != "" {
		files[c.to] = c.file
	}
}

// New returns an empty disk. Equal seeds and calls give equal results.
func New(seed uint64) *Disk {
	return &Disk{random: rand.New(rand.NewPCG(seed, 0)), files: map[string]*file{}, durable: map[string]*file{}}
}

// SetFull makes creating and growing files fail with ENOSPC, or work again.
func (d *Disk) SetFull(full bool) { d.full = full }

// FailNextSync makes the next sync of a file fail with EIO, or work after all. What that sync should have
// written stays readable until a power loss, and later syncs pass without writing it.
func (d *Disk) FailNextSync(fail bool) { d.failsSync = fail }

// Writes counts record commits, streamed writes, creations, removals, renames,
// truncations and syncs.
func (d *Disk) Writes() int { return d.writes }

// CrashAt makes the nth write from now panic with a Crash, after doing none,
// part or all of its work. 1 is the next write and 0 is never.
func (d *Disk) CrashAt(n int) { d.crashAt = d.writes + n }

// Kill ends the process. Every written byte stays, and what was unsynced still is.
func (d *Disk) Kill() {
	d.crash, d.crashAt = nil, 0
	d.life++
	for _, f := range d.files {
		f.detach()
	}
}

// PowerLoss ends the process and keeps what was synced, with a random choice of
// the unsynced name changes, sizes and sector states.
func (d *Disk) PowerLoss() {
	d.Kill()
	// Some losses take nearly everything and some nearly nothing.
	keepPercent := []int{0, 50, 90, 99}[d.random.IntN(4)]
	keep := func() bool { return d.random.IntN(100) < keepPercent }
	for _, change := range d.pending {
		if keep() {
			change.apply(d.durable)
		}
	}
	d.files, d.pending = map[string]*file{}, nil
	for _, name := range slices.Sorted(maps.Keys(d.durable)) {
		d.files[name] = d.durable[name].survivor(d.random, keep)
	}
	d.durable = maps.Clone(d.files)
}

// write counts one write of the given number of steps, and has do perform all
// of them or, in a crash, the first few.
func (d *Disk) write(operation string, steps int, do func(steps int)) {
	if d.crash != nil {
		panic(*d.crash) // Deferred calls of a dead process must change nothing.
	}
	if d.writes++; d.writes != d.crashAt {
		do(steps)
		return
	}
	do(d.random.IntN(steps + 1))
	d.crash = &Crash{Write: d.writes, Operation: operation}
	panic(*d.crash)
}

// writeWhole is a write that happens entirely or not at all.
func (d *Disk) writeWhole(operation string, do func()) {
	d.write(operation, 1, func(steps int) {
		if steps == 1 {
			do()
		}
	})
}

func (d *Disk) changeName(operation string, change nameChange) {
	d.writeWhole(operation, func() {
		change.apply(d.files)
		d.pending = append(d.pending, change)
	})
}

func (d *Disk) with(name string, do func(*file)) error {
	f := d.files[name]
	if f == nil {
		return &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	do(f)
	return nil
}

func (d *Disk) create(name string, sizeBytes int) (*handle, error) {
	if d.full {
		return nil, &fs.PathError{Op: "create", Path: name, Err: syscall.ENOSPC}
	}
	f := &file{data: make([]byte, sizeBytes), history: map[int][]sector{}}
	d.changeName("create "+name, nameChange{to: name, file: f})
	return d.open(f), nil
}

// List implements journal.Disk.
func (d *Disk) List() ([]string, error) { return slices.Sorted(maps.Keys(d.files)), nil }

// Create implements journal.Disk.
func (d *Disk) Create(name string) (io.WriteCloser, error) {
	h, err := d.create(name, 0)
	if err != nil {
		return nil, err
	}
	return h, nil
}

// Allocate implements journal.Disk.
func (d *Disk) Allocate(name string, sizeBytes int) (journal.Mapping, error) {
	h, err := d.create(name, sizeBytes)
	if err != nil {
		return nil, err
	}
	return h, nil
}

// Map implements journal.Disk.
func (d *Disk) Map(name string, _ bool) (m journal.Mapping, err error) {
	err = d.with(name, func(f *file) { m = d.open(f) })
	return m, err
}

// Truncate implements journal.Disk.
func (d *Disk) Truncate(name string, sizeBytes int) error {
	return d.with(name, func(f *file) { d.writeWhole("truncate "+name, func() { f.truncate(sizeBytes) }) })
}

// Rename implements journal.Disk.
func (d *Disk) Rename(from, to string) error {
	return d.with(from, func(f *file) { d.changeName("rename "+from, nameChange{from: from, to: to, file: f}) })
}

// Remove implements journal.Disk.
func (d *Disk) Remove(name string) error {
	return d.with(name, func(f *file) { d.changeName("remove "+name, nameChange{from: name, file: f}) })
}

// SyncFile implements journal.Disk.
func (d *Disk) SyncFile(name string) error {
	var failure error
	err := d.with(name, func(f *file) { failure = d.sync(f, 0, len(f.data)) })
	return cmp.Or(err, failure)
}

// SyncDir implements journal.Disk.
func (d *Disk) SyncDir() error {
	d.write("sync directory", len(d.pending), func(steps int) {
		for _, change := range d.pending[:steps] {
			change.apply(d.durable)
		}
		d.pending = d.pending[steps:]
	})
	return nil
}

// Close implements journal.Disk. The files stay, for the next process.
func (d *Disk) Close() error { return nil }

// Contents returns a copy of a file, or nil if there is none.
func (d *Disk) Contents(name string) []byte {
	if f := d.files[name]; f != nil {
		return append([]byte{}, f.data...)
	}
	return nil
}

// SetContents replaces a file durably, to plant damage. It is not a write.
func (d *Disk) SetContents(name string, contents []byte) {
	d.pending = slices.DeleteFunc(d.pending, func(c nameChange) bool { return c.to == name })
	d.files[name] = syncedFile(slices.Clone(contents))
	d.durable[name] = d.files[name]
}
