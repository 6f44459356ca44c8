package transport

import (
	"errors"
	"io/fs"
	"net"
	"os"
	"slices"
	"syscall"

	"github.com/curb/curb/internal/gateway"
	"github.com/curb/curb/internal/transport/eventloop"
	"github.com/curb/curb/ring"
)

// A shared-memory client logs in over a Unix socket, like any other, and is then
// passed a ring.Pipe. The socket stays with the loop: a byte on it wakes the
// other end, and its close is the client's disconnect.

// ListenShm listens at the Unix socket by which clients ask for shared memory. It fails at
// once on a system that cannot share any.
func ListenShm(path string) (net.Listener, error) {
	pipe, file, err := ring.CreatePipe()
	if err != nil {
		return nil, err
	}
	if err := errors.Join(pipe.Close(), file.Close()); err != nil {
		return nil, err
	}
	// A killed venue leaves its socket behind.
	if info, err := os.Lstat(path); err == nil && info.Mode().Type() == fs.ModeSocket {
		if conn, err := net.Dial("unix", path); err == nil {
			_ = conn.Close()
		} else if errors.Is(err, syscall.ECONNREFUSED) {
			_ = os.Remove(path)
		}
	}
	return net.Listen("unix", path)
}

// pipePeer is a logged-in shared-memory connection, and its gateway.Transport.
type pipePeer struct {
	peer
	pipe    *ring.Pipe
	socket  *eventloop.Socket
	paused  bool
	closing bool
}

// addPipe makes the shared memory, and passes it to the client as a file descriptor.
func addPipe(conn *net.UnixConn, p peer) error {
	defer conn.Close()
	pipe, file, err := ring.CreatePipe()
	if err != nil {
		return err
	}
	defer file.Close()
	if _, _, err = conn.WriteMsgUnix(bell[:], syscall.UnixRights(int(file.Fd())), nil); err == nil {
		err = p.thread.events.Add(conn, &pipePeer{peer: p, pipe: pipe})
	}
	if err != nil {
		_ = pipe.Close()
	}
	return err
}

// bell is the byte that wakes the other end.
var bell [1]byte

// Opened implements eventloop.Peer.
func (p *pipePeer) Opened(socket *eventloop.Socket) {
	t := p.thread
	if p.socket, t.pipes = socket, append(t.pipes, p); t.pipeBytes == nil {
		t.pipeBytes = make([]byte, gateway.ReadBytes)
	}
	t.config.Loop.Attach(p.conn, p, p.session)
	t.briefTurn()
}

// Received implements eventloop.Peer. The bytes only ring the bell.
func (p *pipePeer) Received([]byte) { p.thread.received() }

// InputEnded implements eventloop.PatientPeer. What the client wrote before is read first, as it
// would be from a socket.
func (p *pipePeer) InputEnded() {
	p.readRest()
	p.end()
	p.passEnd()
	p.thread.briefTurn()
}

// readRest reads what need not wait, but no more than a pipe holds. That much is run even for a
// client that has died.
func (p *pipePeer) readRest() {
	const maxReads = 64
	t := p.thread
	for i := 0; i < maxReads && !t.config.Stopping.Load() && p.read(); i++ {
		t.exchange()
	}
}

// passEnd tells the loop that the input has ended, once the pipe is empty.
func (p *pipePeer) passEnd() {
	if !p.pipe.Ready() {
		p.thread.config.Loop.EndInput(p.conn)
	}
}

// Closed implements eventloop.Peer. The client's own mapping keeps what it has yet to read.
func (p *pipePeer) Closed() {
	p.readRest()
	t := p.thread
	t.pipes = slices.DeleteFunc(t.pipes, func(other *pipePeer) bool { return other == p })
	p.pipe.SetAsleep(false) // there is nobody left for it to wake
	p.peer.Closed()
	_ = p.pipe.Close()
}

// Write implements gateway.Transport.
func (p *pipePeer) Write(b []byte) (int, error) {
	n, err := p.pipe.Write(b)
	if p.ended && err == nil {
		_, err = p.socket.Write(bell[:]) // only this tells a client that has died from one that still reads
	} else if n > 0 && p.pipe.MustWake() {
		_, _ = p.socket.Write(bell[:]) // a broken socket shows as its close
	}
	return n, err
}

// Pause implements gateway.Transport.
func (p *pipePeer) Pause(pause bool) { p.paused = pause }

// Close implements gateway.Transport.
func (p *pipePeer) Close(last []byte) {
	if len(last) > 0 {
		_, _ = p.Write(last)
	}
	p.closing = true
	p.socket.Close()
}

func (p *pipePeer) ready() bool { return !p.paused && !p.closing && p.pipe.Ready() }

// read passes on a copy of what has arrived: the client can change the original.
func (p *pipePeer) read() bool {
	if !p.ready() {
		return false
	}
	t := p.thread
	if n, err := p.pipe.Read(t.pipeBytes); err != nil {
		t.config.Loop.Detach(p.conn)
		p.Close(nil)
	} else if n > 0 {
		t.heard = true
		t.config.Loop.Receive(p.conn, t.pipeBytes[:n])
	}
	if p.ended {
		p.passEnd()
	}
	return true
}

// setPipesAsleep reports whether any pipe has something to read all the same.
func (t *Thread) setPipesAsleep(asleep bool) (ready bool) {
	for _, p := range t.pipes {
		p.pipe.SetAsleep(asleep)
		ready = ready || p.ready()
	}
	return ready
}
