package journal_test

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/journal/fakedisk"
)

const segmentHeaderBytes = 48

var small = journal.Options{FirstSegment: 512, MaxSegment: 2048}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

// wantDamage returns the offset that err names.
func wantDamage(t testing.TB, err error, file string) int {
	t.Helper()
	damage, ok := errors.AsType[*journal.DamageError](err)
	if !ok || damage.File != file {
		t.Fatalf("got error %v, want damage in %s", err, file)
	}
	return damage.Offset
}

func realDir(t testing.TB) *journal.Dir {
	t.Helper()
	dir, err := journal.OpenDir(t.TempDir())
	check(t, err)
	t.Cleanup(func() { check(t, dir.Close()) })
	return dir
}

func eachDisk(t *testing.T, test func(*testing.T, journal.Disk)) {
	t.Run("dir", func(t *testing.T) { test(t, realDir(t)) })
	t.Run("volatile", func(t *testing.T) { test(t, journal.NewVolatile()) })
	t.Run("fake", func(t *testing.T) { test(t, fakedisk.New(1)) })
}

func create(t testing.TB, disk journal.Disk, options journal.Options) *journal.Log {
	t.Helper()
	log, err := journal.Create(disk, "log", 0, options)
	check(t, err)
	return log
}

func inspect(t testing.TB, disk journal.Disk) (*journal.Inspection, error) {
	t.Helper()
	listing, err := journal.List(disk)
	check(t, err)
	return journal.Inspect(listing, "log")
}

func names(t testing.TB, disk journal.Disk) []string {
	t.Helper()
	all, err := disk.List()
	check(t, err)
	return all
}

// record returns n bytes, none of them zero, that depend on i.
func record(i, n int) []byte {
	b := make([]byte, n)
	for j := range b {
		b[j] = byte(2 + (i*31+j)%250)
	}
	return b
}

// add appends a record, acting as the keeper when there is no room.
func add(t testing.TB, log *journal.Log, payload []byte) journal.Position {
	t.Helper()
	for range 3 {
		if space := log.Reserve(len(payload)); space != nil {
			return log.Commit(copy(space, payload))
		}
		check(t, log.Maintain())
	}
	t.Fatal("no room after Maintain")
	return 0
}

func addMany(t testing.TB, log *journal.Log, count int) (payloads [][]byte) {
	t.Helper()
	for i := range count {
		payloads = append(payloads, record(i, i*37%200))
		add(t, log, payloads[i])
	}
	return payloads
}

func syncAll(t testing.TB, log *journal.Log) {
	t.Helper()
	end := log.End()
	check(t, log.Sync(end))
	log.MarkDurable(end)
}

func stored(t testing.TB, in *journal.Inspection) (payloads [][]byte) {
	t.Helper()
	records, err := in.Records(in.Start())
	check(t, err)
	for payload, ok := records.Next(); ok; payload, ok = records.Next() {
		payloads = append(payloads, bytes.Clone(payload))
	}
	if records.Position() != in.End() {
		t.Fatalf("records end at %d, the log at %d", records.Position(), in.End())
	}
	return payloads
}

func live(t testing.TB, log *journal.Log) (payloads [][]byte) {
	t.Helper()
	for reader := log.Reader(log.Start()); ; {
		payload, err := reader.Next()
		if err != nil {
			wantError(t, err, io.EOF)
			return payloads
		}
		payloads = append(payloads, bytes.Clone(payload))
	}
}

func wantRecords(t testing.TB, got, want [][]byte) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d records, want %d", len(got), len(want))
	}
	for i := range got {
		if !bytes.Equal(got[i], want[i]) {
			t.Fatalf("record %d differs", i)
		}
	}
}
