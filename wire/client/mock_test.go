package client

import (
	"bufio"
	"encoding/binary"
	"io"
	"net"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/curb/curb/wire/pillar"
)

// patience bounds every wait that should end at once.
const patience = 20 * time.Second

// mock is a gateway for one user. It echoes each TG message on GT.
type mock struct {
	addr string

	mu          sync.Mutex
	day         uint32
	tg, gt, ref [][]byte
	conns       []*mockConn
	writer      *mockConn
	heartbeats  int
	logins      int

	loginStatus pillar.StreamStatus
	openStatus  []pillar.StreamStatus // answers to the next write Opens; 82 also moves TG on
	deaf        bool                  // lose TG messages
	dropEvery   int                   // hang up after so many TG messages
}

type mockConn struct {
	net.Conn
	next map[pillar.StreamType]uint64 // of the streams open for reading
}

func newMock(t *testing.T) *mock {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	g := &mock{addr: listener.Addr().String(), day: 1}
	for _, m := range []pillar.Message{
		&pillar.EqSymbolReferenceData{SymbolID: 1, NYSESymbol: pillar.NewSymbol("ABC")},
		&pillar.OptUnderlyingSymbolReferenceData{SymbolID: 2, NYSESymbol: pillar.NewSymbol("XYZ")},
		series(101, pillar.Call),
		&pillar.MPIDConfiguration{MPIDStatus: pillar.EntityActive, MPID: pillar.NewMPID("FIRM")},
		&pillar.SessionConfigurationAck{ThrottleThreshold: 500},
	} {
		g.ref = append(g.ref, m.Append(nil))
	}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go g.serve(&mockConn{Conn: conn, next: map[pillar.StreamType]uint64{}})
		}
	}()
	t.Cleanup(func() {
		listener.Close()
		g.do(g.hangUp)
	})
	return g
}

func series(index uint32, right pillar.PutOrCall) pillar.Message {
	return &pillar.OptSeriesReferenceData{
		SeriesIndex: index, SymbolID: 2, OCCSymbolRoot: pillar.NewSymbol("XYZ"), PutOrCall: right,
		StrikePrice: 12.5 * pillar.PriceScale, MaturityDate: pillar.NewZChar8("20270115"),
	}
}

// do runs f under the lock, and then sends readers whatever it added.
func (g *mock) do(f func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	f()
	for _, c := range g.conns {
		for kind, stored := range map[pillar.StreamType][][]byte{pillar.StreamGT: g.gt, pillar.StreamREF: g.ref} {
			for ; c.next[kind] != 0 && c.next[kind] <= uint64(len(stored)); c.next[kind]++ {
				c.send(&pillar.SeqMsg{StreamID: g.id(kind), Seq: c.next[kind], Payload: stored[c.next[kind]-1]})
			}
		}
	}
}

func (g *mock) id(kind pillar.StreamType) pillar.StreamID { return pillar.NewStreamID(kind, g.day, 7) }

func (c *mockConn) send(m pillar.Message) { _, _ = c.Write(m.Append(nil)) }

func (g *mock) hangUp() {
	for _, c := range g.conns {
		c.Close()
	}
	g.conns, g.writer = nil, nil
}

func (g *mock) advertise(c *mockConn) {
	c.send(&pillar.StreamAvail{StreamID: g.id(pillar.StreamREF), NextSeq: uint64(len(g.ref) + 1)})
	c.send(&pillar.StreamAvail{StreamID: g.id(pillar.StreamTG), NextSeq: uint64(len(g.tg) + 1)})
	c.send(&pillar.StreamAvail{StreamID: g.id(pillar.StreamGT), NextSeq: uint64(len(g.gt) + 1)})
}

func (g *mock) serve(c *mockConn) {
	g.do(func() { g.conns = append(g.conns, c) })
	defer g.do(func() {
		c.Close()
		if g.writer == c {
			g.writer = nil
		}
	})
	for in := bufio.NewReader(c); ; {
		header, err := in.Peek(pillar.LenHeader)
		if err != nil {
			return
		}
		frame := make([]byte, binary.LittleEndian.Uint16(header[2:]))
		if _, err := io.ReadFull(in, frame); err != nil {
			return
		}
		m := pillar.NewMessage(pillar.TypeOf(frame))
		if m == nil || m.Decode(frame) != nil {
			return
		}
		g.do(func() {
			if slices.Contains(g.conns, c) {
				g.handle(c, m)
			}
		})
	}
}

func (g *mock) handle(c *mockConn, m pillar.Message) {
	switch m := m.(type) {
	case *pillar.Login:
		g.logins++
		status := g.loginStatus
		if m.Username.String() != "user" || m.Password.String() != "secret" || m.Version.String() != pillar.Version {
			status = pillar.StatusInvalidLogin
		}
		c.send(&pillar.LoginResponse{Status: status})
		g.advertise(c)
	case *pillar.Heartbeat:
		g.heartbeats++
	case *pillar.Open:
		g.open(c, m)
	case *pillar.SeqMsg:
		switch {
		case g.deaf:
		case g.writer != c || m.StreamID != g.id(pillar.StreamTG) || m.Seq != uint64(len(g.tg)+1):
			c.send(&pillar.CloseResponse{StreamID: m.StreamID, Status: pillar.StatusOutOfSequence})
		default:
			g.tg, g.gt = append(g.tg, m.Payload), append(g.gt, m.Payload)
			if g.dropEvery > 0 && len(g.tg)%g.dropEvery == 0 {
				g.hangUp()
			}
		}
	}
}

func (g *mock) open(c *mockConn, m *pillar.Open) {
	status := pillar.StatusOK
	switch {
	case m.Access&pillar.AccessWrite == 0:
		c.next[m.StreamID.Type()] = m.StartSeq
	case len(g.openStatus) > 0:
		status, g.openStatus = g.openStatus[0], g.openStatus[1:]
		if status == pillar.StatusOutOfSequence {
			g.tg = append(g.tg, nil)
		}
	case g.writer != nil:
		status = pillar.StatusNoStreamPermission
	case m.StartSeq != uint64(len(g.tg)+1):
		status = pillar.StatusOutOfSequence
	default:
		g.writer = c
	}
	c.send(&pillar.OpenResponse{StreamID: m.StreamID, Status: status})
	if status == pillar.StatusOutOfSequence {
		g.advertise(c)
	}
}

func (g *mock) config(mic string) Config {
	return Config{Addrs: []string{g.addr}, User: "user", Password: "secret", MIC: mic, silenceLimit: patience}
}

func dial(t *testing.T, config Config) *Client {
	t.Helper()
	c, err := Dial(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	return c
}

func receive(t *testing.T, c *Client) *Reply {
	t.Helper()
	reply, err := c.Receive(patience)
	if err != nil {
		t.Fatal(err)
	}
	return reply
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually polls the mock until holds.
func (g *mock) eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for start, ok := time.Now(), false; !ok; time.Sleep(time.Millisecond) {
		if g.do(func() { ok = holds() }); time.Since(start) > patience {
			t.Fatalf("never saw %s", what)
		}
	}
}
