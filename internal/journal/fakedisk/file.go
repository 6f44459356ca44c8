package fakedisk

import (
	"math/rand/v2"
	"slices"
	"syscall"

	"github.com/curb/curb/internal/journal"
)

const sectorBytes = journal.SectorBytes

type sector [sectorBytes]byte

// file holds a file's bytes in memory, on the platter and in between.
type file struct {
	data        []byte           // what mappings see
	synced      []byte           // what is certain to survive; zeros beyond its length
	syncedBytes int              // the size that is certain to survive
	history     map[int][]sector // each state of a sector since it was last synced
	// dropped has the sectors whose sync failed. Linux then counts their pages as clean, so no later sync
	// writes them unless they are stored to again.
	dropped map[int]bool
	mapped  bool
}

func syncedFile(data []byte) *file {
	return &file{data: data, synced: slices.Clone(data), syncedBytes: len(data), history: map[int][]sector{}}
}

// detach leaves the old memory to the dead process's mappings.
func (f *file) detach() {
	if f.mapped {
		f.data, f.mapped = slices.Clone(f.data), false
	}
}

// note remembers the present state of the sectors in a range.
func (f *file) note(from, to int) {
	for i := from / sectorBytes; i*sectorBytes < to; i++ {
		var state sector
		copy(state[:], f.data[i*sectorBytes:])
		f.history[i] = append(f.history[i], state)
		delete(f.dropped, i)
	}
}

// truncate zeroes the rest of the last sector, as a kernel does. That may reach
// the disk without the new size.
func (f *file) truncate(sizeBytes int) {
	if sizeBytes < len(f.data) {
		f.data = f.data[:sizeBytes:sizeBytes]
		f.note(sizeBytes, sizeBytes)
	}
}

// survivor returns the file as a power loss leaves it.
func (f *file) survivor(random *rand.Rand, keep func() bool) *file {
	sizeBytes := f.syncedBytes
	if keep() {
		sizeBytes = len(f.data)
	}
	data := make([]byte, sizeBytes)
	copy(data, f.synced)
	for i := 0; i*sectorBytes < sizeBytes; i++ {
		states := f.history[i]
		if len(states) == 0 {
			continue
		}
		choice := len(states) - 1
		if !keep() {
			choice = random.IntN(len(states)) - 1
		}
		if choice >= 0 {
			copy(data[i*sectorBytes:], states[choice][:])
		}
	}
	return syncedFile(data)
}

// sync makes the sectors of a range durable one by one, and the size last.
func (d *Disk) sync(f *file, from, to int) error {
	first := from / sectorBytes
	sectors := (to+sectorBytes-1)/sectorBytes - first
	if d.failsSync && d.crash == nil {
		d.failsSync = false
		f.drop(first, sectors)
		return syscall.EIO
	}
	d.write("sync", sectors+1, func(steps int) {
		for i := first; i < first+min(steps, sectors); i++ {
			if f.dropped[i] {
				continue
			}
			end := (i + 1) * sectorBytes
			f.synced = append(f.synced, make([]byte, max(0, end-len(f.synced)))...)
			var state sector
			copy(state[:], f.data[i*sectorBytes:])
			copy(f.synced[i*sectorBytes:], state[:])
			delete(f.history, i)
		}
		if steps > sectors {
			f.syncedBytes = len(f.data)
		}
	})
	return nil
}

// drop forgets that some sectors have changed since they were synced.
func (f *file) drop(first, sectors int) {
	if f.dropped == nil {
		f.dropped = map[int]bool{}
	}
	for i := first; i < first+sectors; i++ {
		if len(f.history[i]) > 0 {
			f.dropped[i] = true
			delete(f.history, i)
		}
	}
}

// handle is an open file: a journal.Mapping and Observer, or a stream.
type handle struct {
	disk   *Disk
	file   *file
	life   int
	closed bool
}

func (d *Disk) open(f *file) *handle {
	f.mapped = true
	return &handle{disk: d, file: f, life: d.life}
}

func (h *handle) live() *file {
	if h.closed || h.life != h.disk.life {
		panic("fakedisk: file used after Close, Kill or PowerLoss")
	}
	return h.file
}

func (h *handle) Bytes() []byte { return h.live().data }

func (h *handle) Sync(from, to int) error { return h.disk.sync(h.live(), from, to) }

func (h *handle) Prefault(_, _ int) error {
	h.live()
	return nil
}

// Blank really writes its zeros, so that a test finds any record that they would destroy.
func (h *handle) Blank(from, to int) { clear(h.live().data[from:to]) }

// WriteOut has nothing to simulate: a power loss may already keep any unsynced sector.
func (h *handle) WriteOut(_, _ int) { h.live() }

func (h *handle) Finish() { h.live() }

func (h *handle) Evict(_, _ int) { h.live() }

func (h *handle) Fetch(_, _ int) { h.live() }

func (h *handle) Close() error {
	h.closed = true
	return nil
}

// Committed tears a record by putting back the zeros it was written over.
func (h *handle) Committed(from, to int) {
	f := h.live()
	h.disk.write("commit", to-from, func(steps int) {
		clear(f.data[from+steps : to])
		f.note(from, to)
	})
}

func (h *handle) Stored(from, to int) { h.live().note(from, to) }

func (h *handle) Write(b []byte) (int, error) {
	f := h.live()
	if h.disk.full {
		return 0, syscall.ENOSPC
	}
	h.disk.write("write", len(b), func(steps int) {
		f.data = append(f.data, b[:steps]...)
		f.note(len(f.data)-steps, len(f.data))
	})
	return len(b), nil
}
