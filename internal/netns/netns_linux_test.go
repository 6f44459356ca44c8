package netns

import (
	"errors"
	"net"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func check(t *testing.T, err error) {
	t.Helper()
	if errors.Is(err, ErrUnavailable) {
		t.Skip(err)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestANamespaceHasOnlyItsOwnInterfaces(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	home, err := os.Readlink(threadsNamespace)
	check(t, err)
	var sides [2]*Namespace
	for i := range sides {
		sides[i], err = New()
		check(t, err)
		defer sides[i].Close()
	}
	check(t, sides[0].Connect(End{"left", "10.0.0.1/24"}, sides[1], End{"right", "10.0.0.2/24"}))
	for i, end := range []string{"left", "right"} {
		var devices []net.Interface
		check(t, sides[i].Do(func() error { devices, err = net.Interfaces(); return err }))
		var up []string // some kernels add tunnels, which are down
		for _, device := range devices {
			if device.Flags&net.FlagUp != 0 {
				up = append(up, device.Name)
			}
		}
		if !slices.Equal(up, []string{"lo", end}) {
			t.Errorf("the %s side has %v", end, up)
		}
	}
	if now, _ := os.Readlink(threadsNamespace); now != home {
		t.Errorf("the thread began in %s, and was left in %s", home, now)
	}
}

func TestNewSaysWhatPrivilegeItNeeds(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	header, all := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, [2]unix.CapUserData{}
	check(t, unix.Capget(&header, &all[0]))
	none := all
	none[0].Effective, none[1].Effective = 0, 0
	check(t, unix.Capset(&header, &none[0]))
	_, err := New()
	check(t, unix.Capset(&header, &all[0]))
	if !errors.Is(err, ErrUnavailable) || !strings.Contains(err.Error(), "root") || !strings.Contains(err.Error(), "CAP_SYS_ADMIN") {
		t.Errorf("got %v", err)
	}
}
