package linger

import (
	"errors"
	"io"
	"net"
	"net/netip"
	"testing"
	"time"
)

var ample = Limits{Sockets: 8, Time: time.Hour, InputBytes: 1 << 30}

// closeOne connects a client, and has the set close the server's end after some last bytes.
func closeOne(t *testing.T, s *Set, lastBytes int) net.Conn {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	client, err := net.Dial("tcp", listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = client.Close() })
	server, err := listener.Accept()
	if err := errors.Join(err, client.SetDeadline(time.Now().Add(time.Minute))); err != nil {
		t.Fatal(err)
	}
	s.Close(server.(*net.TCPConn), netip.Addr{}, make([]byte, lastBytes))
	return client
}

func wantEmpty(t *testing.T, s *Set) {
	t.Helper()
	empty := make(chan struct{})
	go func() { s.Wait(); close(empty) }()
	select {
	case <-empty:
	case <-time.After(time.Minute):
		t.Fatal("a socket is still lingering")
	}
}

func TestAPeerThatSendsBeforeItReadsGetsEverything(t *testing.T) {
	const bytes = 16 << 20 // more than the kernel holds, each way
	s := NewSet(ample)
	client := closeOne(t, s, bytes)
	_, sendErr := client.Write(make([]byte, bytes))
	n, readErr := io.Copy(io.Discard, client)
	if err := errors.Join(sendErr, readErr, client.Close()); err != nil || n != bytes {
		t.Errorf("read %d bytes: %v", n, err)
	}
	wantEmpty(t, s)
}

func TestAHurriedSetDoesNotWaitForThePeerToClose(t *testing.T) {
	s := NewSet(ample)
	client := closeOne(t, s, 100)
	s.Hurry()
	wantEmpty(t, s)
	if got, err := io.ReadAll(client); err != nil || len(got) != 100 {
		t.Errorf("read %d bytes: %v", len(got), err)
	}
}

func TestAHurriedSetGivesUpOnAPeerThatTakesNothing(t *testing.T) {
	s := NewSet(ample)
	closeOne(t, s, 16<<20)
	s.Hurry()
	wantEmpty(t, s)
}

func TestEachLimitEndsASocket(t *testing.T) {
	t.Run("time", func(t *testing.T) {
		s := NewSet(Limits{Sockets: 8, Time: 10 * time.Millisecond, InputBytes: 1 << 30})
		closeOne(t, s, 16<<20)
		wantEmpty(t, s)
	})
	t.Run("input", func(t *testing.T) {
		s := NewSet(Limits{Sockets: 8, Time: time.Hour, InputBytes: 100})
		_, _ = closeOne(t, s, 0).Write(make([]byte, 100))
		wantEmpty(t, s)
	})
	t.Run("sockets", func(t *testing.T) {
		s := NewSet(Limits{Sockets: 1, Time: time.Hour, InputBytes: 1 << 30})
		_, _ = io.ReadAll(closeOne(t, s, 0)) // by now it has its seat
		_ = closeOne(t, s, 0).Close()
		wantEmpty(t, s)
	})
}
