package admin

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/replica"
	"github.com/curb/curb/internal/venue"
)

// stallingLog is a cluster that can be unreachable, or take no base. It is never given up for lost.
type stallingLog struct{ unreachable, stalls, stalled atomic.Bool }

func (*stallingLog) Handover() *replica.Handover      { return nil }
func (*stallingLog) ChunkBytes() int                  { return replica.MinChunkBytes }
func (*stallingLog) Append([]byte) error              { return nil }
func (*stallingLog) Err() error                       { return nil }
func (*stallingLog) Sequence() uint64                 { return 0 }
func (*stallingLog) WantsBase() bool                  { return false }
func (*stallingLog) HasQuorum() bool                  { return true }
func (*stallingLog) CutOff() bool                     { return false }
func (*stallingLog) ReachBases(context.Context) error { return nil }
func (l *stallingLog) Leave()                         { l.stalls.Store(false) }

func (l *stallingLog) ReachLog(context.Context) error {
	if l.unreachable.Load() {
		return errors.New("nobody answers")
	}
	return nil
}

func (l *stallingLog) PublishBase(context.Context, uint64, bool, func(io.Writer) error) error {
	for ; l.stalls.Load(); time.Sleep(time.Millisecond) {
		l.stalled.Store(true)
	}
	return nil
}

func (r *rig) wantAnswer(method, path, body string, want int, says ...string) {
	r.Helper()
	status, text, _ := r.request(method, path, body, "Authorization", r.bearer())
	if wantIn(r.T, text, says...); status != want {
		r.Errorf("%s gives status %d; want %d", path, status, want)
	}
}

func TestEveryRouteAnswersWhileANewDayLacksAQuorum(t *testing.T) {
	if testing.Short() {
		t.Skip("it waits out a command's deadline")
	}
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	r, log := &rig{T: t}, &stallingLog{}
	r.web = must(Listen(Config{Addr: "127.0.0.1:0", Log: slog.New(slog.DiscardHandler)}))
	r.venue = must(daemon.Start(daemon.Config{
		Venue: must(venue.Parse("test", []byte(testVenue))), Listen: "127.0.0.1:0", DataDir: t.TempDir(), Replica: log,
	}))
	t.Cleanup(r.stop)
	r.web.Attach(r.venue)
	r.ctl = must(NewClient(r.web.Addr(), "", r.web.contact.Token))

	log.unreachable.Store(true)
	for _, route := range []string{"/api/next-day", "/api/snapshot"} {
		r.wantAnswer(http.MethodPost, route, "", http.StatusServiceUnavailable, "nothing was changed", "no quorum")
	}
	r.wantAnswer(http.MethodGet, "/readyz", "", http.StatusOK)

	log.unreachable.Store(false)
	log.stalls.Store(true)
	turned, halted := make(chan error, 1), make(chan error, 1)
	post := func(route string, request any, result chan error) {
		_, err := Post[Done](t.Context(), r.ctl, route, request)
		result <- err
	}
	go post("next-day", struct{}{}, turned)
	for !log.stalled.Load() && len(turned) == 0 {
		time.Sleep(time.Millisecond)
	}
	go post("halt", Target{Symbol: "XYZ"}, halted)
	r.wantAnswer(http.MethodGet, "/healthz", "", http.StatusOK)
	r.wantAnswer(http.MethodGet, "/readyz", "", http.StatusServiceUnavailable, "a new day is starting")
	r.wantAnswer(http.MethodGet, "/metrics", "", http.StatusOK, "curb_accepting 0", "curb_scrape_complete 0")
	r.wantAnswer(http.MethodGet, "/api/book?symbol=XYZ", "", http.StatusServiceUnavailable, "did not answer in time")
	wantIn(t, errors.Join(<-turned, <-halted, io.EOF).Error(), "the venue did not confirm the request", "an earlier command is still under way")
}
