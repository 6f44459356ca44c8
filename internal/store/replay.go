package store

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/stream"
	"github.com/curb/curb/internal/venue"
)

// ErrReplayDiffers reports a journal that this release replays into other replies than its clients
// were sent. The books that it would recover are then not those that the clients know.
var ErrReplayDiffers = errors.New("the journal does not replay to the replies that were sent")

// replyCheck is the output of a shard that is being replayed. It holds each reply against the
// streams, and changes nothing.
type replyCheck struct {
	command.Discard
	survey *Survey
	state  *shard.State
	// checkers is by session and lane. It has nil where a stream holds no reply from this replay.
	checkers [][2]*stream.Checker
	// missing, if set, gets the replies that come after the end of their streams.
	missing *heldReplies
	err     error
}

// checkReplies starts to check a shard's replies, from its next command on.
func (s *Survey) checkReplies(state *shard.State, missing *heldReplies) *replyCheck {
	c := &replyCheck{survey: s, checkers: make([][2]*stream.Checker, len(s.sessions)), missing: missing}
	for id := 1; id < len(s.sessions); id++ {
		for lane, st := range s.sessions[id].streams {
			if log := &s.sessions[id].logs[lane]; st.HasRepliesAfter(state.Index(), state.Commands()) {
				records, _ := log.Records(log.From()) // the survey has read them
				c.checkers[id][lane] = stream.NewChecker(records, log.cut, state.Index(), state.Commands())
			}
		}
	}
	c.follow(state)
	return c
}

// follow carries the check over to the same shard, as loaded from its next snapshot.
func (c *replyCheck) follow(state *shard.State) {
	c.state = state
	state.SetOutput(c)
}

// Commit implements command.Output.
func (c *replyCheck) Commit(r command.Reply) {
	switch checker := c.checkers[r.Session()][r.Lane()]; {
	case c.err != nil:
	case checker != nil && !checker.Done():
		c.note(r.Session(), r.Lane(), checker.Check(r))
	case c.missing != nil:
		c.missing.add(r)
	}
}

// finish follows the last command. It returns the first difference, which may be a stored reply that
// was never made again.
func (c *replyCheck) finish() error {
	for id := range c.checkers {
		for lane, checker := range c.checkers[id] {
			if c.err == nil && checker != nil && !checker.Done() {
				c.note(venue.SessionID(id), command.Lane(lane), checker.Unmade())
			}
		}
	}
	return c.err
}

func (c *replyCheck) note(id venue.SessionID, lane command.Lane, err error) {
	if err == nil {
		return
	}
	file, offset := "", 0
	if d, ok := errors.AsType[*stream.Difference](err); ok {
		file, offset = c.survey.sessions[id].logs[lane].Locate(d.At)
	}
	c.err = fmt.Errorf("%w. In the stream of user %q, %w (%s, offset %d; shard %d, by its command %d, under version %d of the rules). "+
		"Nothing has been changed. Start the release that wrote this directory and stop it cleanly, so that it saves a snapshot",
		ErrReplayDiffers, c.state.Settings(id).User, err, file, offset, c.state.Index(), c.state.Commands(), c.state.Rules().Version)
}

// heldReplies keeps replies in memory, each after its length in two bytes, up to a limit.
type heldReplies struct {
	bytes      []byte
	limitBytes int
	overflowed bool
}

func (h *heldReplies) add(r command.Reply) {
	if h.overflowed = h.overflowed || len(h.bytes)+len(r) > h.limitBytes; !h.overflowed {
		h.bytes = append(binary.LittleEndian.AppendUint16(h.bytes, uint16(len(r))), r...)
	}
}

func (h *heldReplies) each(visit func(command.Reply)) {
	for rest := h.bytes; len(rest) > 0; {
		end := 2 + int(binary.LittleEndian.Uint16(rest))
		visit(rest[2:end])
		rest = rest[end:]
	}
}

// replayNewest runs a shard from its newest snapshot to the end of its journal, and keeps up to
// missingBytes of the replies that the streams lack.
func (s *Survey) replayNewest(index, missingBytes int) error {
	found := s.shards[index]
	found.missing.limitBytes = missingBytes
	check := s.checkReplies(found.state, &found.missing)
	err := found.journal.walk(found.history.newest(), found.journal.cut, func(c command.Command) bool {
		if check.err == nil {
			found.state.Apply(c)
		}
		return true
	})
	return errors.Join(err, check.finish())
}

// Historian follows the replay of all that a directory keeps of one shard.
type Historian interface {
	// Reach is called at each snapshot, oldest first. loaded is the shard as the snapshot has it, from
	// which the replay goes on. replayed is what the journal led to, or nil at the first. Reach returns
	// false if the snapshot is not sound.
	Reach(replayed, loaded *shard.State) bool
	// Run must apply the command to the shard.
	Run(*shard.State, command.Command)
}

// Replay walks all that the survey covers of a shard, and returns the shard at its end. Each stretch
// of the journal runs under the settings and rules of the snapshot before it. Replies are checked from
// the start of the present day, since the streams of earlier days are gone.
func (s *Survey) Replay(index int, h Historian) (state *shard.State, err error) {
	var check *replyCheck
	found := s.shards[index]
	run := func(c command.Command) bool {
		if !state.Accepts(c) {
			return false
		}
		if check == nil && !found.ended && s.isToday(state, c) {
			check = s.checkReplies(state, nil)
		}
		h.Run(state, c)
		return true
	}
	for n, head := range found.history {
		loaded, err := loadSnapshot(s.disk, index, head.Position, nil)
		if err != nil {
			return nil, err
		}
		if !h.Reach(state, loaded) {
			return nil, &journal.DamageError{File: snapshotName(index, head.Position), Reason: "it is not what the journal before it leads to"}
		}
		if state = loaded; check != nil {
			check.follow(state)
		}
		if err := s.walkAfter(index, n, run); err != nil {
			return nil, err
		} else if check != nil && check.err != nil {
			return nil, check.err
		}
	}
	if check != nil {
		err = check.finish()
	}
	return state, err
}

// walkAfter walks the commands from the nth snapshot of a shard's history to the next, or to the end.
func (s *Survey) walkAfter(index, n int, visit func(command.Command) bool) error {
	found := s.shards[index]
	switch from := found.history[n].Position; {
	case n+1 < len(found.history):
		return s.listing.Scan(journalName(index), from, found.history[n+1].Position, func(record []byte) string {
			if !command.Each(record, visit) {
				return strangeCommand
			}
			return ""
		})
	case found.ended:
		return nil
	default:
		return found.journal.walk(from, found.journal.cut, visit)
	}
}

// isToday reports whether the replies to a shard's next command went to the present streams.
func (s *Survey) isToday(state *shard.State, next command.Command) bool {
	day := state.Day()
	if next.Kind() == command.StartDay {
		day++
	}
	return day >= s.manifest.Days
}
