//go:build linux

package daemon_test

import (
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/ring"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

func TestSharedMemoryHasTheSameSessionRules(t *testing.T) {
	path := shmPath(t)
	s := startVenue(t, daemon.Config{Shm: path}, "")
	wrong := login("shm:"+path, "maker")
	wrong.Password = "guess"
	var refusal *client.StatusError
	if _, err := client.Dial(t.Context(), wrong); !errors.As(err, &refusal) || refusal.Status != pillar.StatusInvalidLogin {
		t.Fatalf("got %v, want the login refused", err)
	}

	maker, taker := logIn(t, "shm:"+path, "maker"), logIn(t, s.Addr(), "taker")
	trade(maker, taker, 1)
	time.Sleep(50 * ring.DefaultSpin) // both ends go to sleep
	trade(maker, taker, 1)

	// More than a pipe holds goes each way before anything is read.
	const orders = 30_000
	for range orders {
		maker.order(2, pillar.SideBuy, 1)
	}
	for range orders {
		maker.expect(client.KindAccepted, 1)
	}
	if err := maker.Reconnect(t.Context()); err != nil {
		t.Fatal(err)
	}
	for range orders {
		maker.expect(client.KindCanceled, 0)
	}
}

// rawShm logs in by hand, and returns the socket and the shared file.
func rawShm(t *testing.T, path string) (*net.UnixConn, *os.File) {
	t.Helper()
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: path})
	if err != nil {
		t.Fatal(err)
	}
	m := pillar.Login{
		Username: pillar.NewUsername("maker"), Password: pillar.NewPassword("secret"),
		MIC: pillar.NewMIC(pillar.XASE), Version: pillar.NewChar20(pillar.Version),
	}
	_ = conn.SetDeadline(time.Now().Add(patience))
	_, _ = conn.Write(m.Append(nil))
	control := make([]byte, syscall.CmsgSpace(4))
	if _, _, _, _, err := conn.ReadMsgUnix(make([]byte, 1), control); err != nil {
		t.Fatal(err)
	}
	messages, _ := syscall.ParseSocketControlMessage(control)
	fds, err := syscall.ParseUnixRights(&messages[0])
	if err != nil {
		t.Fatal(err)
	}
	file := os.NewFile(uintptr(fds[0]), "pipe")
	t.Cleanup(func() { _, _ = conn.Close(), file.Close() })
	return conn, file
}

func TestBrokenSharedMemoryClientHarmsOnlyItself(t *testing.T) {
	path := shmPath(t)
	s := startVenue(t, daemon.Config{Shm: path}, "")
	maker, taker := logIn(t, s.Addr(), "maker"), logIn(t, "shm:"+path, "taker")
	for name, misbehave := range map[string]func(*os.File) error{
		"garbage in the mapping": func(file *os.File) error {
			info, _ := file.Stat()
			_, err := io.CopyN(file, rand.NewChaCha8([32]byte{}), info.Size())
			return err
		},
		"garbage in the stream": func(file *os.File) error {
			if file.Truncate(0) == nil {
				return errors.New("the mapping could be truncated")
			}
			pipe, err := ring.OpenPipe(file)
			if err != nil {
				return err
			}
			_, err = pipe.Write([]byte("not a Pillar frame"))
			return errors.Join(err, pipe.Close())
		},
	} {
		conn, file := rawShm(t, path)
		trade(maker, taker, 1) // beside a client that has stalled
		if err := misbehave(file); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		_, _ = conn.Write([]byte{0})
		if _, err := io.ReadAll(conn); errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("%s: the connection stayed open", name)
		}
		trade(maker, taker, 1)
	}
}
