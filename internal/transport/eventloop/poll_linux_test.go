package eventloop

import (
	"errors"
	"io"
	"net"
	"sync/atomic"
	"testing"
	"time"
)

// spinner polls without a break, and echoes what it reads.
type spinner struct {
	t        *testing.T
	loop     *Loop
	listener net.Listener
	errand   atomic.Pointer[func()]
	closed   chan *echoer
}

type echoer struct {
	*spinner
	net.Conn // the client's end
	socket   *Socket
}

func startSpinner(t *testing.T) *spinner {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s := &spinner{t: t, loop: New(), listener: listener, closed: make(chan *echoer, 1000)}
	if err := s.loop.Start(s, 32<<10); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := errors.Join(s.loop.Stop(), listener.Close()); err != nil {
			t.Error(err)
		}
	})
	return s
}

func (s *spinner) Enter() {
	s.loop.Asleep()
	s.loop.Wake()
}

func (*spinner) Leave() {}

func (s *spinner) Woken() {
	for !s.loop.Owed() {
		s.loop.Poll()
		if errand := s.errand.Swap(nil); errand != nil {
			(*errand)()
		}
	}
	s.Enter()
}

// do runs f between two polls.
func (s *spinner) do(f func()) {
	done := make(chan struct{})
	s.errand.Store(new(func() { f(); close(done) }))
	<-done
}

func (s *spinner) connect() *echoer {
	client, err := net.Dial("tcp", s.listener.Addr().String())
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(func() { _ = client.Close() })
	e := &echoer{spinner: s, Conn: client}
	accepted, err := s.listener.Accept()
	if err == nil {
		err = errors.Join(s.loop.Add(accepted, e), client.SetDeadline(time.Now().Add(time.Minute)))
	}
	if err != nil {
		s.t.Fatal(err)
	}
	return e
}

func (e *echoer) Opened(socket *Socket) { e.socket = socket }
func (e *echoer) Received(data []byte)  { _, _ = e.socket.Write(data) }
func (e *echoer) Closed()               { e.closed <- e }

func (e *echoer) ping(times int) {
	for i := range times {
		var answer [1]byte
		_, err := e.Write([]byte{byte(i)})
		if err == nil {
			_, err = io.ReadFull(e, answer[:])
		}
		if err != nil || answer[0] != byte(i) {
			e.t.Fatalf("ping %d got %d: %v", i, answer[0], err)
		}
	}
}

func (e *echoer) isBusy() (busy bool) {
	e.do(func() { busy = e.socket.busy })
	return busy
}

func TestQuietSocketsAddNoCallsToABusyOne(t *testing.T) {
	s := startSpinner(t)
	var quiet []*echoer
	for range 200 {
		quiet = append(quiet, s.connect())
	}
	busy := s.connect()
	if busy.ping(4 * busyReads); !busy.isBusy() {
		t.Fatal("it is not polled directly")
	}
	const pings, polls = 100, 1000
	var before, after, idle Calls
	s.do(func() { before = s.loop.Calls() })
	busy.ping(pings)
	s.do(func() {
		after = s.loop.Calls()
		for range polls {
			s.loop.Poll()
		}
		idle = s.loop.Calls()
	})
	if after.Reads-before.Reads != pings || after.Writes-before.Writes != pings || after.Waits != before.Waits {
		t.Errorf("%d pings took the calls from %+v to %+v", pings, before, after)
	}
	if got := idle.EmptyPolls - after.EmptyPolls; got != polls+polls/readsPerLook {
		t.Errorf("%d idle polls made %d calls", polls, got)
	}
	for _, e := range quiet {
		e.ping(1)
	}
}

func TestTheBusiestSocketsArePolledAndAllAreServed(t *testing.T) {
	s := startSpinner(t)
	var early []*echoer
	for range maxBusy {
		early = append(early, s.connect())
		early[len(early)-1].ping(2 * busyReads)
	}
	late := s.connect()
	if late.ping(20 * busyReads); !late.isBusy() {
		t.Error("the socket with the most traffic is quiet")
	}
	s.do(func() { s.loop.EndPeriod(); s.loop.EndPeriod() })
	for _, e := range append(early, late) {
		if e.isBusy() {
			t.Error("a socket is still busy after a period with no traffic")
		}
		e.ping(1)
	}
}

func TestEitherEndMayCloseABusySocket(t *testing.T) {
	s := startSpinner(t)
	for _, byClient := range []bool{true, false, true} { // each gets the descriptor of the one before
		e := s.connect()
		if e.ping(4 * busyReads); byClient {
			_ = e.Close()
		} else {
			s.do(e.socket.Close)
		}
		select {
		case closed := <-s.closed:
			if closed != e {
				t.Fatal("another socket was closed")
			}
		case <-time.After(time.Minute):
			t.Fatal("the close was not reported")
		}
	}
	s.do(func() {
		if s.loop.HasTCP() {
			t.Error("a socket is still being read")
		}
	})
}

func TestAPausedBusySocketIsNotRead(t *testing.T) {
	s := startSpinner(t)
	e := s.connect()
	e.ping(4 * busyReads)
	s.do(func() {
		e.socket.Pause(true)
		if _, err := e.Write([]byte{7}); err != nil || s.loop.Poll() || s.loop.Look() {
			t.Errorf("it was read: %v", err)
		}
		e.socket.Pause(false)
	})
	var answer [1]byte
	if _, err := io.ReadFull(e, answer[:]); err != nil || answer[0] != 7 {
		t.Errorf("got %d, %v", answer[0], err)
	}
}
