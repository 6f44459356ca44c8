package netns

import (
	"errors"
	"fmt"
	"os"
	"runtime"

	"golang.org/x/sys/unix"
)

// threadsNamespace is the calling thread's. Each thread has its own.
const threadsNamespace = "/proc/thread-self/ns/net"

func create() (file *os.File, err error) {
	err = visit(func() error { return unix.Unshare(unix.CLONE_NEWNET) }, func() error {
		file, err = os.Open(threadsNamespace)
		return err
	})
	if errors.Is(err, unix.EPERM) {
		return nil, fmt.Errorf("it needs root, with the capabilities CAP_SYS_ADMIN and CAP_NET_ADMIN: %w", err)
	}
	return file, err
}

// Do calls work with the calling goroutine inside the namespace. The sockets that work opens
// and the processes that it starts stay there. Goroutines that it starts are not inside.
func (n *Namespace) Do(work func() error) error {
	return visit(func() error { return unix.Setns(int(n.file.Fd()), unix.CLONE_NEWNET) }, work)
}

// visit holds the goroutine on its thread while enter moves that thread and work runs.
func visit(enter, work func() error) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	home, err := os.Open(threadsNamespace)
	if err != nil {
		return err
	}
	defer home.Close()
	if err := enter(); err != nil {
		return err
	}
	defer func() {
		// Carrying on would let other goroutines open sockets in the wrong network.
		if err := unix.Setns(int(home.Fd()), unix.CLONE_NEWNET); err != nil {
			panic("netns: a thread cannot return to its network namespace: " + err.Error())
		}
	}()
	return work()
}
