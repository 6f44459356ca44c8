package admin

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net/http"
	"net/http/pprof"
	"net/url"
	"path"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/curb/curb/internal/daemon"
)

//go:embed page
var page embed.FS

// api answers for one running venue. Any goroutine may call it.
type api struct {
	venue   *daemon.Server
	log     *slog.Logger
	catalog atomic.Pointer[catalog]
	status  *paced[daemon.Status]
	history *paced[[]LatencySeries]
	windows []window // by shard
}

func newAPI(venue *daemon.Server, log *slog.Logger) *api {
	a := &api{
		venue: venue, log: log, windows: make([]window, venue.Shards()),
		status: newPaced(venue.Status), history: newPaced(newHistory(venue.Recorders()).read),
	}
	for i := range a.windows {
		a.windows[i].turn = make(chan struct{}, 1)
	}
	return a
}

// routes lists everything that is served. A GET must change nothing.
func (a *api) routes(profiling bool) *http.ServeMux {
	mux := http.NewServeMux()
	mux.Handle("GET /api/status", look(a.getStatus))
	mux.Handle("GET /api/sessions", look(a.getSessions))
	mux.Handle("GET /api/symbols", look(a.getSymbols))
	mux.Handle("GET /api/book", look(a.getBook))
	mux.Handle("GET /api/latency", look(a.getLatency))

	mux.Handle("POST /api/book", change(a, a.wholeBook))
	for name, action := range tradingActions {
		mux.Handle("POST /api/"+name, change(a, action.handler(a)))
	}
	mux.Handle("POST /api/next-day", change(a, a.nextDay))
	mux.Handle("POST /api/away", change(a, a.setAway))
	mux.Handle("POST /api/last", change(a, a.setLast))
	mux.Handle("POST /api/list", change(a, a.list))
	mux.Handle("POST /api/cancel", change(a, a.cancelFirm))
	mux.Handle("POST /api/snapshot", change(a, a.snapshot))

	mux.Handle("GET /metrics", a.metrics())
	mux.HandleFunc("GET /healthz", a.health)
	mux.HandleFunc("GET /readyz", a.readiness)
	files, _ := fs.Sub(page, "page")
	mux.Handle("GET /{$}", http.FileServerFS(files))
	mux.Handle("GET /page/{file}", http.FileServerFS(page))
	if profiling {
		mux.HandleFunc("GET /debug/pprof/", pprof.Index)
		mux.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
		mux.HandleFunc("GET /debug/pprof/trace", pprof.Trace)
	}
	return mux
}

// look makes a route that only reads.
func look[Answer any](read func(context.Context, url.Values) (Answer, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), lookTimeout)
		defer cancel()
		if answer, err := read(ctx, r.URL.Query()); err != nil {
			fail(w, err, "the venue did not answer in time")
		} else {
			send(w, http.StatusOK, answer)
		}
	}
}

// timeoutOf returns how long the venue may take over a change, with all that it queues behind.
func timeoutOf(route string) time.Duration {
	if route == "snapshot" {
		return changeTimeout
	}
	return commandTimeout
}

// change makes a route that takes a JSON request, and logs what it did.
func change[Request, Answer any](a *api, do func(context.Context, Request) (Answer, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var request Request
		if err := decode(r.Body, &request); err != nil {
			fail(w, fmt.Errorf("the request cannot be read: %w", err), "")
			return
		}
		deadlines := http.NewResponseController(w)
		_ = deadlines.SetReadDeadline(time.Time{})
		timeout := timeoutOf(path.Base(r.URL.Path))
		_ = deadlines.SetWriteDeadline(time.Now().Add(timeout + writeTimeout))
		ctx, cancel := context.WithTimeout(r.Context(), timeout)
		defer cancel()
		answer, err := do(ctx, request)
		log := a.log.With("route", r.URL.Path, "request", fmt.Sprintf("%+v", request), "from", r.RemoteAddr)
		if err != nil {
			log.Warn("an operator's request failed", "cause", err)
			fail(w, err, "the venue did not confirm the request, which may still take effect")
			return
		}
		log.Info("an operator's request was done")
		send(w, http.StatusOK, answer)
	}
}

// decode takes an empty body for an empty object.
func decode[Request any](body io.Reader, request *Request) error {
	decoder := json.NewDecoder(body)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(request); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return errors.Join(errors.New("expected one JSON object"), err)
	}
	return nil
}

// refusal is an error with an HTTP status. Any other error is a bad request.
type refusal struct {
	status int
	Cause  string `json:"error"`
}

func (r *refusal) Error() string { return r.Cause }

func refuse(w http.ResponseWriter, status int, cause string) { send(w, status, refusal{Cause: cause}) }

func fail(w http.ResponseWriter, err error, ifLate string) {
	var known *refusal
	var large *http.MaxBytesError
	switch {
	case errors.As(err, &known):
		refuse(w, known.status, known.Cause)
	case errors.As(err, &large):
		refuse(w, http.StatusRequestEntityTooLarge, fmt.Sprintf("a request has at most %d bytes", large.Limit))
	case errors.Is(err, daemon.ErrNotRun):
		refuse(w, http.StatusServiceUnavailable, err.Error())
	case errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled):
		refuse(w, http.StatusServiceUnavailable, ifLate)
	default:
		refuse(w, http.StatusBadRequest, err.Error())
	}
}

func send[Answer any](w http.ResponseWriter, status int, answer Answer) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(answer) // it fails only if the client has gone
}

// number reads a query parameter from 1 to most.
func number(query url.Values, name string, usual, most int) (int, error) {
	if !query.Has(name) {
		return usual, nil
	}
	n, err := strconv.Atoi(query.Get(name))
	if err != nil || n < 1 || n > most {
		return 0, fmt.Errorf("%s must be from 1 to %d", name, most)
	}
	return n, nil
}

func (a *api) health(w http.ResponseWriter, _ *http.Request) {
	select {
	case <-a.venue.Failed():
		refuse(w, http.StatusServiceUnavailable, "the venue has failed")
	default:
		fmt.Fprintln(w, "ok")
	}
}

func (a *api) readiness(w http.ResponseWriter, _ *http.Request) {
	if err := a.venue.Ready(); err != nil {
		refuse(w, http.StatusServiceUnavailable, err.Error())
		return
	}
	fmt.Fprintln(w, "ok")
}
