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

// adviseLargePages is only advice: a kernel without them uses small ones.
func adviseLargePages(data []byte) { _ = unix.Madvise(data, unix.MADV_HUGEPAGE) }
