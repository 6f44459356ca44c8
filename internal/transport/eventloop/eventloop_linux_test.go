package eventloop

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// counter counts what it reads, and pauses or resumes when it is woken.
type counter struct {
	loop     *Loop
	socket   *Socket
	pause    chan bool
	received chan int
}

func (*counter) Enter()                 {}
func (*counter) Leave()                 {}
func (*counter) Closed()                {}
func (c *counter) Opened(s *Socket)     { c.socket = s; c.loop.Asleep() }
func (c *counter) Received(data []byte) { c.received <- len(data) }

func (c *counter) Woken() {
	c.socket.Pause(<-c.pause)
	c.loop.Asleep()
	c.received <- 0
}

func (c *counter) setPaused(paused bool) {
	c.loop.Wake()
	c.pause <- paused
	<-c.received
}

func TestPauseHoldsAClientBackAndLosesNothing(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	client, err := net.Dial("tcp", listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	accepted, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	c := &counter{loop: New(), pause: make(chan bool), received: make(chan int, 1<<16)}
	if err := errors.Join(c.loop.Start(c, 32<<10), c.loop.Add(accepted, c)); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = c.loop.Stop() }()

	c.setPaused(true)
	_ = client.SetWriteDeadline(time.Now().Add(200 * time.Millisecond))
	sent, err := client.Write(make([]byte, 64<<20))
	if !errors.Is(err, os.ErrDeadlineExceeded) || len(c.received) > 0 {
		t.Fatalf("a paused socket took %d bytes in %d reads: %v", sent, len(c.received), err)
	}
	for c.setPaused(false); sent > 0; {
		select {
		case n := <-c.received:
			sent -= n
		case <-time.After(time.Minute):
			t.Fatalf("%d bytes never came", sent)
		}
	}
}

// A venue's last commit comes after its loops have stopped, and wakes them.
func TestWakeAfterStopWritesNowhere(t *testing.T) {
	loop := New()
	if err := loop.Start(&counter{}, 32<<10); err != nil {
		t.Fatal(err)
	}
	file, err := os.Create(filepath.Join(t.TempDir(), "snapshot"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	loop.Asleep()
	if err := loop.Stop(); err != nil {
		t.Fatal(err)
	}
	loop.doorbell = int(file.Fd()) // as when the kernel gives the number out again
	loop.Wake()
	if written, err := os.ReadFile(file.Name()); err != nil || len(written) > 0 {
		t.Fatalf("the file now holds %q: %v", written, err)
	}
}
