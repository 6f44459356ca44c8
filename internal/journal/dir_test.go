package journal_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/curb/curb/internal/journal"
)

const childDirVariable = "CURB_JOURNAL_CHILD_DIR"

// TestASecondProcess runs itself as a child that locks a directory, commits
// records without a sync and waits to be killed.
func TestASecondProcess(t *testing.T) {
	if path := os.Getenv(childDirVariable); path != "" {
		dir, err := journal.OpenDir(path)
		check(t, err)
		addMany(t, create(t, dir, small), 50)
		fmt.Println("ready")
		_, _ = io.Copy(io.Discard, os.Stdin)
		check(t, dir.Close())
		return
	}
	path := filepath.Join(t.TempDir(), "new", "data")
	child := exec.Command(os.Args[0], "-test.run=^TestASecondProcess$")
	child.Env = append(os.Environ(), childDirVariable+"="+path)
	stdin, err := child.StdinPipe()
	check(t, err)
	defer stdin.Close()
	stdout, err := child.StdoutPipe()
	check(t, err)
	check(t, child.Start())
	if line, err := bufio.NewReader(stdout).ReadString('\n'); line != "ready\n" {
		t.Fatalf("child said %q: %v", line, err)
	}

	_, err = journal.OpenDir(path)
	wantError(t, err, journal.ErrLocked)
	readOnly, err := journal.OpenDirReadOnly(path)
	check(t, err)
	defer readOnly.Close()
	in, err := inspect(t, readOnly)
	check(t, err)
	_, err = in.Open(in.End(), small)
	wantError(t, err, journal.ErrReadOnly)
	wantError(t, writeFile(readOnly, nil), journal.ErrReadOnly)

	check(t, child.Process.Kill())
	_ = child.Wait()
	dir, err := journal.OpenDir(path)
	check(t, err)
	in, err = inspect(t, dir)
	check(t, err)
	wantRecords(t, stored(t, in), addMany(t, create(t, journal.NewVolatile(), small), 50))
	check(t, errors.Join(in.Close(), dir.Close()))
}

func TestWholeFiles(t *testing.T) {
	eachDisk(t, func(t *testing.T, disk journal.Disk) {
		for _, n := range []int{0, 1, journal.MaxRecordBytes, 2*journal.MaxRecordBytes + 3} {
			check(t, writeFile(disk, record(n, n)))
			err := journal.WriteFile(disk, "snapshot", func(io.Writer) error { return io.ErrNoProgress })
			wantError(t, err, io.ErrNoProgress)
			got, err := journal.ReadFile(disk, "snapshot")
			if check(t, err); !bytes.Equal(got, record(n, n)) || len(names(t, disk)) != 1 {
				t.Fatalf("wrote %d bytes, read %d; files %v", n, len(got), names(t, disk))
			}
		}
	})
}
