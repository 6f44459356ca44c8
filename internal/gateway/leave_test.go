package gateway_test

import (
	"math"
	"testing"
	"time"

	"github.com/curb/curb/internal/gateway"
	"github.com/curb/curb/internal/journal/fakedisk"
	"github.com/curb/curb/wire/pillar"
)

// endInput shuts the client's side, before the loop has stepped for what it sent last.
func (p *peer) endInput() {
	p.Deliver(math.MaxInt)
	p.EndInput()
}

func (p *peer) wantClosed(closed bool) {
	p.rig.t.Helper()
	if p.Closed != closed {
		p.rig.t.Fatalf("closed is %t", p.Closed)
	}
}

func TestAHalfClosedClientGetsItsHeldRepliesAndItsCancels(t *testing.T) {
	r := newRigOn(t, fakedisk.New(1), true)
	p := r.trader(bob)
	p.Send(p.buy(1, 1), p.buy(1, 2))
	p.endInput()
	p.expect()
	p.wantClosed(false)
	must(0, r.Commit())
	p.expect(ack(1), ack(2), out(1), out(2))
	p.wantClosed(true)
}

func TestAHalfClosedClientsThrottledRequestsRun(t *testing.T) {
	r := newRig(t)
	p := r.trader(slow)
	r.wait(100 * time.Millisecond)
	p.Send(p.buy(1, 1), p.buy(1, 2), p.buy(1, 3), p.buy(1, 4))
	p.SendBytes(p.buy(1, 5).Append(nil)[:10])
	p.endInput()
	p.expect(ack(1), ack(2), ack(3))
	r.wait(100 * time.Millisecond)
	p.expect(ack(4))
	p.wantClosed(true)
}

func TestRepliesComeBeforeTheFarewell(t *testing.T) {
	r := newRig(t)
	p := r.trader(alice)
	p.Window = 0
	replies := flood(p)
	p.Send(p.buy(2, 1))
	p.SendBytes([]byte{0xff, 0xff, 4, 0})
	p.Send(p.buy(2, 2))
	r.wait(gateway.LeaveTimeout - time.Second)
	p.Window = math.MaxInt
	r.wait(300 * time.Millisecond)
	got := p.frames()
	if p.wantClosed(true); len(got) != replies+2 || describe(got[replies]) != ack(1) || describe(got[replies+1]) != dropped(pillar.StatusInvalidMessage) {
		t.Errorf("got %d frames after %d requests", len(got), replies+1)
	}
}

func TestALeavingConnectionEndsByItsDeadline(t *testing.T) {
	r := newRigOn(t, fakedisk.New(1), true)
	p := r.trader(bob)
	p.Send(p.buy(1, 1))
	p.SendBytes([]byte{0xff, 0xff, 4, 0})
	r.run()
	r.wait(gateway.LeaveTimeout - 100*time.Millisecond)
	if p.wantClosed(false); r.Workers[0].Resting()+r.Workers[1].Resting() != 0 {
		t.Error("cancel-on-disconnect waits for the close")
	}
	r.wait(100 * time.Millisecond)
	p.expect(dropped(pillar.StatusInvalidMessage)) // and no reply that the disk does not have
	p.wantClosed(true)
}

func TestALeavingConnectionMakesRoomForALogin(t *testing.T) {
	r := newRigOn(t, fakedisk.New(1), true)
	p := r.trader(alice)
	for range 15 {
		r.login(alice)
	}
	p.Send(p.buy(1, 1))
	p.endInput()
	r.trader(alice)
	p.wantClosed(true)
}
