package xdp

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// explainNoSocket says what to do about a failure to make an AF_XDP socket.
func explainNoSocket(err error) error {
	switch {
	case errors.Is(err, unix.EPERM), errors.Is(err, unix.EACCES):
		return fmt.Errorf("AF_XDP needs the capability CAP_NET_RAW, and either CAP_IPC_LOCK or a memlock limit of %d KiB; %s: %w", sharedBytes>>10, howToGrant(), err)
	case errors.Is(err, unix.EAFNOSUPPORT):
		return fmt.Errorf("AF_XDP is not available; it needs Linux 5.4 or later built with CONFIG_XDP_SOCKETS, and a systemd unit that sets RestrictAddressFamilies must list AF_XDP and AF_NETLINK: %w", err)
	}
	return fmt.Errorf("cannot make an AF_XDP socket: %w", err)
}

// explainNoMemory says what to do about a failure to lock the packet buffers.
func explainNoMemory(err error) error {
	var limit unix.Rlimit
	if !errors.Is(err, unix.ENOBUFS) || unix.Getrlimit(unix.RLIMIT_MEMLOCK, &limit) != nil {
		return fmt.Errorf("the kernel refused the packet buffers: %w", err)
	}
	return fmt.Errorf("AF_XDP must lock %d KiB, and the memlock limit of %d KiB, which this user's processes share, leaves too little; "+
		"raise it with `ulimit -l` or systemd's LimitMEMLOCK=infinity, or lift it with the capability CAP_IPC_LOCK; %s",
		sharedBytes>>10, limit.Cur>>10, howToGrant())
}

// howToGrant names both capabilities, because each setcap replaces the one before.
func howToGrant() string {
	program, err := os.Executable()
	if err != nil {
		program = "curb"
	}
	return "run `setcap cap_net_raw,cap_ipc_lock+ep " + program + "` as root, or add AmbientCapabilities=CAP_NET_RAW CAP_IPC_LOCK to the systemd unit"
}
