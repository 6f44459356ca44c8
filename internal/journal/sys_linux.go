package journal

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

func allocate(f *os.File, sizeBytes int) error {
	for {
		err := unix.Fallocate(int(f.Fd()), 0, 0, int64(sizeBytes))
		if errors.Is(err, unix.EOPNOTSUPP) {
			return writeZeros(f, sizeBytes)
		}
		if !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

// populate takes the page faults that the writer would. Kernels before 5.14 do
// not know the advice, and there the writer takes them itself.
func populate(pages []byte) error {
	err := unix.Madvise(pages, unix.MADV_POPULATE_WRITE)
	if errors.Is(err, unix.EINVAL) || errors.Is(err, unix.EINTR) {
		return nil
	}
	return err
}

func populateForReading(pages []byte) { _ = unix.Madvise(pages, unix.MADV_POPULATE_READ) }

// startWriting does not wait. A flag that did would take for itself the report of a failed write,
// which the next Sync must get.
func startWriting(f *os.File, from, to int) {
	_ = unix.SyncFileRange(int(f.Fd()), int64(from), int64(to-from), unix.SYNC_FILE_RANGE_WRITE)
}

// giveBack frees the pages that the disk has, and leaves alone any that it lacks.
func giveBack(pages []byte) { _ = unix.Madvise(pages, unix.MADV_PAGEOUT) }
