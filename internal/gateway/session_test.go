package gateway_test

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"
	"time"

	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

const ok = pillar.StatusOK

var here, there = netip.MustParseAddr("127.0.0.1"), netip.MustParseAddr("127.0.0.2")

func (r *rig) admit(user, password, mic string, from netip.Addr, want pillar.StreamStatus) {
	r.t.Helper()
	m := pillar.Login{
		Username: pillar.NewUsername(user), Password: pillar.NewPassword(password), MIC: pillar.NewMIC(mic), Version: pillar.NewChar20(pillar.Version),
	}
	if id, got := r.tryLogin(&m, from); got != want || (id != 0) != (want == ok) {
		r.t.Fatalf("%s got session %d and %v, want %v", user, id, got, want)
	}
}

// tryLogin returns the session that a Login opens, or the status that refuses it.
func (r *rig) tryLogin(m *pillar.Login, from netip.Addr) (venue.SessionID, pillar.StreamStatus) {
	g := must(pillarentry.Login(bytes.NewReader(m.Append(nil)), from, r.Shared.Door))
	var response pillar.LoginResponse
	if g.Conn != nil {
		r.Shared.Door.Leave()
	} else if err := response.Decode(g.Refusal); err != nil {
		r.t.Fatal(err)
	}
	return g.Session, response.Status
}

func TestLogin(t *testing.T) {
	r := newRig(t)
	r.admit("alice", "a", "XASE", here, ok)
	r.admit("alice", "b", "XASE", here, pillar.StatusInvalidLogin)
	r.admit("alice", "", "XASE", here, pillar.StatusInvalidLogin)
	r.admit("alice", "a", "ARCO", here, pillar.StatusInvalidLogin)
	r.admit("nobody", "a", "XASE", here, pillar.StatusInvalidLogin)
	if _, got := r.tryLogin(&pillar.Login{Version: pillar.NewChar20("9")}, here); got != pillar.StatusInvalidVersion {
		t.Errorf("another version got %v", got)
	}
	p := r.login(alice)
	p.Send(&pillar.Login{})
	p.expect(dropped(pillar.StatusAlreadyLoggedIn))
}

func TestFailedLoginsLockOneUserOutFromOneAddress(t *testing.T) {
	r := newRig(t)
	for range 5 {
		r.admit("alice", "wrong", "XASE", there, pillar.StatusInvalidLogin)
	}
	r.admit("alice", "a", "XASE", there, pillar.StatusDenialOfService)
	r.admit("alice", "a", "XASE", here, ok)
	r.admit("bob", "b", "XASE", there, ok)
	r.wait(10 * time.Second)
	r.admit("alice", "a", "XASE", there, ok)
}

func TestSessionRejectsLockTheUserOut(t *testing.T) {
	r := newRig(t)
	p, other, bystander := r.trader(alice), r.login(alice), r.trader(bob)
	for range 6 {
		p.Send(&pillar.Close{StreamID: 1})
	}
	p.expect(append(slices.Repeat([]string{closed(pillar.StatusInvalidStream)}, 5), dropped(pillar.StatusDenialOfService))...)
	if !p.Closed || !other.Closed || bystander.Closed {
		t.Errorf("closed: %t, %t, %t", p.Closed, other.Closed, bystander.Closed)
	}
	r.admit("alice", "a", "XASE", here, pillar.StatusDenialOfService)
	r.wait(10 * time.Second)
	r.admit("alice", "a", "XASE", here, ok)
}

func TestSilenceEndsAConnectionAndCancelsItsOrders(t *testing.T) {
	r := newRig(t)
	p, reader := r.trader(bob), r.login(bob)
	reader.Send(reader.openGT(reader.gt.NextSeq, 0))
	p.Send(p.buy(1, 1))
	p.expect(ack(1))
	r.wait(2900*time.Millisecond, reader)
	p.expect()
	r.wait(200*time.Millisecond, reader)
	p.expect(dropped(pillar.StatusHeartbeatTimeout))
	reader.expect(opened(ok), ack(1), out(1))
}

func TestStreamsAreAdvertisedEachSecond(t *testing.T) {
	r := newRig(t)
	p := r.login(alice)
	r.wait(10*time.Second, p)
	count := 0
	for frame := p.Next(); pillar.TypeOf(frame) == pillar.TypeStreamAvail; frame = p.Next() {
		count++
	}
	if count != 30 || p.Closed {
		t.Errorf("%d StreamAvail in 10 s, closed %t", count, p.Closed)
	}
}

func TestOpenIsChecked(t *testing.T) {
	for name, c := range map[string]struct {
		open func(p, stranger *peer) *pillar.Open
		want pillar.StreamStatus
	}{
		"GT from 0":        {func(p, _ *peer) *pillar.Open { return p.openGT(0, 0) }, pillar.StatusOutOfSequence},
		"GT past its end":  {func(p, _ *peer) *pillar.Open { return p.openGT(p.gt.NextSeq+1, 0) }, pillar.StatusOutOfSequence},
		"end before start": {func(p, _ *peer) *pillar.Open { return p.openGT(3, 2) }, pillar.StatusOutOfSequence},
		"TG with a gap":    {func(p, _ *peer) *pillar.Open { p.seq++; return p.openTG() }, pillar.StatusOutOfSequence},
		"another's GT":     {func(_, s *peer) *pillar.Open { return s.openGT(1, 0) }, pillar.StatusInvalidStream},
		"another's TG":     {func(_, s *peer) *pillar.Open { return s.openTG() }, pillar.StatusInvalidStream},
		"writing GT": {func(p, _ *peer) *pillar.Open {
			return &pillar.Open{StreamID: p.gt.StreamID, StartSeq: 1, Access: pillar.AccessWrite}
		}, pillar.StatusNoStreamPermission},
		"reading TG": {func(p, _ *peer) *pillar.Open {
			return &pillar.Open{StreamID: p.tg.StreamID, StartSeq: 1, Access: pillar.AccessRead}
		}, pillar.StatusNoStreamPermission},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			p := r.login(alice)
			p.Send(c.open(p, r.login(bob)))
			p.expect(opened(c.want))
		})
	}
}

func TestEveryRangeOfAStreamGivesTheSameBytes(t *testing.T) {
	r := newRig(t)
	p, reader := r.trader(alice), r.login(alice)
	for id := range uint64(6) {
		p.Send(p.buy(1+uint32(id/2%2), id+1))
	}
	r.run()
	live, first := p.frames(), p.gt.NextSeq
	if len(live) != 6 {
		t.Fatalf("%d replies", len(live))
	}
	for from := range len(live) + 1 {
		for end := from; end <= len(live); end++ {
			reader.Send(reader.openGT(first+uint64(from), first+uint64(end)))
			r.run()
			got := reader.frames()
			if last := len(got) - 1; last < 1 || !slices.EqualFunc(got[1:last], live[from:end], bytes.Equal) || describe(got[last]) != closed(ok) {
				t.Fatalf("messages %d up to %d gave %d frames", from, end, len(got))
			}
		}
	}
}

func TestClose(t *testing.T) {
	r := newRig(t)
	p := r.trader(bob)
	p.Send(&pillar.Close{StreamID: p.gt.StreamID}, p.buy(1, 1), &pillar.Close{StreamID: p.gt.StreamID}, &pillar.Close{StreamID: p.tg.StreamID})
	p.expect(closed(ok), closed(pillar.StatusStreamNotOpen), closed(ok))
	p.Send(p.openGT(p.gt.NextSeq, 0))
	p.expect(opened(ok), ack(1), out(1))
}

func TestAGapOrARepeatClosesTG(t *testing.T) {
	for _, seq := range []uint64{0, 1, 3} {
		p := newRig(t).trader(alice)
		p.Send(p.buy(1, 1))
		p.expect(ack(1))
		p.seq = seq
		p.Send(p.buy(1, 2))
		p.seq = 2
		p.Send(p.buy(1, 3))
		p.expect(closed(pillar.StatusOutOfSequence), closed(pillar.StatusStreamNotOpen))
		p.seq = 2
		p.Send(p.openTG(), p.buy(1, 4))
		p.expect(opened(ok), ack(4))
	}
}

func TestOneWriterAtATime(t *testing.T) {
	r := newRig(t)
	first, second := r.trader(bob), r.login(bob)
	first.Send(first.buy(1, 1))
	first.expect(ack(1))
	second.seq = first.seq
	for range 10 { // waiting for the stream is no offence
		second.Send(second.openTG())
		second.expect(opened(pillar.StatusNoStreamPermission))
	}
	second.Send(second.buy(1, 2))
	second.expect(closed(pillar.StatusStreamNotOpen))
	first.HangUp()
	second.seq = first.seq
	second.Send(second.openTG(), second.openGT(second.gt.NextSeq+1, 0), second.buy(1, 3))
	second.expect(opened(ok), opened(ok), out(1), ack(3))
}

func TestABadFrameEndsOnlyItsConnection(t *testing.T) {
	for _, frame := range [][]byte{{0x05, 0x09, 3, 0}, {0x05, 0x09, 0x01, 0x04}, {0x05, 0x09, 4, 0}, {0xff, 0xff, 4, 0}} {
		r := newRig(t)
		p, other := r.trader(alice), r.trader(bob)
		p.SendBytes(frame)
		p.expect(dropped(pillar.StatusInvalidMessage))
		other.Send(other.buy(1, 1))
		if other.expect(ack(1)); !p.Closed {
			t.Errorf("%x left the connection open", frame)
		}
	}
}

func TestConnectionLimits(t *testing.T) {
	r := newRig(t)
	for range 16 {
		r.login(alice).expect()
	}
	r.login(alice).expect(dropped(pillar.StatusAlreadyLoggedIn))
	for range 4 {
		r.login(bob).expect()
	}
	r.login(bob).expect(dropped(pillar.StatusDenialOfService))
	r.peers[0].HangUp()
	r.login(bob).expect()
}
