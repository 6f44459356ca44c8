package assembly_test

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/faultsim"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/journal/fakedisk"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/store"
)

var smallLoadVenue = strings.Replace(loadVenue, "250000", "500", 1)

func nextDay(e *assembly.Engine) {
	e.Loops[0].HangUp()
	must(0, e.Settle())
	for !e.Loops[0].Submit(0, command.EndDay, command.Everywhere, nil) {
		must(0, e.Settle())
	}
	must(0, e.Settle())
	must(0, e.RenewStreams(func() (func(), error) { return func() {}, nil }))
}

// requests is a store.Historian that counts the clients' requests.
type requests int

func (*requests) Reach(_, _ *shard.State) bool { return true }

func (n *requests) Run(state *shard.State, c command.Command) {
	if state.Apply(c); c.Kind() == command.Message {
		*n++
	}
}

func countRequests(survey *store.Survey) (n requests) {
	for i := range survey.Shards() {
		must(survey.Replay(i, &n))
	}
	return n
}

func (f files) count(suffix string) (n int) {
	for name := range f {
		if strings.HasSuffix(name, suffix) {
			n++
		}
	}
	return n
}

func TestWholeDaysAreKept(t *testing.T) {
	path := t.TempDir()
	dir := must(journal.OpenDir(path))
	defer dir.Close()
	config := faultsim.Config(parse(smallLoadVenue), dir, 1, 2)
	config.Sizes.KeptDays, config.Sizes.Segment = 3, 32<<10
	e := must(assembly.Open(config))
	defer e.Abandon()
	sent := []requests{0}
	for day := 1; day <= 5; day++ {
		l := newLoad(e, 100)
		for range 6 {
			l.run(e, 32*day)
			must(0, e.Snapshot(e.Settle))
		}
		sent = append(sent, requests(l.tg.NextSeq-1))
		nextDay(e)
	}
	// The venue is still running, in its sixth day.
	var numbers []int
	for _, day := range must(store.Days(path)) {
		if numbers = append(numbers, day.Number); day.Ended.IsZero() != (day.Number == 6) || (day.Bytes == 0) != (day.Number == 6) {
			t.Errorf("a day is described as %+v", day)
		}
	}
	if !slices.Equal(numbers, []int{4, 5, 6}) {
		t.Errorf("days %v are kept", numbers)
	}
	for day, want := range map[int]string{3: "it has no day 3; it keeps days 4 to 6", 4: "", 5: "", 6: "in use", 7: "it has no day 7", store.AllDays: "in use"} {
		err := store.ReadDay(path, day, func(s *store.Survey) error {
			if got := countRequests(s); got != sent[day] {
				t.Errorf("day %d keeps %d of its %d requests", day, got, sent[day])
			}
			return s.Verify(io.Discard)
		})
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("day %d: got %v; want %q", day, err, want)
		}
	}
}

func TestAStartKeepsFewerDaysWhenToldTo(t *testing.T) {
	disk := fakedisk.New(1)
	config := faultsim.Config(parse(smallLoadVenue), disk, 1, 1)
	e := must(assembly.Open(config))
	for range 3 {
		newLoad(e, 100).run(e, 1000)
		nextDay(e)
	}
	must(0, e.Close())
	before := filesOf(disk).count(".seg")
	// The disk is full, so the start fails, but only after it has made room.
	disk.SetFull(true)
	config.Sizes.KeptDays = 1
	if _, err := assembly.Open(config); err == nil || filesOf(disk).count(".seg") > before/4 {
		t.Fatalf("%d of %d segments are left, after %v", filesOf(disk).count(".seg"), before, err)
	}
	disk.SetFull(false)
	must(0, must(assembly.Open(config)).Close())
	must(0, store.Verify(disk, io.Discard))
}

func TestOnlyTheSnapshotsThatAReplayNeedsAreKept(t *testing.T) {
	disk := fakedisk.New(1)
	var sent requests
	for _, limit := range []string{"500", "40", "500"} {
		// An order that the limit refused would come to life in a replay that missed the change.
		text := strings.Replace(smallLoadVenue, `name = "AAA"`, `name = "AAA", max-open-orders = `+limit, 1)
		e := must(assembly.Open(faultsim.Config(parse(text), disk, 1, 1)))
		l := newLoad(e, 30)
		l.id = l.tg.NextSeq
		for range 10 {
			l.run(e, 32)
			must(0, e.Snapshot(e.Settle))
		}
		sent = requests(l.tg.NextSeq - 1)
		must(0, e.Close())
	}
	// The first, one for each change, and the four newest.
	if n := filesOf(disk).count(".snapshot"); n != 7 {
		t.Errorf("%d snapshots are kept", n)
	}
	survey := must(store.Inspect(disk))
	defer survey.Close()
	if must(0, survey.Verify(io.Discard)); countRequests(survey) != sent {
		t.Errorf("%d of %d requests are kept", countRequests(survey), sent)
	}
}

// A start takes no longer for old records because it does not read them. So it cannot see their damage,
// and whoever does read one must.
func TestAStartLeavesOldRecordsUnreadAndNoneIsSentDamaged(t *testing.T) {
	for name, stop := range map[string]func(*assembly.Engine, *load){
		"clean stop": func(e *assembly.Engine, _ *load) { must(0, e.Close()) },
		"kill": func(e *assembly.Engine, l *load) {
			must(0, e.Snapshot(e.Settle))
			l.run(e, 100)
			e.Abandon()
		},
	} {
		t.Run(name, func(t *testing.T) {
			disk := fakedisk.New(1)
			var log bytes.Buffer
			config := faultsim.Config(parse(smallLoadVenue), disk, 1, 2)
			config.Sizes.Recheck, config.Log = 1, slog.New(slog.NewTextHandler(&log, nil))
			e := must(assembly.Open(config))
			l := newLoad(e, 100)
			l.run(e, 3000)
			stop(e, l)
			sound := filesOf(disk)
			config.Disk = sound.disk()
			whole := readGT(must(assembly.Open(config)), 1)

			// Every record of the older half is ruined, but for the first of each segment.
			broken := maps.Clone(sound)
			listing := must(journal.List(disk))
			for _, name := range listing.Logs() {
				segments := listing.SegmentFiles(name)
				for _, file := range segments[:len(segments)/2] {
					broken[file] = slices.Clone(sound[file])
					clear(broken[file][min(48+command.MaxBytes+8, len(broken[file])):])
				}
			}
			config.Disk = broken.disk()
			got := readGT(must(assembly.Open(config)), 1)
			if len(got) == 0 || len(got) >= len(whole) || !bytes.HasPrefix(whole, got) || strings.Count(log.String(), "is damaged at offset") != 1 {
				t.Errorf("a client read %d of %d bytes, and the log has:\n%s", len(got), len(whole), &log)
			}
			var damage *journal.DamageError
			if err := store.Verify(broken.disk(), io.Discard); !errors.As(err, &damage) {
				t.Errorf("verify gave %v", err)
			}
			config.Disk, config.Sizes.Recheck = broken.disk(), 0
			if _, err := assembly.Open(config); !errors.As(err, &damage) {
				t.Errorf("a start that can afford to read everything gave %v", err)
			}
		})
	}
}

var discardLog = slog.New(slog.DiscardHandler)

func TestAStandbysMarkerNeverOutlivesAWrite(t *testing.T) {
	marker := fakedisk.New(1)
	must(0, store.MarkAsCopy(marker, "origin", discardLog))
	copied := killedVenue(100)
	maps.Copy(copied, filesOf(marker))
	for write, crashed := 1, true; crashed; write += 1 + write/8 {
		disk := copied.disk()
		disk.CrashAt(write)
		crashed = fakedisk.Run(func() { must(assembly.Open(faultsim.Config(parse(faultsim.VenueText), disk, 1, 2))) })
		disk.PowerLoss()
		if left := filesOf(disk); left["standby"] != nil && (!crashed || !maps.EqualFunc(left, copied, bytes.Equal)) {
			t.Fatalf("after a crash at write %d, the directory has changed and is still marked as a copy", write)
		}
	}
}

func TestACopyThatRanAloneIsSetAsideWithoutTheOperatorsFiles(t *testing.T) {
	path := t.TempDir()
	foreign := []string{"notes.txt", "draft.tmp", "backup.00000001.seg", "manifest.old", "shard-0.00000001.seg.copy"}
	for _, name := range foreign {
		must(0, os.WriteFile(filepath.Join(path, name), []byte(name), 0o600))
	}
	dir := must(journal.OpenDir(path))
	defer dir.Close()
	must(0, store.MarkAsCopy(dir, "origin", discardLog))
	e := must(assembly.Open(faultsim.Config(parse(smallLoadVenue), dir, 1, 2)))
	newLoad(e, 100).run(e, 32)
	must(0, e.Close())
	must(0, must(assembly.Open(faultsim.Config(parse(smallLoadVenue), dir, 1, 2))).Close())

	var log bytes.Buffer
	must(0, store.MarkAsCopy(dir, "origin", slog.New(slog.NewTextHandler(&log, nil))))
	if left := must(dir.List()); !slices.Equal(left, slices.Sorted(slices.Values(append(foreign, "standby")))) {
		t.Errorf("the directory has %v", left)
	}
	aside := must(filepath.Glob(filepath.Join(path, "aside-*")))
	if len(aside) != 1 || !strings.Contains(log.String(), "WARN") || !strings.Contains(log.String(), aside[0]) {
		t.Fatalf("set aside in %v, and the log has %s", aside, &log)
	}
	must(0, store.ReadDay(aside[0], store.AllDays, func(s *store.Survey) error {
		if got := countRequests(s); got != 32 {
			t.Errorf("%d requests were set aside", got)
		}
		return nil
	}))
}
