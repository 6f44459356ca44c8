package journal_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"slices"
	"strings"
	"testing"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/journal/fakedisk"
)

const firstFile = "log.00000001.seg"

func flipped(b []byte, at int, mask byte) []byte {
	b = bytes.Clone(b)
	b[at] ^= mask
	return b
}

// closedLog returns three segments, and how many bytes of each are in use.
func closedLog(t testing.TB) (*fakedisk.Disk, [][]byte, map[string]int) {
	disk := fakedisk.New(1)
	log := create(t, disk, small)
	payloads := addMany(t, log, 30)
	check(t, log.Close())
	in, err := inspect(t, disk)
	check(t, err)
	used, p := map[string]int{}, in.Start()
	for _, payload := range payloads {
		file, offset := in.Locate(p)
		used[file], p = offset+int(p.After(len(payload))-p), p.After(len(payload))
	}
	if len(used) != 3 {
		t.Fatalf("the log has %d segments", len(used))
	}
	return disk, payloads, used
}

func TestEveryFlipAndTruncationOfAClosedLog(t *testing.T) {
	disk, payloads, used := closedLog(t)
	writes := disk.Writes()
	for file, whole := range image(t, disk) {
		for at := range whole {
			for _, broken := range [][]byte{flipped(whole, at, 1), flipped(whole, at, 0xff), whole[:at]} {
				disk.SetContents(file, broken)
				in, err := inspect(t, disk)
				if at >= used[file] {
					check(t, err)
					wantRecords(t, stored(t, in), payloads)
				} else if offset := wantDamage(t, err, file); offset > at || at-offset >= 208 {
					t.Fatalf("%s: damage at %d reported at %d", file, at, offset)
				}
			}
		}
		disk.SetContents(file, whole)
	}
	if disk.Writes() != writes {
		t.Fatal("Inspect wrote to the disk")
	}
}

func TestAMissingSegmentIsDamage(t *testing.T) {
	for _, file := range []string{"log.00000002.seg", "log.00000003.seg"} {
		disk, _, _ := closedLog(t)
		check(t, disk.Remove(file))
		_, err := inspect(t, disk)
		wantDamage(t, err, file)
	}
}

func TestAboveTheMark(t *testing.T) {
	const spanBytes, count = 408, 5
	at := func(i int) int { return segmentHeaderBytes + i*spanBytes }
	build := func() (*fakedisk.Disk, []byte) {
		disk := fakedisk.New(1)
		log := create(t, disk, journal.Options{FirstSegment: 4096})
		for i := range count {
			add(t, log, record(i, spanBytes-8))
		}
		return disk, disk.Contents(firstFile)
	}
	torn := func(disk journal.Disk, record int) {
		t.Helper()
		in, err := inspect(t, disk)
		check(t, err)
		if tail := in.Torn(); tail == nil || *tail != (journal.TornTail{File: firstFile, Offset: at(record)}) {
			t.Fatalf("torn tail %v, want offset %d", tail, at(record))
		}
	}
	disk, whole := build()
	for offset := at(0); offset < at(count); offset++ {
		disk.SetContents(firstFile, flipped(whole, offset, 1))
		if record := (offset - at(0)) / spanBytes; record == count-1 {
			torn(disk, record)
		} else if _, err := inspect(t, disk); wantDamage(t, err, firstFile) != at(record) {
			t.Fatalf("flip at %d: %v", offset, err)
		}
	}

	lost := bytes.Clone(whole)
	clear(lost[600:1024])
	disk.SetContents(firstFile, lost)
	torn(disk, 1)

	misplaced := bytes.Clone(whole)
	copy(misplaced[at(1):], whole[at(2):at(3)])
	disk.SetContents(firstFile, misplaced)
	_, err := inspect(t, disk)
	wantDamage(t, err, firstFile)
}

func TestALostBaseAfterAFullSegmentIsATornTail(t *testing.T) {
	disk := fakedisk.New(1)
	log := create(t, disk, journal.Options{FirstSegment: 512, MaxSegment: 512})
	for i := range 3 {
		add(t, log, record(i, 512-segmentHeaderBytes-8))
	}
	second := disk.Contents("log.00000002.seg")
	clear(second[24:])
	disk.SetContents("log.00000002.seg", second)
	in, err := inspect(t, disk)
	if check(t, err); in.Torn() == nil || len(stored(t, in)) != 1 {
		t.Fatalf("torn %v, end %d", in.Torn(), in.End())
	}
}

func TestCuts(t *testing.T) {
	disk := fakedisk.New(1)
	log := create(t, disk, small)
	payloads := addMany(t, log, 10)
	syncAll(t, log)
	mark := log.End()
	addMany(t, log, 40)
	disk.Kill()
	in, err := inspect(t, disk)
	check(t, err)
	if in.Durable() != mark || in.Torn() != nil {
		t.Fatalf("mark %d, want %d; torn %v", in.Durable(), mark, in.Torn())
	}
	wantDamage(t, in.CheckCut(8), firstFile)
	wantError(t, in.CheckCut(mark+16), journal.ErrPosition)
	wantError(t, in.CheckCut(in.End()+8), journal.ErrPosition)
	_, err = in.Open(mark, small)
	check(t, err)
	disk.PowerLoss()
	in, err = inspect(t, disk)
	check(t, err)
	wantRecords(t, stored(t, in), payloads)
}

func TestANewerVersionIsRefusedByName(t *testing.T) {
	disk, _, _ := closedLog(t)
	check(t, writeFile(disk, []byte("x")))
	for _, file := range []string{firstFile, "snapshot"} {
		b := disk.Contents(file)
		b[8] = 2
		binary.LittleEndian.PutUint32(b[12:], crc32.Checksum(b[:12], crc32.MakeTable(crc32.Castagnoli)))
		disk.SetContents(file, b)
		_, err := inspect(t, disk)
		if file == "snapshot" {
			_, err = journal.ReadFile(disk, file)
		}
		if wantError(t, err, journal.ErrVersion); !strings.Contains(err.Error(), file+" has format version 2") {
			t.Fatal(err)
		}
	}
}

func TestEveryFlipAndTruncationOfAWholeFile(t *testing.T) {
	disk := fakedisk.New(1)
	check(t, writeFile(disk, record(0, 101)))
	whole := disk.Contents("snapshot")
	for at := range whole {
		for _, broken := range [][]byte{flipped(whole, at, 1), whole[:at], slices.Concat(whole, whole[:at+1])} {
			disk.SetContents("snapshot", broken)
			_, err := journal.ReadFile(disk, "snapshot")
			wantDamage(t, err, "snapshot")
		}
	}
}

// FuzzInspect requires any bytes to be refused by name, or else to recover to a
// log that takes a record and keeps it.
func FuzzInspect(f *testing.F) {
	for _, count := range []int{6, 12} {
		disk := fakedisk.New(1)
		log := create(f, disk, small)
		addMany(f, log, count)
		f.Add(disk.Contents(firstFile), disk.Contents("log.00000002.seg"))
		check(f, log.Close())
		f.Add(disk.Contents(firstFile), disk.Contents("log.00000002.seg"))
	}
	f.Fuzz(func(t *testing.T, first, second []byte) {
		disk := fakedisk.New(1)
		disk.SetContents(firstFile, first)
		if len(second) > 0 {
			disk.SetContents("log.00000002.seg", second)
		}
		in, err := inspect(t, disk)
		if _, damaged := errors.AsType[*journal.DamageError](err); damaged || errors.Is(err, journal.ErrVersion) {
			return
		}
		check(t, err)
		want := append(stored(t, in), record(1, 9))
		log, err := in.Open(in.End(), small)
		check(t, err)
		add(t, log, record(1, 9))
		check(t, log.Close())
		in, err = inspect(t, disk)
		check(t, err)
		wantRecords(t, stored(t, in), want)
	})
}
