package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// ONE and TWO trade on different shards.
const crashVenue = `
[limits]
orders = 100000

[[firm]]
name = "AAA"

[[firm]]
name = "BBB"

[[symbol]]
name = "ONE"
id = 1

[[symbol]]
name = "TWO"
id = 2

[[session]]
user = "alice"
password = "test"
mic = "XASE"
firms = ["AAA"]
throttle = 0

[[session]]
user = "bob"
password = "test"
mic = "XASE"
firms = ["BBB"]
throttle = 0
`

// crashPatience bounds every wait. Only a failure takes this long.
const crashPatience = time.Minute

// site is the built program with a venue file and a data directory.
type site struct {
	t                  *testing.T
	binary, file, data string
	addr               string // the same across restarts, once there is one
}

func (s *site) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *site) configure(text string) { s.must(os.WriteFile(s.file, []byte(text), 0o600)) }

func (s *site) serveArgs(more ...string) []string {
	return append([]string{"serve", "--no-pin", "--shards=2", "--loops=2", "--config", s.file, "--data", s.data, "--listen=127.0.0.1:0"}, more...)
}

// curb runs a command to its end, and checks its exit status and what it says.
func (s *site) curb(status int, says string, args ...string) string {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(s.t.Context(), crashPatience)
	defer cancel()
	var out, problems bytes.Buffer
	cmd := exec.CommandContext(ctx, s.binary, args...)
	cmd.Stdout, cmd.Stderr = &out, &problems
	_ = cmd.Run()
	if all := out.String() + problems.String(); cmd.ProcessState.ExitCode() != status || !regexp.MustCompile(says).MatchString(all) {
		s.t.Fatalf("curb %v: %v; want status %d and %q in:\n%.2000s", args, cmd.ProcessState, status, says, all)
	}
	return out.String()
}

func (s *site) files() map[string]string {
	entries, err := os.ReadDir(s.data)
	s.must(err)
	files := map[string]string{}
	for _, entry := range entries {
		contents, err := os.ReadFile(filepath.Join(s.data, entry.Name()))
		s.must(err)
		files[entry.Name()] = string(contents)
	}
	return files
}

// venueProcess is a running `curb serve`.
type venueProcess struct {
	*site
	cmd   *exec.Cmd
	ended chan struct{}
	mu    sync.Mutex
	log   strings.Builder
}

func (p *venueProcess) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.log.Write(b)
}

func (s *site) serve(more ...string) *venueProcess {
	s.t.Helper()
	if s.addr != "" {
		more = append(more, "--listen="+s.addr)
	}
	p := &venueProcess{site: s, cmd: exec.Command(s.binary, s.serveArgs(more...)...), ended: make(chan struct{})}
	p.cmd.Stderr = p
	s.must(p.cmd.Start())
	go func() {
		_ = p.cmd.Wait()
		close(p.ended)
	}()
	s.t.Cleanup(p.kill)
	s.addr = p.await(`listening.* gateway=(\S+)`)[1]
	return p
}

// await returns the first match in the log, once there is one.
func (p *venueProcess) await(pattern string) []string {
	p.t.Helper()
	expression, timeout := regexp.MustCompile(pattern), time.After(crashPatience)
	for last := false; ; {
		p.mu.Lock()
		log := p.log.String()
		p.mu.Unlock()
		if match := expression.FindStringSubmatch(log); match != nil {
			return match
		} else if last {
			p.t.Fatalf("no %q in the log:\n%s", pattern, log)
		}
		select {
		case <-p.ended:
			last = true
		case <-timeout:
			last = true
		case <-time.After(time.Millisecond):
		}
	}
}

func (p *venueProcess) kill() {
	_ = p.cmd.Process.Kill()
	<-p.ended
}

func (p *venueProcess) stop() {
	p.t.Helper()
	p.must(p.cmd.Process.Signal(syscall.SIGTERM))
	p.await("msg=stopped")
	if <-p.ended; !p.cmd.ProcessState.Success() {
		p.t.Fatalf("after SIGTERM: %v", p.cmd.ProcessState)
	}
}

func (s *site) dial(user string, from uint64) *client.Client {
	s.t.Helper()
	c, err := client.Dial(s.t.Context(), client.Config{
		Addrs: []string{s.addr}, User: user, Password: "test", MIC: pillar.XASE, StartSeq: from, ResendBytes: 8 << 20,
	})
	s.must(err)
	s.t.Cleanup(func() { _ = c.Close() })
	return c
}

// rest enters orders that do not trade, and waits for their acks.
func (s *site) rest(user string, symbol uint32, count int) {
	s.t.Helper()
	c := s.dial(user, 0)
	defer c.Close()
	for range count {
		_, err := c.NewOrder(&client.Order{SymbolID: symbol, Side: pillar.SideBuy, Price: pillar.PriceScale, Qty: 1})
		s.must(err)
	}
	s.must(c.Flush())
	for range count {
		reply, err := c.Receive(crashPatience)
		s.must(err)
		if e, err := reply.Event(); err != nil || e.Kind != client.KindAccepted {
			s.must(errors.Join(err, fmt.Errorf("an order got %+v", e)))
		}
	}
}
