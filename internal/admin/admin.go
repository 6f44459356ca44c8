// Package admin is a venue's HTTP side: metrics, health, the live page, and the
// operator's requests with the client that sends them.
package admin

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net"
	"net/http"
	"os"
	"sync/atomic"
	"time"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/logs"
	"github.com/curb/curb/internal/seats"
)

// DefaultAddr is where a venue listens, and a client looks, unless told.
const DefaultAddr = "127.0.0.1:9401"

// Limits on what HTTP clients can make the venue hold.
const (
	maxConnections = 128
	maxHeaderBytes = 16 << 10
	maxBodyBytes   = 16 << 10
	readTimeout    = 5 * time.Second
	idleTimeout    = time.Minute
	// lookTimeout bounds a read, and changeTimeout a change: a snapshot is one.
	lookTimeout   = 3 * time.Second
	changeTimeout = 5 * time.Minute
	writeTimeout  = 10 * time.Second
)

// Config describes an admin listener. Addr and Log are needed.
type Config struct {
	Addr string
	// AnyPort takes a free port of Addr's host, with a warning, if Addr is taken.
	AnyPort bool
	// Token authorizes changes. The default is a random one.
	Token string
	// DataDir, if set, is one more place where a client finds address and token.
	DataDir string
	Pprof   bool
	Log     *slog.Logger
}

// Server is an admin listener. Any goroutine may call Addr; one calls the rest.
type Server struct {
	config      Config
	contact     contact
	host        string // as Config.Addr names it
	http        http.Server
	cancel      context.CancelFunc
	served      chan struct{}
	routes      atomic.Pointer[http.ServeMux]
	connections connections
	warnings    *logs.Limiter // net/http's, which any client can cause
	files       []string
}

// Listen answers health checks at once, since a recovery can be long, and all
// else once Attach gives it a venue.
func Listen(c Config) (*Server, error) {
	host, _, err := net.SplitHostPort(c.Addr)
	if err != nil {
		return nil, fmt.Errorf("the admin address must be a host and a port, such as %s: %w", DefaultAddr, err)
	}
	listener, err := net.Listen("tcp", c.Addr)
	if taken := err; taken != nil && c.AnyPort {
		if listener, err = net.Listen("tcp", net.JoinHostPort(host, "0")); err == nil {
			c.Log.Warn("the admin port is taken; using another", "admin", listener.Addr().String(), "cause", taken)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("the admin server cannot listen: %w", err)
	}
	bound := *listener.Addr().(*net.TCPAddr)
	if !bound.IP.IsLoopback() {
		c.Log.Warn("the admin server is plain HTTP beyond loopback: whoever reaches it can read books and sessions", "admin", c.Addr)
	}
	if bound.IP.IsUnspecified() {
		bound.IP = net.IPv4(127, 0, 0, 1)
	}
	if c.Token == "" {
		c.Token = rand.Text()
	}
	s := &Server{config: c, host: host, contact: contact{bound.String(), c.Token, rand.Text()}, served: make(chan struct{})}
	s.serve(listener)
	return s, nil
}

func (s *Server) serve(listener net.Listener) {
	starting := http.NewServeMux()
	starting.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	starting.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		refuse(w, http.StatusServiceUnavailable, "the venue is starting")
	})
	s.routes.Store(starting)

	ctx, cancel := context.WithCancel(context.Background())
	s.cancel, s.warnings = cancel, logs.NewLimiter(s.config.Log)
	s.connections.room = seats.NewRoom(maxConnections, requestGrace)
	s.http = http.Server{
		Handler:     http.HandlerFunc(s.guard),
		ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout, MaxHeaderBytes: maxHeaderBytes,
		BaseContext: func(net.Listener) context.Context { return ctx },
		ConnContext: s.connections.enter,
		ConnState:   s.connections.follow,
		ErrorLog:    log.New(s.warnings, "", 0),
	}
	go func() {
		defer close(s.served)
		if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			s.config.Log.Error("the admin server has stopped", "cause", err)
		}
	}()
}

// Attach serves a running venue, and leaves word of how to reach it.
func (s *Server) Attach(venue *daemon.Server) {
	s.routes.Store(newAPI(venue, s.config.Log).routes(s.config.Pprof))
	keep := func(path string, err error) {
		if err == nil {
			err = s.contact.write(path)
		}
		if err != nil {
			s.config.Log.Warn("the admin token was not stored, so curb ctl may need to be given it", "cause", err)
			return
		}
		s.files = append(s.files, path)
	}
	keep(userContactPath(s.contact.Addr))
	if s.config.DataDir != "" {
		keep(dataContactPath(s.config.DataDir), nil)
	}
}

// Addr returns an address at which this host reaches the listener.
func (s *Server) Addr() string { return s.contact.Addr }

// Close ends the requests in progress. Call it before stopping the venue. It
// does nothing to a nil Server.
func (s *Server) Close() {
	if s == nil {
		return
	}
	// The files go while the port is ours, or they could be a successor's.
	for _, path := range s.files {
		_ = os.Remove(path)
	}
	s.files = nil
	s.cancel()
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	if s.http.Shutdown(ctx) != nil {
		_ = s.http.Close()
	}
	<-s.served
	s.warnings.Flush()
}
