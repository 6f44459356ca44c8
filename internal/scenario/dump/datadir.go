package dump

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/sys/unix"

	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
)

// Read calls read with the directory at path, while no venue can start on it. It
// refuses one that is running, whose logs would seem to disagree.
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

// Verify makes every check that start-up does, replays all the journal that is
// kept, and checks that each snapshot is what the one before it leads to.
func Verify(disk journal.Disk, out io.Writer) error {
	survey, err := assembly.Inspect(disk)
	if err != nil {
		return err
	}
	defer survey.Close()
	var report bytes.Buffer
	for i, found := range survey.Shards {
		var replayed int
		state, err := replay(disk, i, found, agree, func(state *shard.State, c shard.Command) {
			state.Apply(c)
			replayed++
		})
		if err != nil {
			return err
		}
		fmt.Fprintf(&report, "shard %d: %d commands, the last %d kept and replayed; %d snapshots; %d open orders and quotes\n",
			i, state.Commands(), replayed, len(found.Snapshots), state.Matcher().Len())
	}
	fmt.Fprintf(&report, "streams: %d messages\n", survey.Messages())
	for _, tail := range survey.Tails {
		fmt.Fprintf(&report, "the next start will cut a tail: %s\n", tail)
	}
	report.WriteString("ok\n")
	_, err = report.WriteTo(out)
	return err
}

// agree compares a replay with the snapshot that it has reached. Under a changed
// venue file they may differ.
func agree(replayed, loaded *shard.State) bool {
	return replayed == nil || !sameVenue(replayed, loaded) || bytes.Equal(replayed.Append(nil), loaded.Append(nil))
}

func sameVenue(a, b *shard.State) bool {
	first, err1 := a.Venue().MarshalJSON()
	second, err2 := b.Venue().MarshalJSON()
	return err1 == nil && err2 == nil && bytes.Equal(first, second)
}

// replay walks one shard's history, and returns the state at its end. At each
// snapshot it calls reach, whose replayed is nil at the first. Journal that ran
// under other rules is passed over.
func replay(disk journal.Disk, index int, found *assembly.SurveyedShard,
	reach func(replayed, loaded *shard.State) bool, apply func(*shard.State, shard.Command),
) (state *shard.State, err error) {
	for n, from := range found.Snapshots {
		snapshot, err := assembly.ReadSnapshot(disk, index, from)
		if err != nil {
			return nil, err
		}
		to := found.Journal.Cut
		if n+1 < len(found.Snapshots) {
			if to = found.Snapshots[n+1]; snapshot.RulesVersion != shard.RulesVersion {
				continue
			}
		}
		loaded, err := snapshot.Load(nil)
		if err != nil {
			return nil, err
		}
		if !reach(state, loaded) {
			return nil, &journal.DamageError{File: snapshot.Name(), Reason: "it is not what the journal before it leads to"}
		}
		state = loaded
		err = found.Journal.WalkTo(from, to, func(c shard.Command) bool {
			accepted := state.Accepts(c)
			if accepted {
				apply(state, c)
			}
			return accepted
		})
		if err != nil {
			return nil, err
		}
	}
	return state, nil
}
