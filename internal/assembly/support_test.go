package assembly_test

import (
	"bytes"
	"math"
	"math/rand/v2"

	"github.com/curb/curb/internal/assembly"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/transport/inprocess"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func parse(text string) *venue.Venue { return must(venue.Parse("venue.toml", []byte(text))) }

// login returns a connection with its TG and GT as advertised.
func login(e *assembly.Engine, id venue.SessionID) (pipe *inprocess.Pipe, tg, gt pillar.StreamAvail) {
	pipe = inprocess.Connect(e.Loops, id)
	must(0, e.Settle())
	pipe.Next()
	must(0, tg.Decode(pipe.Next()))
	must(0, gt.Decode(pipe.Next()))
	return pipe, tg, gt
}

// readGT returns the frames of a session's whole stream.
func readGT(e *assembly.Engine, id venue.SessionID) []byte {
	pipe, _, gt := login(e, id)
	defer pipe.HangUp()
	pipe.Send(&pillar.Open{StreamID: gt.StreamID, StartSeq: 1, EndSeq: gt.NextSeq, Access: pillar.AccessRead})
	pipe.Deliver(math.MaxInt)
	var stream bytes.Buffer
	for {
		must(0, e.Settle())
		for frame := pipe.Next(); frame != nil; frame = pipe.Next() {
			switch pillar.TypeOf(frame) {
			case pillar.TypeSeqMsg:
				stream.Write(frame)
			case pillar.TypeCloseResponse:
				return stream.Bytes()
			}
		}
	}
}

const loadVenue = `
limits = { orders = 250000 }
firm = [{ name = "AAA" }]
symbol = [{ name = "ONE", id = 1 }, { name = "TWO", id = 2 }]
session = [{ user = "alice", password = "a", mic = "XASE", firms = ["AAA"], throttle = 0 }]
`

// load enters orders in loadVenue, of which some trade, and cancels each a number
// of orders later.
type load struct {
	pipe   *inprocess.Pipe
	tg     pillar.StreamAvail
	random *rand.Rand
	depth  uint64
	id     uint64
}

func newLoad(e *assembly.Engine, depth uint64) *load {
	pipe, tg, _ := login(e, 1)
	pipe.Send(&pillar.Open{StreamID: tg.StreamID, StartSeq: tg.NextSeq, Access: pillar.AccessWrite})
	return &load{pipe: pipe, tg: tg, random: rand.New(rand.NewPCG(1, 1)), depth: depth}
}

func (l *load) send(m pillar.Message) {
	l.pipe.Send(&pillar.SeqMsg{StreamID: l.tg.StreamID, Seq: l.tg.NextSeq, Payload: m.Append(nil)})
	l.tg.NextSeq++
}

// queue adds at least a number of commands to the pipe.
func (l *load) queue(commands int) {
	firm := pillar.NewMPID("AAA")
	for end := l.tg.NextSeq + uint64(commands); l.tg.NextSeq < end; {
		l.id++
		side, cents := pillar.SideBuy, 1000-l.random.Int64N(50)
		if l.random.IntN(2) == 0 {
			side, cents = pillar.SideSell, 997+l.random.Int64N(50)
		}
		l.send(pillarentry.Encode(&venue.Session{Market: venue.XASE}, &request.Order{
			Header: request.Header{SymbolID: 1 + uint32(l.id%2), MPID: request.MPID(firm), ClOrdID: l.id},
			Side:   request.Side(side), Price: request.Price(cents * pillar.PriceScale / 100), Quantity: 100,
		}))
		if old := l.id - l.depth; l.id > l.depth {
			l.send(&pillar.EqOrderCancelRequest{SymbolID: 1 + uint32(old%2), MPID: firm, ClOrdID: l.id, OrigClOrdID: old})
		}
	}
}

// run has the venue answer at least a number of commands.
func (l *load) run(e *assembly.Engine, commands int) {
	const batch = 32 // the simulator's rings hold that many
	for end := l.tg.NextSeq + uint64(commands); l.tg.NextSeq < end; {
		l.queue(batch)
		l.pipe.Deliver(math.MaxInt)
		must(0, e.Settle())
	}
}
