// Package shard runs one share of a venue's symbols.
//
// A State takes a command, has its protocol decode it, runs the request, and has the
// reports encoded as replies. It is as pure as the matcher inside it, so recovery,
// snapshots and standbys all replay journals through it. A Worker connects a State to
// its rings and its journal.
package shard

import (
	"cmp"
	"fmt"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/invariants"
	"github.com/curb/curb/internal/orders"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
)

// Options say which shard a State is, and how it runs.
type Options struct {
	// Index is the shard's number, from 0, among Shards.
	Index, Shards int
	// Rules are the latest unless they are set.
	Rules *command.Rules
	// SavedUnder is set for a Load of what was saved under older rules.
	SavedUnder *command.Rules
	// Memory, if set, supplies the large slabs, as core.Config.Memory does.
	Memory func(bytes int) []byte
}

// State is one shard: its orders, and the protocols in front of them. Commands go to Apply.
// The Desk's own methods are there for queries and set-up. One thread at a time may call it.
type State struct {
	*orders.Desk
	rules   *command.Rules
	decoder *pillar.Decoder
	replies command.Replier
	hints   [core.MaxHints]core.Hint
}

// New returns a shard with empty books, whose replies are discarded. If the process has no memory
// for it, the error wraps a *memory.Shortage.
func New(v *venue.Venue, o Options) (*State, error) { return buildIfRoom(v, o, 0) }

func build(v *venue.Venue, o Options) (_ *State, err error) {
	s := &State{rules: cmp.Or(o.Rules, command.LatestRules())}
	s.decoder, s.replies.Output = pillar.NewDecoder(s.rules), &command.Discard{}
	s.Desk, err = orders.New(v, orders.Config{
		Index: o.Index, Shards: o.Shards, Memory: o.Memory, Rules: s.rules, Reporter: pillar.NewEncoder(v, s.decoder, &s.replies),
	})
	return s, err
}

// Load returns a shard with what another saved by Append. Its venue may have grown since.
func Load(v *venue.Venue, o Options, saved []byte) (*State, error) {
	s, err := buildIfRoom(v, o, len(saved))
	if err != nil {
		return nil, err
	}
	return s, s.RestoreFrom(cmp.Or(o.SavedUnder, s.rules), saved)
}

// Rules returns the version that the shard runs under. It never changes.
func (s *State) Rules() *command.Rules { return s.rules }

// SetOutput directs the replies from now on.
func (s *State) SetOutput(out command.Output) { s.replies.Output, s.replies.Ring = out, nil }

// Accepts reports whether a stored command is one that Apply can take. Any other is damage.
func (s *State) Accepts(c command.Command) bool {
	switch c.Kind() {
	case command.Message, command.Disconnect, command.Announce:
		return c.Session() != 0 && s.HasSession(c.Session())
	case command.Timer, command.Input, command.CancelFirm, command.List, command.EndDay, command.StartDay, command.Calendar:
		return c.Session() == 0
	}
	return false
}

// Decode returns the request that a command carries, or nil if it has none. The request is good
// until the next call of Decode or Apply.
func (s *State) Decode(c command.Command) request.Request {
	switch c.Kind() {
	case command.Message, command.Probe:
		return s.decoder.Decode(s.Settings(c.Session()), c.Payload())
	case command.Input:
		if _, message, ok := command.ParseInput(c.Payload()); ok {
			return s.decoder.DecodeInput(message)
		}
	}
	return nil
}

// Apply runs one command. A live shard may write a verdict into c, which it does before the
// first reply.
func (s *State) Apply(c command.Command) { s.apply(c, 0) }

// apply is Apply for a command that the gateway read at readNanos.
func (s *State) apply(c command.Command, readNanos int64) {
	var in request.Request
	if c.Kind() == command.Message { // nearly every command, so it is spared a call
		in = s.decoder.Decode(s.Settings(c.Session()), c.Payload())
	} else {
		in = s.Decode(c)
	}
	behind := s.Begin(c, in)
	if s.replies.StartCommand(s.Commands(), s.NowNanos()); behind {
		s.CatchUp(c, in)
	}
	s.replies.Answering(c, readNanos)
	s.Run(c, in)
	if invariants.Enabled {
		if err := s.Audit(); err != nil {
			panic(fmt.Sprintf("shard %d is broken after command %d: %v", s.Index(), s.Commands(), err))
		}
	}
}

// probe tells the gateway whether the ClOrdID in a message for another shard is open on this one.
// It changes nothing that a later reply depends on.
func (s *State) probe(c command.Command) {
	var open byte
	if s.IsOpen(c.Session(), s.Decode(c)) {
		open = 1
	}
	s.replies.Send(c.Session(), command.ProbeAnswer, append(s.replies.Begin(c.Session()), open))
}

// prefetch tells the matcher what a group of commands is about to ask of it.
func (s *State) prefetch(group []command.Command) {
	hints := s.hints[:0]
	var glimpse request.Glimpse
	for _, c := range group {
		if c.Kind() == command.Message && pillar.Glimpse(&glimpse, c.Payload()) {
			hints = append(hints, s.Hint(c.Session(), &glimpse))
		}
	}
	s.Matcher().Prefetch(hints)
}
