package gateway_test

import (
	"bytes"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/journal/fakedisk"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/wire/pillar"
)

func TestThrottleQueues(t *testing.T) {
	r := newRig(t)
	p := r.trader(slow)
	r.wait(100 * time.Millisecond)
	p.Send(p.buy(1, 1), p.buy(1, 2), p.buy(1, 3), p.buy(1, 4), p.cancel(1, 1))
	p.expect(ack(1), ack(2), ack(3))
	r.Shared.Clock.Advance(99 * time.Millisecond)
	if p.expect(); !p.Paused {
		t.Error("a throttled connection is still read")
	}
	r.Shared.Clock.Advance(time.Millisecond)
	if p.expect(ack(4), out(1)); p.Paused {
		t.Error("it is still paused")
	}
}

func rejectingTrader(r *rig) *peer {
	p := r.trader(slow)
	open := p.openTG()
	open.Access |= pillar.AccessThrottleReject
	p.Send(open)
	p.expect(opened(ok))
	return p
}

func TestThrottleRejectsOrdersAndLetsCancelsThrough(t *testing.T) {
	r := newRig(t)
	p := rejectingTrader(r)
	r.wait(100 * time.Millisecond)
	p.Send(p.buy(1, 1), p.buy(1, 2), p.buy(1, 3), p.buy(1, 4), p.cancel(1, 1))
	p.expect(ack(1), ack(2), ack(3))
	r.wait(100 * time.Millisecond)
	p.Send(p.buy(1, 5))
	p.expect(rejected(4, pillar.ReasonThrottleReject), out(1), ack(5))
}

func TestOpeningTGWithoutTheFlagChoosesToQueue(t *testing.T) {
	r := newRig(t)
	p := rejectingTrader(r)
	p.Send(p.openTG())
	r.wait(100 * time.Millisecond)
	p.expect(opened(ok))
	r.wait(100 * time.Millisecond)
	p.Send(p.buy(1, 1), p.buy(1, 2), p.buy(1, 3), p.buy(1, 4))
	p.expect(ack(1), ack(2), ack(3))
	r.wait(100 * time.Millisecond)
	p.expect(ack(4))
}

func TestARiskUpdateCountsAsFiftyMessages(t *testing.T) {
	r := newRig(t)
	p := r.trader(slow)
	r.wait(100 * time.Millisecond)
	p.Send(p.sequenced(&pillar.RiskLimitUpdateRequest{ClOrdID: 9}), p.buy(1, 1))
	p.expect(rejected(9, pillar.ReasonInvalidMPID))
	// At three to a window, the fifty-first message belongs to the seventeenth.
	r.wait(1500 * time.Millisecond)
	p.expect()
	r.wait(100 * time.Millisecond)
	p.expect(ack(1))
}

func TestAReadersWaitDoesNotRejectALaterOrder(t *testing.T) {
	r := newRig(t)
	p, reader := rejectingTrader(r), r.login(slow)
	reader.Send(&pillar.Heartbeat{})
	r.run()
	r.wait(time.Second)
	p.Send(p.buy(1, 1))
	p.expect(ack(1))
}

func TestClOrdIDIsUniqueAcrossShards(t *testing.T) {
	r := newRig(t)
	p, seller := r.trader(alice), r.trader(bob)
	p.Send(p.buy(1, 7), p.buy(2, 7), p.buy(2, 5), p.buy(1, 5))
	r.run()
	got := p.frames()
	want := []string{ack(7), rejected(7, pillar.ReasonInvalidClOrdID), ack(5), rejected(5, pillar.ReasonInvalidClOrdID)}
	if !slices.EqualFunc(got, want, func(frame []byte, text string) bool { return describe(frame) == text }) {
		t.Fatalf("got %x", got)
	}
	seller.Send(seller.order(pillar.SideSell, 1, 5)) // another user's ids are its own
	seller.expect(ack(5), fill(5))
	p.Send(p.buy(2, 7))
	p.expect(fill(7), ack(7))
}

func TestASessionActsOnlyForItsOwn(t *testing.T) {
	r := newRig(t)
	owner, sameFirm, stranger := r.trader(alice), r.trader(slow), r.trader(bob)
	owner.Send(owner.buy(1, 1))
	owner.expect(ack(1))
	sameFirm.Send(sameFirm.cancel(1, 1))
	sameFirm.expect(rejected(1001, pillar.ReasonCode(reason.Of(core.UnknownOrder))))
	stranger.firm = owner.firm
	stranger.Send(stranger.buy(1, 2), stranger.cancel(1, 1))
	stranger.expect(rejected(2, pillar.ReasonInvalidMPID), rejected(1001, pillar.ReasonInvalidMPID))
	owner.expect()
}

func TestOpenOrderLimits(t *testing.T) {
	r := newRig(t)
	p := r.trader(alice)
	open := func() int { r.run(); return r.Workers[0].Resting() + r.Workers[1].Resting() }
	p.firm = pillar.NewMPID("LIM")
	if p.Send(p.buy(1, 1), p.buy(2, 2), p.buy(2, 3)); open() != 2 || len(p.frames()) != 3 {
		t.Fatalf("a firm with a limit of 2 has %d open", open())
	}
	p.Send(p.cancel(1, 1))
	p.expect(out(1))
	p.Send(p.buy(2, 4))
	p.expect(ack(4))
	p.firm = pillar.NewMPID("AAA")
	for id := range uint64(12) {
		p.Send(p.buy(1+uint32(id%2), 10+id))
	}
	if open() != 8 {
		t.Errorf("a venue with a limit of 8 has %d open", open())
	}
}

// flood makes far more replies than a connection's buffer holds.
func flood(p *peer) int {
	const orders = 2000
	for id := range uint64(orders) {
		p.Send(p.buy(1, 100+id), p.cancel(1, 100+id))
	}
	p.rig.run()
	return 2 * orders
}

func TestAStalledReaderTradesOnAndCatchesUp(t *testing.T) {
	r := newRig(t)
	p, reader, other := r.trader(alice), r.login(alice), r.trader(bob)
	reader.Send(reader.openGT(reader.gt.NextSeq, 0))
	reader.expect(opened(ok))
	p.Window = 0
	replies := flood(p)
	r.wait(5*time.Minute, p, reader, other)
	other.Send(other.buy(2, 1))
	other.expect(ack(1))
	p.Send(p.order(pillar.SideSell, 2, 5000))
	other.expect(fill(1))

	var got [][]byte
	for p.Window = pillar.MaxFrameLen; len(got) < replies+2; {
		r.run()
		if got = append(got, p.frames()...); p.Closed {
			t.Fatal("it was disconnected")
		}
	}
	if !slices.EqualFunc(got, reader.frames(), bytes.Equal) {
		t.Error("it read other bytes than a reader that kept up")
	}
}

func TestAClientThatNeitherReadsNorSendsTimesOut(t *testing.T) {
	r := newRig(t)
	p := r.trader(bob)
	p.Send(p.buy(2, 1))
	p.expect(ack(1))
	p.Window = 0
	for range 10_000 { // their answers fill its buffer
		p.Send(p.openTG())
	}
	r.wait(4 * time.Second)
	if !p.Closed || r.Workers[1].Resting() != 0 {
		t.Errorf("closed %t, with %d orders open", p.Closed, r.Workers[1].Resting())
	}
}

func TestHeldRepliesWaitForTheDisk(t *testing.T) {
	r := newRigOn(t, fakedisk.New(1), true)
	p := r.trader(alice)
	p.Send(p.buy(1, 1))
	p.expect()
	if later := r.login(alice); later.gt.NextSeq != p.gt.NextSeq {
		t.Errorf("GT is advertised at %d before it is durable", later.gt.NextSeq)
	}
	must(0, r.Commit())
	p.expect(ack(1))
}

func TestAFullDiskStopsIntakeAndDropsNobody(t *testing.T) {
	disk := fakedisk.New(1)
	r := newRigOn(t, disk, false)
	p := r.trader(alice)
	disk.SetFull(true)
	for _, w := range r.Workers {
		w.Wait = func() bool { t.Fatal("intake went on until a ring was full"); return false }
	}
	const requests = 400
	for id := range uint64(requests) {
		p.Send(p.cancel(1, id))
		r.run()
	}
	r.wait(10 * time.Second)
	before := len(p.frames())
	if before == requests || !r.Shared.Closed.Load() || p.Closed {
		t.Fatalf("%d replies on a full disk; closed %t", before, p.Closed)
	}
	disk.SetFull(false)
	for _, w := range r.Workers {
		w.Wait = r.Relieve
	}
	if r.run(); before+len(p.frames()) != requests {
		t.Error("replies are missing")
	}
}

func TestInputMaySplitAnywhere(t *testing.T) {
	play := func(first, piece int) (output []byte, size int) {
		r := newRig(t)
		p := r.login(alice)
		var input []byte
		for _, m := range []pillar.Message{
			p.openTG(), p.buy(1, 2), &pillar.Heartbeat{}, p.buy(1, 1), p.order(pillar.SideSell, 1, 3), p.cancel(1, 1),
		} {
			input = m.Append(input)
		}
		for rest, n := input, first; len(rest) > 0; rest, n = rest[min(n, len(rest)):], piece {
			p.SendBytes(rest[:min(n, len(rest))])
			r.run()
		}
		p.Send(p.openGT(p.gt.NextSeq, 0))
		r.run()
		return bytes.Join(p.frames(), nil), len(input)
	}
	want, size := play(math.MaxInt, 0)
	if len(want) < 6*pillar.LenSeqMsg {
		t.Fatalf("only %d bytes came back", len(want))
	}
	for at := range size {
		if got, _ := play(at, math.MaxInt); !bytes.Equal(got, want) {
			t.Fatalf("a split at byte %d changes the replies", at)
		}
	}
	if got, _ := play(1, 1); !bytes.Equal(got, want) {
		t.Error("single bytes change the replies")
	}
}
