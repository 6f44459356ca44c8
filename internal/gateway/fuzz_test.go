package gateway_test

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/faultsim"
	"github.com/curb/curb/internal/journal/fakedisk"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/sharedtest"
	"github.com/curb/curb/internal/store"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// FuzzReceive sends a session any frames. Those that are not the session layer's
// are given their sequence header, so that they reach the shards. Nothing may
// panic, every reply must be well formed, and a restart must find the same state.
func FuzzReceive(f *testing.F) {
	sharedtest.HurryFuzzing(f)
	v := must(venue.Parse("venue.toml", []byte(faultsim.VenueText)))
	for i := range v.Sessions {
		v.Sessions[i].Throttle = 0
		trader := faultsim.NewTrader(v, venue.SessionID(i+1), rand.New(rand.NewPCG(uint64(i), 0)))
		for range 8 {
			var input []byte
			for range 8 {
				input = append(input, trader.Next()...)
			}
			f.Add(uint8(i), input)
		}
	}
	f.Add(uint8(0), (&pillar.Close{}).Append((&pillar.Open{StartSeq: 1}).Append((&pillar.SeqMsg{Payload: []byte{1, 0, 4, 0}}).Append(nil))))
	f.Fuzz(func(t *testing.T, session uint8, input []byte) {
		disk := fakedisk.New(1)
		config := faultsim.Config(v, disk, 1, 2)
		r := &rig{Engine: must(assembly.Open(config)), t: t}
		p := r.trader(venue.SessionID(1 + int(session)%len(v.Sessions)))
		p.sendAny(input)
		r.run()
		p.HangUp()
		r.run()
		for _, frame := range p.frames() {
			var m pillar.SeqMsg
			if pillar.TypeOf(frame) != pillar.TypeSeqMsg {
				continue
			}
			must(0, m.Decode(frame))
			must(0, pillar.NewMessage(pillar.TypeOf(m.Payload)).Decode(m.Payload))
		}
		disk.Kill()
		survey := must(store.Inspect(disk))
		defer survey.Close()
		for i := range survey.Shards() {
			if !bytes.Equal(must(survey.Replay(i, plainReplay{})).Append(nil), r.Workers[i].State.Append(nil)) {
				t.Errorf("shard %d replays to another state", i)
			}
		}
	})
}

// plainReplay is a store.Historian that only runs the commands.
type plainReplay struct{}

func (plainReplay) Reach(_, _ *shard.State) bool              { return true }
func (plainReplay) Run(state *shard.State, c command.Command) { state.Apply(c) }

func (p *peer) sendAny(input []byte) {
	for {
		frame, rest, _ := pillar.Split(input, pillar.MaxFrameLen-pillar.LenSeqMsg)
		switch pillar.TypeOf(frame) {
		case 0:
			p.SendBytes(input)
			return
		case pillar.TypeSeqMsg, pillar.TypeOpen, pillar.TypeClose, pillar.TypeHeartbeat, pillar.TypeLogin:
			p.SendBytes(frame)
		default:
			p.Send(&pillar.SeqMsg{StreamID: p.tg.StreamID, Seq: p.seq, Payload: frame})
			p.seq++
		}
		input = rest
	}
}
