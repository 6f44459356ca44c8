package journal

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

// Dir is a real directory. Any goroutine may call it. It keeps at most
// maxHeldFiles and one more descriptors open, however many files are mapped.
type Dir struct {
	path     string
	handle   *os.File // holds the lock
	readOnly bool
	held     atomic.Int32 // descriptors kept by mappings
}

// A mapping of at least minHeldBytes keeps its descriptor while it is being written, which makes its
// pages cheaper. Only busy logs have segments that large.
const (
	minHeldBytes = 256 << 10
	maxHeldFiles = 256
)

// OpenDir opens a directory for writing, making it if need be, and locks it
// until Close or the end of the process. A second opening gets ErrLocked.
func OpenDir(path string) (*Dir, error) {
	if err := makeDir(filepath.Clean(path)); err != nil {
		return nil, fmt.Errorf("make data directory: %w", err)
	}
	d, err := OpenDirReadOnly(path)
	if err != nil {
		return nil, err
	}
	if err := unix.Flock(int(d.handle.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
		if errors.Is(err, unix.EWOULDBLOCK) {
			err = ErrLocked
		}
		return nil, errors.Join(fmt.Errorf("lock %s: %w", path, err), d.Close())
	}
	d.readOnly = false
	return d, nil
}

// OpenDirReadOnly opens a directory without a lock; every change is ErrReadOnly.
// It gives a consistent view only of a directory that nobody is writing.
func OpenDirReadOnly(path string) (*Dir, error) {
	handle, err := os.OpenFile(path, os.O_RDONLY|unix.O_DIRECTORY, 0)
	if err != nil {
		return nil, fmt.Errorf("open data directory: %w", err)
	}
	return &Dir{path: path, handle: handle, readOnly: true}, nil
}

// makeDir syncs the parent of each directory it makes, or a power loss could
// take the whole directory with it.
func makeDir(path string) error {
	parent := filepath.Dir(path)
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) || parent == path {
		return err
	}
	if err := makeDir(parent); err != nil {
		return err
	}
	if err := os.Mkdir(path, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncPath(parent)
}

func syncPath(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

func (d *Dir) join(name string) string { return filepath.Join(d.path, name) }

// change runs do unless the directory is read-only.
func (d *Dir) change(do func() error) error {
	if d.readOnly {
		return ErrReadOnly
	}
	return do()
}

func (d *Dir) open(name string, flags int) (*os.File, error) {
	if d.readOnly && flags != os.O_RDONLY {
		return nil, ErrReadOnly
	}
	return os.OpenFile(d.join(name), flags, 0o600)
}

// List implements Disk.
func (d *Dir) List() ([]string, error) {
	entries, err := os.ReadDir(d.path)
	var names []string
	for _, entry := range entries {
		if !entry.IsDir() {
			names = append(names, entry.Name())
		}
	}
	return names, err
}

// Create implements Disk.
func (d *Dir) Create(name string) (io.WriteCloser, error) {
	f, err := d.open(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return nil, err
	}
	return f, nil
}

// Allocate implements Disk.
func (d *Dir) Allocate(name string, sizeBytes int) (Mapping, error) {
	f, err := d.open(name, os.O_RDWR|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return nil, err
	}
	if err := allocate(f, sizeBytes); err != nil {
		_ = f.Close()
		return nil, fmt.Errorf("allocate %d bytes in %s: %w", sizeBytes, d.path, err)
	}
	m, err := mapFile(f, sizeBytes, unix.PROT_READ|unix.PROT_WRITE)
	if err != nil {
		_ = f.Close()
		return nil, err
	}
	// Or else the first touch of one page would have the kernel zero hundreds around it.
	_ = unix.Madvise(m.data, unix.MADV_RANDOM)
	finish := func() {
		_ = f.Close()
		d.held.Add(-1)
	}
	if d.held.Add(1) > maxHeldFiles || sizeBytes < minHeldBytes {
		finish()
	} else {
		m.file, m.finish = f, sync.OnceFunc(finish)
	}
	return m, nil
}

// writeZeros allocates where the file system has no quicker way.
func writeZeros(f *os.File, sizeBytes int) error {
	for ; sizeBytes > 0; sizeBytes -= len(zeros) {
		if _, err := f.Write(zeros[:min(sizeBytes, len(zeros))]); err != nil {
			return err
		}
	}
	return nil
}

// Map implements Disk.
func (d *Dir) Map(name string, writable bool) (Mapping, error) {
	flags, protection := os.O_RDONLY, unix.PROT_READ
	if writable {
		flags, protection = os.O_RDWR, unix.PROT_READ|unix.PROT_WRITE
	}
	f, err := d.open(name, flags)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	m, err := mapFile(f, int(info.Size()), protection)
	if err != nil {
		return nil, err
	}
	return m, nil
}

// Truncate implements Disk.
func (d *Dir) Truncate(name string, sizeBytes int) error {
	return d.change(func() error { return os.Truncate(d.join(name), int64(sizeBytes)) })
}

// Rename implements Disk.
func (d *Dir) Rename(from, to string) error {
	return d.change(func() error { return os.Rename(d.join(from), d.join(to)) })
}

// Remove implements Disk.
func (d *Dir) Remove(name string) error {
	return d.change(func() error { return os.Remove(d.join(name)) })
}

// SetAside moves files into a new subdirectory, durably, and returns its path.
func (d *Dir) SetAside(names []string) (path string, err error) {
	err = d.change(func() (err error) {
		path, err = os.MkdirTemp(d.path, "aside-"+time.Now().UTC().Format("20060102T150405Z")+"-")
		return err
	})
	for i := 0; i < len(names) && err == nil; i++ {
		err = os.Rename(d.join(names[i]), filepath.Join(path, names[i]))
	}
	if err != nil {
		return "", err
	}
	// The new names must be durable before the old ones are gone for good.
	return path, errors.Join(syncPath(path), d.SyncDir())
}

// SyncFile implements Disk.
func (d *Dir) SyncFile(name string) error {
	return d.change(func() error { return syncPath(d.join(name)) })
}

// SyncDir implements Disk.
func (d *Dir) SyncDir() error { return d.change(d.handle.Sync) }

// Close implements Disk.
func (d *Dir) Close() error { return d.handle.Close() }
