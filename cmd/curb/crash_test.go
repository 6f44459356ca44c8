package main

import (
	"io"
	"maps"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// TestDurability runs the built program on real files and sockets.
func TestDurability(t *testing.T) {
	binary := filepath.Join(t.TempDir(), "curb")
	if out, err := exec.Command("go", "build", "-o", binary, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	for _, c := range []struct {
		name string
		test func(*site)
	}{
		{"kill -9", survivesKills}, {"SIGTERM", drainsOnSIGTERM}, {"second process", refusesASecondProcess},
		{"damage", refusesDamage}, {"torn tail", cutsATornTail}, {"changed settings", judgesChangedSettings},
		{"old segments", letsSegmentsGo}, {"full disk", outlastsAFullDisk}, {"dump", dumpsAScenario},
		{"login timeout", endsASilentLogin}, {"large scenarios", refusesWhatMemoryCannotHold},
	} {
		t.Run(c.name, func(t *testing.T) {
			dir := t.TempDir()
			s := &site{t: t, binary: binary, file: filepath.Join(dir, "venue.toml"), data: filepath.Join(dir, "data")}
			s.configure(crashVenue)
			c.test(s)
		})
	}
}

func survivesKills(s *site) {
	p := s.serve()
	f := s.floor()
	for round := range 20 {
		f.start(true)
		f.progress(200 + rand.Int64N(1000))
		p.kill()
		f.wait(client.ErrDisconnected)
		flags := []string{"--durability=" + []string{"sync", "journal", "journal"}[round%3]}
		if round%4 == 1 { // it polls, and is killed while it blanks megabytes ahead of its writers
			flags = append(flags, "--pin", "--loops=1", "--inline", "--idle=spin")
		}
		p = s.serve(flags...)
		f.reconnect()
	}
	f.audit(p)
}

func drainsOnSIGTERM(s *site) {
	p := s.serve()
	f := s.floor()
	f.start(true)
	f.progress(2000)
	p.stop()
	f.wait(client.ErrDisconnected)
	p = s.serve()
	p.await("replayed_commands=0 ")
	f.reconnect()
	f.audit(p)
}

func refusesASecondProcess(s *site) {
	s.serve()
	s.curb(1, "in use by another process", s.serveArgs()...)
	s.curb(1, "in use by another process", "journal", "verify", s.data)
	s.rest("alice", 1, 1)
}

// refuses checks that a start fails, says why and changes no file.
func (s *site) refuses(says string, more ...string) {
	s.t.Helper()
	before := s.files()
	if s.curb(1, says, s.serveArgs(more...)...); !maps.Equal(before, s.files()) {
		s.t.Fatalf("the start that said %q changed the directory", says)
	}
}

const firstSegment = "shard-0.00000001.seg"

func (s *site) overwrite(name string, offset int, b []byte) {
	contents, err := os.ReadFile(filepath.Join(s.data, name))
	s.must(err)
	copy(contents[offset:], b)
	s.must(os.WriteFile(filepath.Join(s.data, name), contents, 0o600))
}

func refusesDamage(s *site) {
	p := s.serve()
	s.rest("alice", 1, 10)
	p.stop()
	s.overwrite(firstSegment, 60, []byte("flipped"))
	s.curb(1, firstSegment+" is damaged at offset 48", "journal", "verify", s.data)
	s.curb(1, firstSegment+" is damaged at offset 48", "journal", "dump", s.data)
	s.refuses(firstSegment + " is damaged at offset 48")
	s.curb(1, "no curb data", "journal", "verify", s.t.TempDir())
}

func cutsATornTail(s *site) {
	p := s.serve()
	s.rest("alice", 1, 10)
	p.kill()
	end := (len(strings.TrimRight(s.files()[firstSegment], "\x00")) + 7) &^ 7
	s.overwrite(firstSegment, end+64, []byte("half a record"))
	s.curb(0, `(?s) 10 open orders.*will cut a tail: `+firstSegment, "journal", "verify", s.data)
	p = s.serve()
	p.await(firstSegment + ` has a torn tail at offset \d+`)
	p.stop()
	s.curb(0, ` 10 open orders.*\n.*\nstreams.*\nok`, "journal", "verify", s.data)
}

func judgesChangedSettings(s *site) {
	p := s.serve()
	s.rest("alice", 1, 10)
	p.stop()
	s.refuses("has --shards 2, not 3", "--shards=3")
	s.configure(strings.Replace(crashVenue, "id = 2", "id = 7", 1))
	s.refuses(`symbol "TWO": its id cannot change`)
	s.configure(strings.Replace(crashVenue, "orders = 100000", "orders = 4", 1))
	s.curb(1, "the venue file cannot hold what is open", s.serveArgs()...)

	s.configure(crashVenue + "[[symbol]]\nname = \"NEW\"\nid = 3\n" +
		"[[session]]\nuser = \"carol\"\npassword = \"test\"\nmic = \"XASE\"\nfirms = [\"AAA\"]\n")
	p = s.serve()
	p.await("applied the changed venue file")
	s.rest("carol", 3, 5)
	p.kill()
	s.curb(0, " 15 open orders", "journal", "verify", s.data)
}

func letsSegmentsGo(s *site) {
	for range 6 {
		p := s.serve()
		s.rest("alice", 1, 10)
		p.stop()
	}
	names := slices.Collect(maps.Keys(s.files()))
	snapshots := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !strings.HasSuffix(name, ".snapshot") })
	// Each shard has the day's first snapshot and its four newest.
	if !slices.Contains(names, firstSegment) || slices.Contains(names, "inbox-1.00000001.seg") || len(snapshots) != 2*5 {
		s.t.Errorf("the directory holds %v", names)
	}
	s.curb(0, " 60 open orders", "journal", "verify", s.data)

	p := s.serve()
	s.curb(0, "", "ctl", "--data", s.data, "next-day")
	s.curb(0, `\n1 +- +20\S+Z +\d+\n2 +20\S+Z +now`, "journal", "days", s.data)
	if dump := s.curb(0, "", "journal", "dump", "--day", "1", s.data); strings.Count(dump, "\n> rest ") != 60 {
		s.t.Errorf("the first day's dump is\n%s", dump)
	}
	s.curb(1, "stop the venue first", "journal", "dump", "--day", "2", s.data)
	p.stop()
	s.serve("--keep-days", "1").stop()
	if s.curb(1, "it has no day 1", "journal", "verify", "--day", "1", s.data); s.files()[firstSegment] != "" {
		s.t.Error("the first day's journal is still there")
	}
}

func outlastsAFullDisk(s *site) {
	mount := s.t.TempDir()
	if out, err := exec.Command("mount", "-t", "tmpfs", "-o", "size=256m", "tmpfs", mount).CombinedOutput(); err != nil {
		s.t.Skipf("a tmpfs cannot be mounted here: %v: %s", err, out)
	}
	s.t.Cleanup(func() { s.must(exec.Command("umount", mount).Run()) })
	s.data = filepath.Join(mount, "data")
	p := s.serve()
	f := s.floor()
	ballast, err := os.Create(filepath.Join(mount, "ballast"))
	s.must(err)
	for block := make([]byte, 1<<20); err == nil; {
		_, err = ballast.Write(block)
	}
	s.must(ballast.Close())

	f.start(true)
	p.await("intake is stopped")
	answered := func() int64 { return f.traders[0].answered.Load() + f.traders[1].answered.Load() }
	before := answered()
	time.Sleep(500 * time.Millisecond)
	if more := answered() - before; more > 2*2*crashWindow { // what was in flight may still be answered
		s.t.Errorf("%d more requests were answered on a full disk", more)
	}
	s.must(os.Remove(ballast.Name()))
	p.await("intake resumes")
	f.progress(1000)
	f.sending.Store(false)
	f.wait(nil)
	f.audit(p)
}

func dumpsAScenario(s *site) {
	p := s.serve()
	f := s.floor()
	f.start(true)
	f.progress(500)
	p.kill()
	f.wait(client.ErrDisconnected)
	text, file := s.curb(0, "\n> trade ", "journal", "dump", s.data), filepath.Join(s.t.TempDir(), "incident.scn")
	s.must(os.WriteFile(file, []byte(text), 0o600))
	s.curb(0, "^$", "run", "--check", file)
}

// The wait for a Login is on a real socket, before any loop has the connection.
func endsASilentLogin(s *site) {
	s.configure("gateway = { login-timeout = \"50ms\" }\n" + crashVenue)
	s.serve()
	conn, err := net.Dial("tcp", s.addr)
	s.must(err)
	defer conn.Close()
	s.must(conn.SetDeadline(time.Now().Add(crashPatience)))
	answer, err := io.ReadAll(conn)
	s.must(err)
	var m pillar.LoginResponse
	if s.must(m.Decode(answer)); m.Status != pillar.StatusLoginTimeout {
		s.t.Errorf("got %v", m.Status)
	}
}
