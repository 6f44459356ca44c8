package client

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/curb/curb/wire/pillar"
)

var filler = new(pillar.SequencedFiller).Append(nil)

func wantStatus(t *testing.T, err error, status pillar.StreamStatus) {
	t.Helper()
	var refusal *StatusError
	if !errors.As(err, &refusal) || refusal.Status != status || !strings.Contains(err.Error(), statusCauses[status]) {
		t.Fatalf("got %v, want status %d", err, status)
	}
}

func wantError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got %v, want %v", err, want)
	}
}

func TestBadConfig(t *testing.T) {
	g := newMock(t)
	for want, spoil := range map[string]func(*Config){
		"Addrs":       func(c *Config) { c.Addrs = nil },
		"User":        func(c *Config) { c.User = strings.Repeat("u", 17) },
		"Password":    func(c *Config) { c.Password = strings.Repeat("p", 33) },
		"MIC":         func(c *Config) { c.MIC = "XNYS" },
		"SubID":       func(c *Config) { c.SubID = "AB" },
		"ResendBytes": func(c *Config) { c.ResendBytes = -1 },
		"scheme":      func(c *Config) { c.Addrs[0] = "udp://" + g.addr },
	} {
		config := g.config(pillar.XASE)
		spoil(&config)
		if _, err := Dial(t.Context(), config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error about %s", err, want)
		}
	}
}

func TestLoginRefusals(t *testing.T) {
	g := newMock(t)
	for status := range statusCauses {
		g.do(func() { g.loginStatus = status })
		_, err := Dial(t.Context(), g.config(pillar.XASE))
		wantStatus(t, err, status)
	}
}

func TestAddressesAreTriedInTurn(t *testing.T) {
	first, second := newMock(t), newMock(t)
	first.do(func() { first.loginStatus = pillar.StatusDenialOfService })
	config := first.config(pillar.XASE)
	config.Addrs = append(config.Addrs, "tcp://"+second.addr)
	dial(t, config)
	second.eventually(t, "a writer", func() bool { return second.writer != nil })
}

func TestSecondWriterIsRefused(t *testing.T) {
	t.Parallel()
	g := newMock(t)
	dial(t, g.config(pillar.XASE))
	_, err := Dial(t.Context(), g.config(pillar.XASE))
	wantStatus(t, err, pillar.StatusNoStreamPermission)

	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	_, err = Dial(ctx, g.config(pillar.XASE))
	wantError(t, err, context.DeadlineExceeded)
}

func TestStaleSequenceNumberOnOpen(t *testing.T) {
	g := newMock(t)
	g.do(func() { g.openStatus = []pillar.StreamStatus{pillar.StatusOutOfSequence} })
	c := dial(t, g.config(pillar.XASE))
	check(t, c.SendRaw(filler))
	check(t, c.Flush())
	if reply := receive(t, c); reply.Type != pillar.TypeSequencedFiller {
		t.Fatalf("got %v", reply.Type)
	}
}

func TestReference(t *testing.T) {
	g := newMock(t)
	c := dial(t, g.config(pillar.ARCO))
	ref := c.Reference()
	if s, _ := ref.Symbol("XYZ"); s.ID != 2 || len(ref.AllSymbols()) != 2 || ref.Session().ThrottleThreshold != 500 {
		t.Errorf("got %v of %v", s, ref.AllSymbols())
	}
	for _, name := range []string{"XYZ270115C00012500", "XYZ   270115C00012500"} {
		if s, _ := ref.Series(name); s.Index != 101 || s.UnderlyingID != 2 {
			t.Errorf("%q: got %+v", name, s)
		}
	}
	g.do(func() {
		g.ref = append(g.ref, series(102, pillar.Put).Append(nil), series(101, pillar.Call).Append(nil))
	})
	g.do(func() { g.gt = append(g.gt, filler) })
	receive(t, c)
	if s, _ := ref.Series("XYZ270115P00012500"); s.Index != 102 || len(ref.AllSeries()) != 2 {
		t.Errorf("after growth: got %+v", ref.AllSeries())
	}

	config := newMock(t).config(pillar.ARCO)
	config.SkipReference = true
	if _, found := dial(t, config).Reference().Symbol("XYZ"); found {
		t.Error("read REF despite SkipReference")
	}
}

func TestStartSeq(t *testing.T) {
	for start, first := range map[uint64]uint64{0: 4, 1: 1, 3: 3, 5: 0} {
		g := newMock(t)
		g.do(func() { g.gt = [][]byte{filler, filler, filler} })
		config := g.config(pillar.XASE)
		config.StartSeq = start
		if first == 0 {
			_, err := Dial(t.Context(), config)
			wantError(t, err, ErrCannotResume)
			continue
		}
		c := dial(t, config)
		g.do(func() { g.gt = append(g.gt, filler) })
		if got := receive(t, c).Seq; got != first || c.NextSeq() != first+1 {
			t.Errorf("StartSeq %d: first reply is %d, want %d", start, got, first)
		}
	}
}

func TestWaitingAndSplitFrames(t *testing.T) {
	g := newMock(t)
	c := dial(t, g.config(pillar.XASE))
	_, err := c.Receive(5 * time.Millisecond)
	wantError(t, err, ErrTimeout)

	unknown := []byte{0x77, 0x77, 5, 0, 9}
	frames := (&pillar.SeqMsg{StreamID: c.gt, Seq: 1, Timestamp: 8, Payload: unknown}).Append(unknown)
	for i := range frames {
		if reply, err := c.Poll(); reply != nil || err != nil {
			t.Fatalf("after %d bytes: got %v, %v", i, reply, err)
		}
		g.do(func() { _, _ = g.writer.Write(frames[i : i+1]) })
	}
	reply := receive(t, c)
	if event, err := reply.Event(); err != nil || event.Kind != KindOther || string(reply.Raw) != string(unknown) || reply.Timestamp != 8 {
		t.Fatalf("got %+v, %v", reply, err)
	}
}

func TestFaultsAreFinal(t *testing.T) {
	gt := pillar.NewStreamID(pillar.StreamGT, 1, 7)
	for name, test := range map[string]struct {
		frame  []byte
		want   error
		status pillar.StreamStatus
	}{
		"gap":          {frame: (&pillar.SeqMsg{StreamID: gt, Seq: 2, Payload: filler}).Append(nil), want: ErrSequence},
		"repeat":       {frame: (&pillar.SeqMsg{StreamID: gt, Seq: 0, Payload: filler}).Append(nil), want: ErrSequence},
		"other stream": {frame: (&pillar.SeqMsg{StreamID: gt + 1, Seq: 1, Payload: filler}).Append(nil), want: ErrProtocol},
		"no payload":   {frame: (&pillar.SeqMsg{StreamID: gt, Seq: 1}).Append(nil), want: ErrProtocol},
		"zero length":  {frame: make([]byte, 4), want: ErrProtocol},
		"new day":      {frame: (&pillar.StreamAvail{StreamID: pillar.NewStreamID(pillar.StreamTG, 2, 7)}).Append(nil), want: ErrNewDay},
		"dropped":      {frame: (&pillar.LoginResponse{Status: 33}).Append(nil), status: 33},
		"TG closed":    {frame: (&pillar.CloseResponse{Status: 82}).Append(nil), status: 82},
	} {
		t.Run(name, func(t *testing.T) {
			g := newMock(t)
			config := g.config(pillar.XASE)
			config.AutoReconnect = true
			c := dial(t, config)
			g.do(func() { _, _ = g.writer.Write(test.frame) })
			_, first := c.Receive(patience)
			_, again := c.Poll()
			check(t, c.SendRaw(filler))
			for _, err := range []error{first, again, c.Flush()} {
				if test.want != nil {
					wantError(t, err, test.want)
				} else {
					wantStatus(t, err, test.status)
				}
			}
		})
	}
}

func TestHeartbeatsNeedNoCalls(t *testing.T) {
	g := newMock(t)
	config := g.config(pillar.XASE)
	config.heartbeatEvery = 2 * time.Millisecond
	dial(t, config)
	g.eventually(t, "heartbeats", func() bool { return g.heartbeats >= 5 })
}

func TestSilenceIsAnError(t *testing.T) {
	c := dial(t, newMock(t).config(pillar.XASE))
	c.link.Load().silenceLimit = 30 * time.Millisecond
	_, err := c.Receive(patience)
	if !errors.Is(err, ErrDisconnected) || !strings.Contains(err.Error(), "silent") {
		t.Fatalf("got %v", err)
	}
}

func TestCloseWakesReceive(t *testing.T) {
	for _, reconnecting := range []bool{false, true} {
		g := newMock(t)
		config := g.config(pillar.XASE)
		config.AutoReconnect = true
		c := dial(t, config)
		result := make(chan error)
		go func() {
			_, err := c.Receive(patience)
			result <- err
		}()
		if reconnecting {
			g.do(func() { g.loginStatus = pillar.StatusAlreadyLoggedIn; g.hangUp() })
			g.eventually(t, "a second login", func() bool { return g.logins > 1 })
		}
		check(t, c.Close())
		wantError(t, <-result, ErrClosed)
		wantError(t, c.Reconnect(t.Context()), ErrClosed)
		check(t, c.SendRaw(filler))
		wantError(t, c.Flush(), ErrClosed)
	}
}
