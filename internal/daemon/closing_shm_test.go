//go:build linux

package daemon_test

import (
	"bufio"
	"io"
	"net"
	"testing"
	"time"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/ring"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// shmStream is a client's end of shared memory, as a stream that waits.
type shmStream struct {
	pipe *ring.Pipe
	conn net.Conn
}

func (s shmStream) Read(b []byte) (int, error) {
	var ended error
	for s.pipe.SetAsleep(true); ended == nil && !s.pipe.Ready(); s.pipe.SetAsleep(true) {
		_, ended = s.conn.Read(make([]byte, 64))
	}
	if !s.pipe.Ready() {
		return 0, ended
	}
	return s.pipe.Read(b)
}

func (s shmStream) Write(b []byte) (int, error) {
	n, err := s.pipe.Write(b)
	if n < len(b) {
		return n, io.ErrShortWrite
	}
	_, _ = s.conn.Write([]byte{0})
	return n, err
}

func bareShmMaker(t *testing.T, path string) *bareClient {
	conn, file := rawShm(t, path)
	pipe, err := ring.OpenPipe(file)
	succeed(t, err)
	t.Cleanup(func() { _ = pipe.Close() })
	stream := shmStream{pipe, conn}
	c := &bareClient{t: t, conn: conn, in: bufio.NewReader(stream), out: stream}
	c.openStreams()
	return c
}

func TestSharedMemoryDeliversWhatItOwes(t *testing.T) {
	t.Run("half-close", func(t *testing.T) {
		const orders = 1000
		c := daemon.Config{Shm: shmPath(t), DataDir: t.TempDir(), Durability: daemon.Sync}
		startThrottled(t, c, 400)
		maker := bareShmMaker(t, c.Shm)
		maker.buy(orders)
		maker.shutOwnSide()
		wantEnding(t, maker.readToEnd(false), ending{acks: orders, cancels: orders})
	})
	t.Run("new day", func(t *testing.T) {
		const orders, rounds = 4000, 3 // the cancels are more than a pipe holds
		c := daemon.Config{Shm: shmPath(t)}
		s := startVenue(t, c, closingVenue)
		maker := bareShmMaker(t, c.Shm)
		for range rounds {
			maker.buy(orders)
			maker.skip(pillar.TypeEqOrderAck, orders)
		}
		ended := make(chan error, 1)
		go func() { ended <- s.NextDay(t.Context()) }()
		wantEnding(t, maker.readToEnd(true), ending{cancels: orders * rounds})
		succeed(t, <-ended)
	})
}

func TestADeadSharedMemoryClientsBacklogDoesNotKeepItsOrdersOpen(t *testing.T) {
	c := daemon.Config{Shm: shmPath(t)}
	s := startThrottled(t, c, 5)
	maker := bareShmMaker(t, c.Shm)
	maker.buy(5000) // 100 s at its throttle
	maker.skip(pillar.TypeEqOrderAck, 1)
	succeed(t, maker.conn.Close())
	config := login(s.Addr(), "maker")
	config.StartSeq = 1
	successor, err := client.Dial(t.Context(), config)
	succeed(t, err)
	defer successor.Close()
	for deadline := time.Now().Add(patience); ; {
		reply, err := successor.Receive(time.Until(deadline))
		if succeed(t, err); pillar.TypeOf(reply.Raw) == pillar.TypeEqModifyCancelAckUROUT {
			return
		}
	}
}
