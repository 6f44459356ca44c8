package main

import (
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/curb/curb/internal/cluster/natstest"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// relay is a way to one server that a test can cut and mend.
type relay struct {
	net.Listener
	cut atomic.Bool

	mu    sync.Mutex
	conns []net.Conn
}

func startRelay(s *site, to string) *relay {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	s.must(err)
	r := &relay{Listener: listener}
	s.t.Cleanup(func() { _ = r.Close(); r.sever() })
	go func() {
		for near, err := r.Accept(); err == nil; near, err = r.Accept() {
			r.join(near, to)
		}
	}()
	return r
}

func (r *relay) join(near net.Conn, to string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.cut.Load() {
		_ = near.Close()
	} else if far, err := net.Dial("tcp", to); err == nil {
		r.conns = append(r.conns, near, far)
		go func() { _, _ = io.Copy(near, far) }()
		go func() { _, _ = io.Copy(far, near) }()
	}
}

func (r *relay) sever() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.cut.Store(true)
	for _, conn := range r.conns {
		_ = conn.Close()
	}
	r.conns = nil
}

func TestAPrimaryThatIsCutOff(t *testing.T) {
	s := clusterSite(t, crashVenue)
	direct := natstest.Start(t, 1<<20).URL
	server, _, _ := strings.Cut(strings.TrimPrefix(direct, "nats://"), ",")
	way, flags := startRelay(s, server), []string{"--durability=replicated", "--admin=127.0.0.1:0"}
	primary := s.member(natstest.Addr(t)).launch(append(flags, "--cluster", way.Addr().String())...)
	page := primary.await(`url=(\S+)(?s:.*)msg=listening`)[1]
	cutOff := func() {
		t.Helper()
		alice := primary.dial("alice", 0)
		way.sever()
		var err error
		for err == nil {
			_, err = alice.Receive(crashPatience)
		}
		if !errors.Is(err, client.ErrDisconnected) {
			t.Fatalf("its client got %v", err)
		}
		s.expectPage(page+"readyz", http.StatusServiceUnavailable, "let its clients go")
		if _, err := client.Dial(t.Context(), client.Config{Addrs: []string{primary.addr}, User: "bob", Password: "test", MIC: pillar.XASE}); err == nil {
			t.Fatal("it took a login")
		}
	}
	cutOff()
	way.cut.Store(false)
	primary.await("takes logins again")
	primary.rest("alice", 1, 3)

	taken, err := net.Listen("tcp", "127.0.0.1:0")
	s.must(err)
	defer taken.Close()
	s.curb(1, "could not take over: the gateway cannot listen",
		s.member("").serveArgs(append(flags, "--cluster", direct, "--listen", taken.Addr().String())...)...)
	standby := s.member(natstest.Addr(t)).launch(append(flags, "--cluster", direct)...)
	standby.await("standing by")
	cutOff()
	standby.await("msg=listening")
	standby.rest("alice", 1, 1)
	way.cut.Store(false)
	primary.await("is fenced")

	// A standby may have the primary's own address.
	twin := s.member(standby.addr).launch(append(flags, "--cluster", direct)...)
	twin.await("standing by")
	started := time.Now()
	standby.kill()
	twin.await("msg=listening")
	t.Logf("takeover on the same address: %v", time.Since(started).Round(time.Millisecond))
	twin.rest("alice", 1, 1)
}
