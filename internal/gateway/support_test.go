package gateway_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/curb/curb/internal/assembly"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/faultsim"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/journal/fakedisk"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/transport/inprocess"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// ONE and TWO trade on different shards.
const venueText = `
gateway = { heartbeat-timeout = "3s", lockout-after = 5, lockout = "10s" }
limits = { connections = 20, orders = 8, special = 8, pages = 256, symbols = 2 }
firm = [{ name = "AAA" }, { name = "BBB" }, { name = "LIM", max-open-orders = 2 }]
symbol = [{ name = "ONE", id = 1 }, { name = "TWO", id = 2 }]
session = [
  { user = "alice", password = "a", mic = "XASE", firms = ["AAA", "LIM"], throttle = 0 },
  { user = "bob", password = "b", mic = "XASE", firms = ["BBB"], throttle = 0, cancel-on-disconnect = true },
  { user = "slow", password = "s", mic = "XASE", firms = ["AAA"], throttle = 3 },
]
`

const (
	alice venue.SessionID = iota + 1
	bob
	slow
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// rig is a venue of one loop and two shards, on a simulated clock and network.
type rig struct {
	*assembly.Engine
	t     testing.TB
	peers []*peer
}

func newRig(t testing.TB) *rig { return newRigOn(t, fakedisk.New(1), false) }

func newRigOn(t testing.TB, disk journal.Disk, hold bool) *rig {
	config := faultsim.Config(must(venue.Parse("venue.toml", []byte(venueText))), disk, 1, 2)
	config.Hold = hold
	return &rig{Engine: must(assembly.Open(config)), t: t}
}

// run goes on until nothing more can happen without time passing.
func (r *rig) run() {
	for quiet := 0; quiet < 4; quiet++ {
		_ = r.Maintain()
		for _, p := range r.peers {
			if p.Deliver(math.MaxInt) > 0 {
				quiet = 0
			}
		}
		r.Loops[0].Step()
		for _, w := range r.Workers {
			if w.Step() {
				quiet = 0
			}
		}
	}
}

// wait lets time pass, with a heartbeat from some peers each second.
func (r *rig) wait(d time.Duration, alive ...*peer) {
	const tick = 100 * time.Millisecond
	for passed := tick; passed <= d; passed += tick {
		r.Shared.Clock.Advance(tick)
		for _, p := range alive {
			if passed%time.Second == 0 {
				p.Send(&pillar.Heartbeat{})
			}
		}
		r.run()
	}
}

type peer struct {
	*inprocess.Pipe
	rig         *rig
	tg, gt, ref pillar.StreamAvail // as at login
	seq         uint64
	firm        pillar.MPID
}

// login connects, and opens nothing.
func (r *rig) login(id venue.SessionID) *peer {
	v := r.Venue()
	p := &peer{Pipe: inprocess.Connect(r.Loops, id), rig: r, firm: pillar.NewMPID(v.Firms[v.Sessions[id-1].Firms[0]-1].Name)}
	r.peers = append(r.peers, p)
	if r.run(); !p.Closed {
		p.Next()
		for _, m := range []*pillar.StreamAvail{&p.tg, &p.gt, &p.ref} {
			must(0, m.Decode(p.Next()))
		}
	}
	p.seq = p.tg.NextSeq
	return p
}

// trader logs in, takes TG and reads GT's new messages.
func (r *rig) trader(id venue.SessionID) *peer {
	r.t.Helper()
	p := r.login(id)
	p.Send(p.openTG(), p.openGT(p.gt.NextSeq, 0))
	p.expect(opened(pillar.StatusOK), opened(pillar.StatusOK))
	return p
}

func (p *peer) openTG() *pillar.Open {
	return &pillar.Open{StreamID: p.tg.StreamID, StartSeq: p.seq, Access: pillar.AccessWrite}
}

func (p *peer) openGT(from, end uint64) *pillar.Open {
	return &pillar.Open{StreamID: p.gt.StreamID, StartSeq: from, EndSeq: end, Access: pillar.AccessRead}
}

func (p *peer) sequenced(m pillar.Message) *pillar.SeqMsg {
	p.seq++
	return &pillar.SeqMsg{StreamID: p.tg.StreamID, Seq: p.seq - 1, Payload: m.Append(nil)}
}

func (p *peer) order(side pillar.Side, symbol uint32, id uint64) *pillar.SeqMsg {
	return p.sequenced(pillarentry.Encode(&venue.Session{Market: venue.XASE}, &request.Order{
		Header: request.Header{SymbolID: symbol, MPID: request.MPID(p.firm), ClOrdID: id}, Side: request.Side(side), Price: pillar.PriceScale, Quantity: 100,
	}))
}

func (p *peer) buy(symbol uint32, id uint64) *pillar.SeqMsg {
	return p.order(pillar.SideBuy, symbol, id)
}

func (p *peer) cancel(symbol uint32, id uint64) *pillar.SeqMsg {
	return p.sequenced(&pillar.EqOrderCancelRequest{SymbolID: symbol, MPID: p.firm, ClOrdID: id + 1000, OrigClOrdID: id})
}

// frames returns what has arrived, without StreamAvail.
func (p *peer) frames() (frames [][]byte) {
	for frame := p.Next(); frame != nil; frame = p.Next() {
		if pillar.TypeOf(frame) != pillar.TypeStreamAvail {
			frames = append(frames, frame)
		}
	}
	return frames
}

func (p *peer) expect(want ...string) {
	p.rig.t.Helper()
	p.rig.run()
	var got []string
	for _, frame := range p.frames() {
		got = append(got, describe(frame))
	}
	if !slices.Equal(got, want) {
		p.rig.t.Fatalf("got  %s\nwant %s", strings.Join(got, "; "), strings.Join(want, "; "))
	}
}

func opened(s pillar.StreamStatus) string            { return "open: " + s.String() }
func closed(s pillar.StreamStatus) string            { return "close: " + s.String() }
func dropped(s pillar.StreamStatus) string           { return "login: " + s.String() }
func ack(id uint64) string                           { return fmt.Sprint("ack ", id) }
func fill(id uint64) string                          { return fmt.Sprint("fill ", id) }
func out(id uint64) string                           { return fmt.Sprint("out ", id) }
func rejected(id uint64, r pillar.ReasonCode) string { return fmt.Sprint("reject ", id, " ", r) }

func describe(frame []byte) string {
	var (
		open      pillar.OpenResponse
		closing   pillar.CloseResponse
		login     pillar.LoginResponse
		accepted  pillar.EqOrderAck
		execution pillar.EqExecutionReport
		cancel    pillar.EqModifyCancelAckUROUT
		reject    pillar.EqApplicationLayerReject
	)
	switch payload := frame[min(len(frame), pillar.LenSeqMsg):]; {
	case open.Decode(frame) == nil:
		return opened(open.Status)
	case closing.Decode(frame) == nil:
		return closed(closing.Status)
	case login.Decode(frame) == nil:
		return dropped(login.Status)
	case accepted.Decode(payload) == nil:
		return ack(accepted.ClOrdID)
	case execution.Decode(payload) == nil:
		return fill(execution.ClOrdID)
	case cancel.Decode(payload) == nil:
		return out(cancel.OrigClOrdID)
	case reject.Decode(payload) == nil:
		return rejected(reject.ClOrdID, reject.ReasonCode)
	}
	return "other"
}
