package main

import (
	"errors"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/curb/curb/internal/cluster/natstest"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// carol's orders go when her connection does.
const failoverVenue = crashVenue + `
[[session]]
user = "carol"
password = "test"
mic = "XASE"
firms = ["AAA"]
cancel-on-disconnect = true
`

// failover is a primary and a standby, each a process, with
// two traders who keep requests in flight and check every reply.
type failover struct {
	*crashFloor
	nats             *natstest.Cluster
	flags            []string
	addrs            []string
	primary, standby *venueProcess
}

// With programVariable set the test program is curb, which saves building one
// and lets the race detector into the primary and the standby.
const programVariable = "CURB_TEST_AS_PROGRAM"

func init() {
	if os.Getenv(programVariable) != "" {
		main()
	}
}

func clusterSite(t *testing.T, venueText string) *site {
	if testing.Short() {
		t.Skip("it starts a cluster of processes")
	}
	return programSite(t, venueText)
}

// programSite returns a site, with no data directory yet, whose curb is the test program.
func programSite(t *testing.T, venueText string) *site {
	t.Setenv(programVariable, "1")
	program, err := os.Executable()
	s := &site{t: t, binary: program, file: filepath.Join(t.TempDir(), "venue.toml")}
	s.must(err)
	s.configure(venueText)
	return s
}

func startFailover(t *testing.T, flags ...string) *failover {
	f := &failover{crashFloor: &crashFloor{site: clusterSite(t, failoverVenue), results: make(chan error, 2)}}
	f.nats, f.addrs = natstest.Start(t, 1<<20), []string{natstest.Addr(t), natstest.Addr(t)}
	f.flags = append([]string{"--cluster", f.nats.URL, "--durability=replicated", "--admin=127.0.0.1:0"}, flags...)
	f.primary = f.member(f.addrs[0]).launch(f.flags...)
	f.primary.await("msg=listening")
	f.addr = f.addrs[0]
	for i, user := range []string{"alice", "bob"} {
		trader := f.trader(user, uint64(i))
		f.must(trader.client.Close())
		trader.client = f.dialEither(user)
		f.traders = append(f.traders, trader)
	}
	f.start(true)
	f.progress(500)
	f.join(f.member(f.addrs[1]))
	return f
}

// member returns a site with a data directory of its own.
func (s *site) member(addr string) *site {
	return &site{t: s.t, binary: s.binary, file: s.file, data: s.t.TempDir(), addr: addr}
}

// launch is serve without the wait for a gateway.
func (s *site) launch(more ...string) *venueProcess {
	args := s.serveArgs(slices.Concat(more, []string{"--listen", s.addr})...)
	p := &venueProcess{site: s, cmd: exec.Command(s.binary, args...), ended: make(chan struct{})}
	p.cmd.Stderr = p
	s.must(p.cmd.Start())
	go func() {
		_ = p.cmd.Wait()
		close(p.ended)
	}()
	s.t.Cleanup(func() {
		if p.kill(); s.t.Failed() {
			s.t.Logf("the log of %s:\n%s", s.addr, p.log.String())
		}
	})
	return p
}

func (f *failover) dialEither(user string) *client.Client {
	c, err := client.Dial(f.t.Context(), client.Config{Addrs: f.addrs, User: user, Password: "test", MIC: pillar.XASE, StartSeq: 1})
	f.must(err)
	f.t.Cleanup(func() { _ = c.Close() })
	return c
}

// join starts a standby, under load.
func (f *failover) join(s *site) {
	f.standby = s.launch(f.flags...)
	f.standby.await("standing by")
	f.progress(2000)
}

// takeOver does something to the primary, and waits for the standby's gateway.
func (f *failover) takeOver(how string, do func()) (old *venueProcess) {
	started := time.Now()
	do()
	f.standby.await("msg=listening")
	f.t.Helper()
	f.t.Logf("takeover after %s: %v", how, time.Since(started).Round(time.Millisecond))
	old, f.primary, f.standby = f.primary, f.standby, nil
	return old
}

// resume moves the traders to the new primary, at their sequence numbers.
func (f *failover) resume() {
	f.wait(client.ErrDisconnected)
	f.reconnect()
	f.start(true)
	f.progress(2000)
}

// finish holds all that the traders were ever told against the primary's books
// and streams.
func (f *failover) finish() {
	f.sending.Store(false)
	f.wait(nil)
	if f.standby != nil {
		f.standby.stop()
	}
	f.site = f.primary.site
	f.audit(f.primary)
}

func (f *failover) expect(c *client.Client, kind client.Kind) {
	f.t.Helper()
	for {
		reply, err := c.Receive(crashPatience)
		f.must(err)
		e, err := reply.Event()
		if f.must(err); e.Kind == kind {
			return
		} else if e.Kind != client.KindOther {
			f.t.Fatalf("got %+v, want %v", e, kind)
		}
	}
}

func TestFailoverPrimaryKilled(t *testing.T) {
	f := startFailover(t)
	carol := f.dialEither("carol")
	_, err := carol.NewOrder(&client.Order{SymbolID: 1, Side: pillar.SideBuy, Price: pillar.PriceScale, Qty: 1})
	f.must(errors.Join(err, carol.Flush()))
	f.expect(carol, client.KindAccepted)

	old := f.takeOver("SIGKILL", f.primary.kill)
	f.resume()
	f.must(carol.Reconnect(t.Context()))
	f.expect(carol, client.KindCanceled)

	// The dead primary comes back as a standby, and takes over in its turn.
	f.join(old.site)
	f.standby.await("set aside")
	f.takeOver("a second SIGKILL", f.primary.kill)
	f.resume()
	f.finish()
}

func TestFailoverPrimaryPaused(t *testing.T) {
	f := startFailover(t)
	old := f.takeOver("SIGSTOP", func() { f.must(f.primary.cmd.Process.Signal(syscall.SIGSTOP)) })
	// The traders are still connected to it, with requests that it has yet to read.
	// Any answer that the new primary lacks would fail their reconnection or the audit.
	f.must(old.cmd.Process.Signal(syscall.SIGCONT))
	old.await("is fenced")
	if <-old.ended; old.cmd.ProcessState.ExitCode() != 1 {
		t.Fatalf("the fenced primary ended with %v", old.cmd.ProcessState)
	}
	f.resume()
	f.finish()
}

// In the tests that lose NATS nodes, a long lease keeps a slow machine from
// causing a takeover of its own, or the primary from letting its clients go. A
// clean stop does not wait for it.
const longLease = "--lease=2m"

func TestFailoverNATSNodeLost(t *testing.T) {
	f := startFailover(t, longLease)
	_, leader := f.nats.Stream("curb")
	started := time.Now()
	f.nats.Kill(leader)
	f.progress(2 * crashWindow)
	t.Logf("replies resumed %v after the log's leader was killed", time.Since(started).Round(time.Millisecond))
	f.progress(2000)
	// The lease's leader may have been on that node too.
	f.nats.Stream("KV_curb")
	f.takeOver("SIGTERM, on two NATS nodes", f.primary.stop)
	f.resume()
	f.finish()
}

func TestFailoverQuorumLostAndBack(t *testing.T) {
	f := startFailover(t, longLease)
	admin := f.primary.await(`url=(\S+)`)[1]
	// The leader stays, with no one to agree with it.
	_, leader := f.nats.Stream("curb")
	lost := []int{(leader + 1) % natstest.Nodes, (leader + 2) % natstest.Nodes}
	for _, node := range lost {
		f.nats.Kill(node)
	}
	f.primary.await("takes no writes")
	carol := f.dialEither("carol")
	_, err := carol.NewOrder(&client.Order{SymbolID: 1, Side: pillar.SideBuy, Price: pillar.PriceScale, Qty: 1})
	f.must(errors.Join(err, carol.Flush()))
	for err == nil {
		var reply *client.Reply
		if reply, err = carol.Receive(time.Second); err == nil && reply.Type == pillar.TypeEqOrderAck {
			t.Fatal("an order was acknowledged without a quorum")
		}
	}
	f.expectPage(admin+"metrics", http.StatusOK, "curb_cluster_connected 0", "curb_cluster_primary 1", "curb_replication_lag_bytes")
	f.expectPage(admin+"readyz", http.StatusServiceUnavailable, "quorum")

	started := time.Now()
	for _, node := range lost {
		f.nats.Revive(node)
	}
	f.expect(carol, client.KindAccepted)
	t.Logf("replies resumed %v after the nodes were started", time.Since(started).Round(time.Millisecond))
	f.progress(2000)
	f.nats.Stream("KV_curb")
	f.takeOver("SIGTERM", f.primary.stop)
	f.resume()
	f.finish()
}

func (s *site) expectPage(url string, status int, says ...string) {
	s.t.Helper()
	response, err := http.Get(url)
	s.must(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	s.must(err)
	for _, text := range says {
		if response.StatusCode != status || !strings.Contains(string(body), text) {
			s.t.Fatalf("%s: status %d; want %d and %q in:\n%s", url, response.StatusCode, status, text, body)
		}
	}
}

func TestPartitionsOfACluster(t *testing.T) {
	s := clusterSite(t, crashVenue+"[[partition]]\nname = \"one\"\nunderlyings = [\"ONE\"]\n[[partition]]\nname = \"rest\"\n")
	url := natstest.Start(t, 1<<20).URL
	s.data = t.TempDir()
	s.curb(1, "no partition \"two\"; it has one, rest", s.serveArgs("--partition=two")...)
	s.curb(1, "needs --partition", s.serveArgs("--cluster", url)...)
	s.curb(1, "replicated needs --cluster", s.serveArgs("--durability=replicated")...)

	load := []string{"load", "--no-pin", "--config", s.file, "--rate=1000", "--duration=300ms", "--timeout=30s"}
	var pages []string
	for _, name := range []string{"one", "rest"} {
		p := s.member(natstest.Addr(t)).launch("--cluster", url, "--partition", name, "--durability=replicated", "--admin=127.0.0.1:0")
		p.await("msg=listening.* symbols=1 ")
		load, pages = append(load, "--addr", p.addr), append(pages, p.await(`url=(\S+)`)[1])
	}
	s.curb(0, "p99", load...)
	for _, page := range pages {
		s.expectPage(page+"readyz", http.StatusOK, "ok")
		s.expectPage(page+"metrics", http.StatusOK, "curb_cluster_primary 1", "curb_cluster_connected 1")
	}

	admin := natstest.Addr(t)
	standby := s.member(natstest.Addr(t)).launch("--cluster", url, "--partition=rest", "--admin", admin)
	standby.await("standing by")
	s.expectPage("http://"+admin+"/healthz", http.StatusOK, "ok")
	s.expectPage("http://"+admin+"/readyz", http.StatusServiceUnavailable, "standby")
	s.expectPage("http://"+admin+"/metrics", http.StatusOK, "curb_cluster_primary 0", "curb_cluster_following 1")
	if _, err := client.Dial(t.Context(), client.Config{Addrs: []string{standby.addr}, User: "bob", Password: "test", MIC: pillar.XASE}); err == nil {
		t.Fatal("a standby accepted a client")
	}
	standby.stop()
}
