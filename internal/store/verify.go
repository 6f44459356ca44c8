package store

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/sys/unix"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
)

// Read calls read with the directory at path, while no venue can start on it. It refuses the directory
// of a running venue, whose logs would seem to disagree.
func Read(path string, read func(journal.Disk) error) error {
	disk, err := journal.OpenDirReadOnly(path)
	if err != nil {
		return err
	}
	defer disk.Close()
	lock, err := os.Open(path)
	if err != nil {
		return err
	}
	defer lock.Close()
	if err = unix.Flock(int(lock.Fd()), unix.LOCK_SH|unix.LOCK_NB); err == nil {
		err = read(disk)
	} else if errors.Is(err, unix.EWOULDBLOCK) {
		err = fmt.Errorf("%w; stop the venue first", journal.ErrLocked)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// Verify makes every check that a start does. It also replays all the journal that is kept, and checks
// that each snapshot is what the one before it leads to.
func Verify(disk journal.Disk, out io.Writer) error {
	survey, err := Inspect(disk)
	if err != nil {
		return err
	}
	defer survey.Close()
	var report bytes.Buffer
	for i, found := range survey.shards {
		var v verifier
		state, err := survey.Replay(i, &v)
		if err != nil {
			return err
		}
		fmt.Fprintf(&report, "shard %d: %d commands, the last %d kept and replayed; %d snapshots; %d open orders and quotes\n",
			i, state.Commands(), v.commands, len(found.snapshots), state.Matcher().Len())
	}
	fmt.Fprintf(&report, "streams: %d messages\n", survey.messages())
	for _, tail := range survey.Tails {
		fmt.Fprintf(&report, "the next start will cut a tail: %s\n", tail)
	}
	if version, latest := survey.oldestRules(), command.LatestRules().Version; version != latest {
		fmt.Fprintf(&report, "the next start will move from version %d of the rules to version %d\n", version, latest)
	}
	report.WriteString("ok\n")
	_, err = report.WriteTo(out)
	return err
}

// verifier is the Historian of Verify.
type verifier struct{ commands int }

// Reach compares the replay with the snapshot. If the rules changed there, the replay is first moved to
// the new ones, as the venue was. If the venue file changed, the two may rightly differ.
func (*verifier) Reach(replayed, loaded *shard.State) bool {
	if replayed == nil || !SameVenue(replayed.Venue(), loaded.Venue()) {
		return true
	}
	saved := replayed.Append(nil)
	if replayed.Rules() != loaded.Rules() {
		moved, err := shard.Load(loaded.Venue(), shard.Options{Index: loaded.Index(), Shards: loaded.Shards(), Rules: loaded.Rules()}, saved)
		if err != nil {
			return false
		}
		saved = moved.Append(nil)
	}
	return bytes.Equal(saved, loaded.Append(nil))
}

func (v *verifier) Run(state *shard.State, c command.Command) {
	state.Apply(c)
	v.commands++
}
