package journal_test

import (
	"testing"

	"github.com/curb/curb/internal/journal"
)

var unhurried = journal.Options{FirstSegment: 8 << 20, Unhurried: true}

// The writer overtakes the pager again and again here, so it meets pages that are being blanked.
func TestThePagerNeverBlanksARecord(t *testing.T) {
	dir := realDir(t)
	log := create(t, dir, unhurried)
	log.Expect(1 << 20)
	stop := background(t, log.Prepare, log.Keep, syncStep(log))
	const records = 40_000
	for range records {
		addByPosition(t, log)
	}
	stop()
	reader := log.Reader(0)
	if check(t, readAll(&reader)); reader.Position() != log.End() {
		t.Fatalf("read to %d of %d", reader.Position(), log.End())
	}
	check(t, log.Close())
	in, err := inspect(t, dir)
	if check(t, err); len(stored(t, in)) != records {
		t.Fatalf("%d of %d records are stored", len(stored(t, in)), records)
	}
}

func TestAWriterThatIsExpectedFindsEveryPageReady(t *testing.T) {
	const burstBytes = 12 << 20
	for _, expected := range []bool{false, true} {
		woken, options := false, journal.Options{FirstSegment: 1 << 20, Unhurried: true}
		options.Wake = func() { woken = true }
		log := create(t, realDir(t), options)
		if expected {
			log.Expect(burstBytes + 1<<20)
		}
		for woken {
			woken = false
			check(t, log.Maintain())
		}
		for log.End() < burstBytes {
			add(t, log, record(0, 1000))
		}
		if stalls := log.Stalls(); (stalls == journal.Stalls{}) != expected {
			t.Errorf("expected %v: %+v", expected, stalls)
		}
		check(t, log.Close())
	}
}

func TestAReaderFarBehindAsksForItsPages(t *testing.T) {
	log := create(t, realDir(t), unhurried)
	for log.End() < 12<<20 {
		add(t, log, record(int(log.End()), 500))
	}
	syncAll(t, log)
	check(t, log.Maintain())
	if near := log.Reader(log.End()); !near.Resident() {
		t.Error("a reader that has kept up must wait")
	}
	reader, waits := log.Reader(0), uint64(0)
	for reader.Position() < log.End() && waits < 100 {
		if !reader.Resident() {
			waits++
			check(t, log.Keep())
			continue
		}
		want := record(int(reader.Position()), 500)
		got, err := reader.Next()
		check(t, err)
		wantRecords(t, [][]byte{got}, [][]byte{want})
	}
	// About ten megabytes have left memory, and each request brings one back.
	if waits < 8 || waits > 13 || log.Stalls().ColdReads != waits {
		t.Errorf("it waited %d times, and %+v were counted", waits, log.Stalls())
	}
	check(t, log.Close())
}
