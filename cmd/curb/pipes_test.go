package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"net"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/curb/curb/internal/cluster/natstest"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// serveInto starts a venue whose standard output and error are the given file, and waits for its gateway.
func (s *site) serveInto(log *os.File) *exec.Cmd {
	s.data, s.addr = s.t.TempDir(), natstest.Addr(s.t)
	ctx, cancel := context.WithTimeout(context.Background(), crashPatience)
	cmd := exec.CommandContext(ctx, s.binary, s.serveArgs("--admin=off", "--listen="+s.addr)...)
	cmd.Stdout, cmd.Stderr = log, log
	s.must(errors.Join(cmd.Start(), log.Close()))
	s.t.Cleanup(func() { cancel(); _ = cmd.Wait() })
	for ; ; time.Sleep(10 * time.Millisecond) {
		if conn, err := net.Dial("tcp", s.addr); err == nil {
			s.must(conn.Close())
			return cmd
		}
		s.must(ctx.Err())
	}
}

func TestAVenueOutlivesTheReaderOfItsLog(t *testing.T) {
	for name, spoil := range map[string]func(r, w *os.File) error{
		"closed": func(r, _ *os.File) error { return r.Close() },
		"full": func(_, w *os.File) error {
			err := w.SetWriteDeadline(time.Now().Add(100 * time.Millisecond))
			for err == nil {
				_, err = w.Write([]byte{'\n'})
			}
			w.Fd() // makes it block, as a shell's pipe does
			return nil
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := programSite(t, crashVenue)
			r, w, err := os.Pipe()
			s.must(errors.Join(err, spoil(r, w)))
			defer r.Close()
			cmd := s.serveInto(w)
			var refusal *client.StatusError
			_, err = client.Dial(t.Context(), client.Config{Addrs: []string{s.addr}, User: "alice", Password: "guess", MIC: pillar.XASE})
			if !errors.As(err, &refusal) {
				t.Fatalf("a wrong password got %v", err)
			}
			s.rest("alice", 1, 1)
			s.must(errors.Join(cmd.Process.Signal(syscall.SIGTERM), cmd.Wait()))
		})
	}
}

func TestTheFinalErrorFollowsTheLog(t *testing.T) {
	args := []string{"serve", "--no-pin", "--admin=off", "--listen=127.0.0.1:0", "--data", t.TempDir(), "--feed=nowhere"}
	invoke(t, "", args...) // so that the second start has a recovery to log
	status, _, log := invoke(t, "", args...)
	lines := strings.Split(strings.TrimSpace(log), "\n")
	if status != 1 || !strings.Contains(lines[0], "level=INFO") || !strings.HasPrefix(lines[len(lines)-1], "curb: --feed") {
		t.Errorf("status %d after:\n%s", status, log)
	}
}

func TestAResultEndsQuietlyOnAClosedPipe(t *testing.T) {
	s := programSite(t, crashVenue)
	r, w, err := os.Pipe()
	s.must(errors.Join(err, r.Close()))
	defer w.Close()
	var problems bytes.Buffer
	cmd := exec.CommandContext(t.Context(), s.binary, "serve", "--print-sample")
	cmd.Stdout, cmd.Stderr = w, &problems
	if err := cmd.Run(); cmd.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGPIPE || problems.Len() > 0 {
		t.Errorf("it ended with %v: %s", err, &problems)
	}
}

// The client reads all of GT through a small window, and has most of it still to come when
// the venue has nothing else left to do.
func TestTheProcessOutlastsItsSlowReader(t *testing.T) {
	const orders = 5000
	s := programSite(t, crashVenue)
	s.data = t.TempDir()
	p := s.serve("--admin=off")
	s.rest("alice", 1, orders)
	conn, err := net.Dial("tcp", s.addr)
	s.must(err)
	defer conn.Close()
	s.must(errors.Join(conn.(*net.TCPConn).SetReadBuffer(64<<10), conn.SetDeadline(time.Now().Add(crashPatience))))
	send := func(m pillar.Message) { _, _ = conn.Write(m.Append(nil)) }
	send(&pillar.Login{
		Username: pillar.NewUsername("alice"), Password: pillar.NewPassword("test"), MIC: pillar.NewMIC(pillar.XASE), Version: pillar.NewChar20(pillar.Version),
	})
	frames := bufio.NewScanner(conn)
	frames.Split(func(data []byte, _ bool) (int, []byte, error) {
		frame, _, err := pillar.Split(data, pillar.MaxFrameLen)
		return len(frame), frame, err
	})
	acks, opened := 0, false
	for frames.Scan() {
		var stream pillar.StreamAvail
		var m pillar.SeqMsg
		switch frame := frames.Bytes(); {
		case !opened && stream.Decode(frame) == nil && stream.Access == pillar.AccessRead:
			send(&pillar.Open{StreamID: stream.StreamID, StartSeq: 1, Access: pillar.AccessRead})
			opened = true
		case pillar.TypeOf(frame) == pillar.TypeOpenResponse:
			s.must(p.cmd.Process.Signal(syscall.SIGTERM))
		case m.Decode(frame) == nil && pillar.TypeOf(m.Payload) == pillar.TypeEqOrderAck:
			if acks++; acks%50 == 0 {
				time.Sleep(10 * time.Millisecond)
				send(&pillar.Heartbeat{})
			}
		}
	}
	if err := errors.Join(frames.Err(), conn.Close()); err != nil || acks != orders {
		t.Errorf("%d of %d acks came: %v", acks, orders, err)
	}
	p.await("msg=stopped")
}
