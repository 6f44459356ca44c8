package xdp

import (
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func (l *lab) expectRefusal(words ...string) {
	l.t.Helper()
	_, err := l.tryOpen()
	for _, want := range words {
		if err == nil || !strings.Contains(err.Error(), want) {
			l.t.Errorf("got %v; want an error with %q", err, want)
		}
	}
}

func TestRefusesWhatCannotWork(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		device, line string
		commands     []string
		want         string
	}{
		"unknown":   {"v9", multicastLine, nil, "no such interface"},
		"long name": {strings.Repeat("v", 100_000), multicastLine, nil, "no such interface"},
		"loopback":  {"lo", multicastLine, nil, "not an Ethernet interface"},
		"down":      {"v0", multicastLine, []string{"link set v0 down"}, "the interface is down"},
		"bare":      {"v0", multicastLine, []string{"address flush dev v0"}, "no IPv4 address"},
		"small MTU": {"v0", multicastLine, []string{"link set v0 mtu 1427"}, "MTU is 1427, and the feeds' largest packet needs 1428"},

		"to loopback": {"v0", "127.0.0.1:9411", nil, "cannot send to 127.0.0.1:9411: it is an address of this host"},
		"to itself":   {"v0", "10.0.0.1:9411", nil, "cannot send to 10.0.0.1:9411: it is an address of this host"},
		"no route":    {"v0", "10.7.0.1:9411", nil, "cannot send to 10.7.0.1:9411: there is no route to it"},
		"black hole":  {"v0", "10.7.0.1:9411", []string{"route add blackhole 10.7.0.0/24"}, "there is no route to it"},
		"IPv6 hop":    {"v0", "10.7.0.1:9411", []string{"route add 10.7.0.0/24 via inet6 fe80::2 dev v0"}, "IPv6 gateway"},
		"elsewhere": {"v0", "10.7.0.2:9411", []string{"link add v1 type veth peer name v2", "address add 10.7.0.1/24 dev v1", "link set v1 up"},
			"routed by another interface, v1"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := newLab(t, c.line)
			check(t, l.venue.IP(c.commands...))
			l.config.Interface = c.device
			l.expectRefusal(c.want)
		})
	}
}

func TestRefusesSettingsThatContradictTheFlag(t *testing.T) {
	t.Parallel()
	newLab(t).expectRefusal("no feed is on")
	l := newLab(t, multicastLine)
	l.config.Feed.Interface = "v1"
	l.expectRefusal(`feed.interface is "v1"`, `"v0"`)
}

// withOnly calls work on a thread that has given up every capability but the one that
// moves it between namespaces, and those named.
func (l *lab) withOnly(work func(), capabilities ...int) {
	check(l.t, l.venue.Do(func() error { // which keeps to one thread
		header, all := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, [2]unix.CapUserData{}
		check(l.t, unix.Capget(&header, &all[0]))
		few := all
		few[0].Effective, few[1].Effective = 1<<unix.CAP_SYS_ADMIN, 0
		for _, capability := range capabilities {
			few[0].Effective |= 1 << capability
		}
		if err := unix.Capset(&header, &few[0]); err != nil {
			l.t.Skipf("this process lacks a capability that the test would use: %v", err)
		}
		defer func() { check(l.t, unix.Capset(&header, &all[0])) }()
		work()
		return nil
	}))
}

func TestSaysWhatToGrantAndThatIsEnough(t *testing.T) {
	l := newLab(t, unicastLine)
	var limit unix.Rlimit
	check(t, unix.Getrlimit(unix.RLIMIT_MEMLOCK, &limit))
	check(t, unix.Setrlimit(unix.RLIMIT_MEMLOCK, &unix.Rlimit{Cur: 64 << 10, Max: limit.Max}))
	defer func() { check(t, unix.Setrlimit(unix.RLIMIT_MEMLOCK, &limit)) }()
	l.waits.releaseWait = 0
	const setcap, systemd = "setcap cap_net_raw,cap_ipc_lock+ep ", "AmbientCapabilities=CAP_NET_RAW CAP_IPC_LOCK"

	l.withOnly(func() { l.expectRefusal("needs the capability CAP_NET_RAW", setcap, systemd) })
	l.withOnly(func() {
		l.expectRefusal("must lock 3072 KiB", "memlock limit of 64 KiB", "LimitMEMLOCK", "CAP_IPC_LOCK", setcap)
	}, unix.CAP_NET_RAW)
	to := listen(t, l.neighbour, unicastLine)
	l.withOnly(func() { to.expectBatch(l.open(), "10.0.0.1", 64) }, unix.CAP_NET_RAW, unix.CAP_IPC_LOCK)
}

func TestSaysWhatAKernelWithoutAFXDPLacks(t *testing.T) {
	if err := explainNoSocket(unix.EAFNOSUPPORT); !strings.Contains(err.Error(), "CONFIG_XDP_SOCKETS") {
		t.Error(err)
	}
}
