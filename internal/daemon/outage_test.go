package daemon_test

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/replica"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// flakyLog is a cluster whose quorum a test takes away.
type flakyLog struct {
	down, cutOff, left atomic.Bool
	// downAtBase loses the quorum when the next base is published.
	downAtBase atomic.Bool
}

var errDown = errors.New("the test's cluster is down")

func (l *flakyLog) Handover() *replica.Handover { return nil }
func (l *flakyLog) ChunkBytes() int             { return replica.MinChunkBytes }
func (l *flakyLog) Err() error                  { return nil }
func (l *flakyLog) Sequence() uint64            { return 0 }
func (l *flakyLog) WantsBase() bool             { return false }
func (l *flakyLog) HasQuorum() bool             { return !l.down.Load() }
func (l *flakyLog) CutOff() bool                { return l.cutOff.Load() }
func (l *flakyLog) Leave()                      { l.left.Store(true) }

func (l *flakyLog) Append([]byte) error {
	for ; l.down.Load(); time.Sleep(time.Millisecond) {
		if l.left.Load() {
			return errDown
		}
	}
	return nil
}

func (l *flakyLog) PublishBase(context.Context, uint64, bool, func(io.Writer) error) error {
	if l.downAtBase.Swap(false) {
		l.down.Store(true)
	}
	return l.Append(nil)
}

func (l *flakyLog) ReachBases(ctx context.Context) error { return l.ReachLog(ctx) }

func (l *flakyLog) ReachLog(context.Context) error {
	if l.down.Load() {
		return errDown
	}
	return nil
}

func (l *flakyLog) set(down, cutOff bool) {
	l.down.Store(down)
	l.cutOff.Store(cutOff)
}

const smallVenue = "limits = { orders = 1024 }\n"

func startPrimary(t *testing.T, durability daemon.Durability) (*daemon.Server, *flakyLog) {
	t.Parallel()
	log := &flakyLog{}
	return startVenue(t, daemon.Config{Loops: 2, Shards: 2, DataDir: t.TempDir(), Durability: durability, Replica: log}, smallVenue), log
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting for %s", what)
		}
	}
}

func awaitReadiness(t *testing.T, s *daemon.Server, want error) {
	t.Helper()
	eventually(t, "a change of readiness", func() bool { return errors.Is(s.Ready(), want) })
}

func wantError(t *testing.T, got, want error) {
	if t.Helper(); !errors.Is(got, want) {
		t.Fatalf("got %v; want %v", got, want)
	}
}

// soon is a deadline for a call that cannot succeed.
func soon(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	t.Cleanup(cancel)
	return ctx
}

func halt(ctx context.Context, s *daemon.Server, symbol uint32) error {
	return s.Input(ctx, venue.XASE, &request.TradingAction{Header: request.Header{SymbolID: symbol}, Action: request.Halt})
}

func TestACutOffPrimaryLetsItsClientsGoAndServesAgain(t *testing.T) {
	s, log := startPrimary(t, daemon.Replicated)
	taker := logIn(t, s.Addr(), "taker")
	taker.order(1, pillar.SideBuy, 100)
	taker.expect(client.KindAccepted, 100)
	log.set(true, false)
	wantError(t, s.Ready(), daemon.ErrNoQuorum)
	before := s.Applied(0) + s.Applied(1)
	taker.order(1, pillar.SideBuy, 7)
	eventually(t, "the order to run", func() bool { return s.Applied(0)+s.Applied(1) > before })

	log.set(true, true)
	_, err := taker.Receive(patience)
	wantError(t, err, client.ErrDisconnected)
	wantError(t, s.Ready(), daemon.ErrCutOff)
	if _, err := client.Dial(t.Context(), login(s.Addr(), "maker")); err == nil {
		t.Fatal("it took a login")
	}

	log.set(false, false)
	awaitReadiness(t, s, nil)
	succeed(t, taker.Reconnect(t.Context()))
	taker.expect(client.KindAccepted, 7)
	taker.order(1, pillar.SideBuy, 8)
	taker.expect(client.KindAccepted, 8)
}

func TestWithoutAQuorumTradingGoesOnAndANewDayIsRefused(t *testing.T) {
	s, log := startPrimary(t, daemon.Journal)
	maker := logIn(t, s.Addr(), "maker")
	log.set(true, true)
	wantError(t, s.NextDay(t.Context()), daemon.ErrNotRun)
	wantError(t, s.Snapshot(t.Context()), daemon.ErrNotRun)
	time.Sleep(300 * time.Millisecond) // long enough for it to have let the clients go
	succeed(t, s.Ready())
	trade(maker, logIn(t, s.Addr(), "taker"), 1)

	log.set(false, false)
	succeed(t, s.NextDay(t.Context()))
	if day := describeDay(t, s); day != "1 [pre-open pre-open]" {
		t.Errorf("the day is %s", day)
	}
}

func TestCommandsKeepTheirDeadlinesWithoutAQuorum(t *testing.T) {
	s, log := startPrimary(t, daemon.Replicated)
	log.set(true, false)
	before := s.Applied(0) + s.Applied(1)
	ctx, cancel := context.WithCancel(t.Context())
	first := make(chan error, 1)
	go func() { first <- halt(ctx, s, 1) }()
	eventually(t, "the halt to wait for the quorum", func() bool { return s.Applied(0)+s.Applied(1) > before })
	wantError(t, halt(soon(t), s, 2), daemon.ErrNotRun)
	wantError(t, s.CancelFirm(soon(t), "AAA"), daemon.ErrNotRun)
	wantError(t, s.List(soon(t), []byte("name='NEW'\nid=7")), daemon.ErrNotRun)
	cancel()
	wantError(t, <-first, context.Canceled)

	log.set(false, false)
	succeed(t, s.CancelFirm(t.Context(), "AAA"))
	if day := describeDay(t, s); day != "0 [halted open]" {
		t.Errorf("the day is %s", day)
	}
}

func TestANewDayThatLosesItsQuorumSaysSoAndFinishesLater(t *testing.T) {
	s, log := startPrimary(t, daemon.Journal)
	log.downAtBase.Store(true)
	ctx, cancel := context.WithCancel(t.Context())
	turned := make(chan error, 1)
	go func() { turned <- s.NextDay(ctx) }()
	eventually(t, "the quorum to go", log.down.Load)
	cancel()
	wantError(t, <-turned, context.Canceled)
	wantError(t, s.Ready(), daemon.ErrNewDay)
	wantError(t, halt(soon(t), s, 1), daemon.ErrNotRun)
	wantError(t, s.InShard(soon(t), 0, func(*shard.State) {}), context.DeadlineExceeded)

	log.set(true, true)
	awaitReadiness(t, s, daemon.ErrCutOff)
	log.set(false, false)
	awaitReadiness(t, s, nil)
	succeed(t, s.Input(t.Context(), venue.XASE, &request.TradingAction{Action: request.Open}))
	trade(logIn(t, s.Addr(), "maker"), logIn(t, s.Addr(), "taker"), 1)
}

func TestTheScheduleWaitsForAQuorum(t *testing.T) {
	t.Parallel()
	var now atomic.Int64
	now.Store(time.Date(2027, 3, 11, 3, 0, 0, 0, time.UTC).UnixNano())
	log := &flakyLog{}
	s := startVenue(t, daemon.Config{Shards: 2, DataDir: t.TempDir(), Replica: log, Now: func() time.Time { return time.Unix(0, now.Load()) }},
		smallVenue+`schedule = { time-zone = "UTC", pre-open = "07:00", open = "09:30", close = "16:00" }`+"\n")
	log.set(true, true)
	now.Add(int64(5 * time.Hour))
	time.Sleep(1500 * time.Millisecond) // long enough for it to have begun the day
	succeed(t, errors.Join(s.Ready(), s.CancelFirm(t.Context(), "AAA")))
	log.set(false, false)
	eventually(t, "the new day", func() bool { return describeDay(t, s) == "1 [pre-open pre-open]" })
}

func TestStoppingDoesNotWaitForeverForAQuorum(t *testing.T) {
	t.Parallel()
	log := &flakyLog{}
	s, err := daemon.Start(daemon.Config{Venue: parseVenue(t, ""), Listen: "127.0.0.1:0", DataDir: t.TempDir(), Replica: log})
	succeed(t, err)
	log.downAtBase.Store(true)
	var turning sync.WaitGroup
	defer turning.Wait()
	turning.Go(func() { _ = s.NextDay(t.Context()) })
	eventually(t, "the quorum to go", log.down.Load)
	wantError(t, s.Stop(), errDown)
}

func parseVenue(t *testing.T, more string) *venue.Venue {
	v, err := venue.Parse("test.toml", []byte(smallVenue+more+twoUsers))
	succeed(t, err)
	return v
}
