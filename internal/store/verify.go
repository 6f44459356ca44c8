package store

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/sys/unix"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/internal/shard"
)

// Read calls read with the directory at path, while no venue can start on it. It refuses the directory
// of a running venue, whose logs would seem to disagree.
func Read(path string, read func(journal.Disk) error) error {
	return readUnlocked(path, func(disk journal.Disk) error {
		lock, err := os.Open(path)
		if err != nil {
			return err
		}
		defer lock.Close()
		if err = unix.Flock(int(lock.Fd()), unix.LOCK_SH|unix.LOCK_NB); errors.Is(err, unix.EWOULDBLOCK) {
			return fmt.Errorf("%w; stop the venue first, or name a day that has ended with --day", journal.ErrLocked)
		} else if err != nil {
			return err
		}
		return read(disk)
	})
}

func readUnlocked(path string, read func(journal.Disk) error) error {
	disk, err := journal.OpenDirReadOnly(path)
	if err != nil {
		return err
	}
	defer disk.Close()
	if err := read(disk); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// Verify is Survey.Verify for all that a directory keeps.
func Verify(disk journal.Disk, out io.Writer) error {
	s, err := Inspect(disk)
	if err != nil {
		return err
	}
	defer s.Close()
	return s.Verify(out)
}

// Verify replays the journal that the survey covers, checks that each snapshot is what the one before
// it leads to, and writes a report.
func (s *Survey) Verify(out io.Writer) error {
	var report bytes.Buffer
	for i, found := range s.shards {
		var v verifier
		state, err := s.Replay(i, &v)
		if err != nil {
			return cmp.Or(v.shortage, err)
		}
		fmt.Fprintf(&report, "shard %d: %d commands, the last %d kept and replayed; %d snapshots; %d open orders and quotes\n",
			i, state.Commands(), v.commands, len(found.history), state.Matcher().Len())
	}
	if len(s.sessions) > 0 {
		s.reportPresent(&report)
	}
	report.WriteString("ok\n")
	_, err := report.WriteTo(out)
	return err
}

// reportPresent says what the survey has found of the present day.
func (s *Survey) reportPresent(report io.Writer) {
	fmt.Fprintf(report, "streams: %d messages\n", s.messages())
	for _, tail := range s.Tails {
		fmt.Fprintf(report, "the next start will cut a tail: %s\n", tail)
	}
	if version, latest := s.oldestRules(), command.LatestRules().Version; version != latest {
		fmt.Fprintf(report, "the next start will move from version %d of the rules to version %d\n", version, latest)
	}
}

// verifier is the Historian of Verify.
type verifier struct {
	commands int
	// shortage is set if a snapshot could not be compared for want of memory.
	shortage error
}

// Reach compares the replay with the snapshot. If the rules changed there, the replay is first moved to
// the new ones, as the venue was. If the venue file changed, the two may rightly differ.
func (v *verifier) Reach(replayed, loaded *shard.State) bool {
	if replayed == nil || !SameVenue(replayed.Venue(), loaded.Venue()) {
		return true
	}
	same, err := savesAlike(replayed, loaded)
	if _, short := errors.AsType[*memory.Shortage](err); short {
		v.shortage = err
	}
	return same
}

func savesAlike(replayed, loaded *shard.State) (bool, error) {
	got, err := replayed.Save()
	if err == nil && replayed.Rules() != loaded.Rules() {
		o := shard.Options{Index: loaded.Index(), Shards: loaded.Shards(), Rules: loaded.Rules(), SavedUnder: replayed.Rules()}
		if replayed, err = shard.Load(loaded.Venue(), o, got); err == nil {
			got, err = replayed.Save()
		}
	}
	if err != nil {
		return false, err
	}
	want, err := loaded.Save()
	return err == nil && bytes.Equal(got, want), err
}

func (v *verifier) Run(state *shard.State, c command.Command) {
	state.Apply(c)
	v.commands++
}
