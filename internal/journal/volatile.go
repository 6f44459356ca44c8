package journal

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"sync"

	"golang.org/x/sys/unix"
)

// Volatile is a Disk in anonymous memory, for a venue with no data directory.
// A file's memory is freed once it is removed and unmapped. Any goroutine may
// call it.
type Volatile struct {
	mu    sync.Mutex
	files map[string]*volatileFile
}

// volatileFile is guarded by its disk's mutex.
type volatileFile struct {
	data   []byte
	region []byte // the anonymous mapping under data; nil for a streamed file
	users  int    // its name and its mappings
}

// NewVolatile returns an empty disk.
func NewVolatile() *Volatile { return &Volatile{files: map[string]*volatileFile{}} }

func (f *volatileFile) release() error {
	if f.users--; f.users > 0 || f.region == nil {
		return nil
	}
	return unix.Munmap(f.region)
}

// put gives f a name. The caller holds the mutex.
func (v *Volatile) put(name string, f *volatileFile) error {
	old := v.files[name]
	v.files[name] = f
	if old == nil {
		return nil
	}
	return old.release()
}

// with runs do on an existing file, under the mutex.
func (v *Volatile) with(name string, do func(*volatileFile) error) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	f := v.files[name]
	if f == nil {
		return fmt.Errorf("%s: %w", name, fs.ErrNotExist)
	}
	return do(f)
}

// List implements Disk.
func (v *Volatile) List() ([]string, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	return slices.Sorted(maps.Keys(v.files)), nil
}

// Create implements Disk.
func (v *Volatile) Create(name string) (io.WriteCloser, error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	f := &volatileFile{users: 1}
	return &volatileWriter{disk: v, file: f}, v.put(name, f)
}

// Allocate implements Disk.
func (v *Volatile) Allocate(name string, sizeBytes int) (Mapping, error) {
	region, err := unix.Mmap(-1, 0, sizeBytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil, fmt.Errorf("allocate %d bytes of memory: %w", sizeBytes, err)
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	f := &volatileFile{data: region, region: region, users: 2}
	return &volatileMapping{disk: v, file: f, data: region}, v.put(name, f)
}

// Map implements Disk.
func (v *Volatile) Map(name string, _ bool) (m Mapping, err error) {
	err = v.with(name, func(f *volatileFile) error {
		f.users++
		m = &volatileMapping{disk: v, file: f, data: f.data}
		return nil
	})
	return m, err
}

// Truncate implements Disk.
func (v *Volatile) Truncate(name string, sizeBytes int) error {
	return v.with(name, func(f *volatileFile) error {
		f.data = f.data[:sizeBytes]
		return nil
	})
}

// Rename implements Disk.
func (v *Volatile) Rename(from, to string) error {
	return v.with(from, func(f *volatileFile) error {
		delete(v.files, from)
		return v.put(to, f)
	})
}

// Remove implements Disk.
func (v *Volatile) Remove(name string) error {
	return v.with(name, func(f *volatileFile) error {
		delete(v.files, name)
		return f.release()
	})
}

// SyncFile implements Disk.
func (v *Volatile) SyncFile(string) error { return nil }

// SyncDir implements Disk.
func (v *Volatile) SyncDir() error { return nil }

// Close removes every file.
func (v *Volatile) Close() error {
	v.mu.Lock()
	defer v.mu.Unlock()
	var err error
	for _, f := range v.files {
		err = errors.Join(err, f.release())
	}
	clear(v.files)
	return err
}

type volatileWriter struct {
	disk *Volatile
	file *volatileFile
}

func (w *volatileWriter) Write(b []byte) (int, error) {
	w.disk.mu.Lock()
	defer w.disk.mu.Unlock()
	w.file.data = append(w.file.data, b...)
	return len(b), nil
}

func (w *volatileWriter) Close() error { return nil }

type volatileMapping struct {
	disk *Volatile
	file *volatileFile
	data []byte
}

func (m *volatileMapping) Bytes() []byte { return m.data }

func (m *volatileMapping) Sync(_, _ int) error { return nil }

func (m *volatileMapping) Prefault(from, to int) error { return populate(m.data[pageStart(from):to]) }

// There is no disk under a volatile mapping, and its pages are the only copy.

func (*volatileMapping) Blank(_, _ int)    {}
func (*volatileMapping) WriteOut(_, _ int) {}
func (*volatileMapping) Finish()           {}
func (*volatileMapping) Evict(_, _ int)    {}
func (*volatileMapping) Fetch(_, _ int)    {}

func (m *volatileMapping) Close() error {
	m.disk.mu.Lock()
	defer m.disk.mu.Unlock()
	return m.file.release()
}
