package feed_test

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/curb/curb/internal/daemon"
)

// TestMulticast runs itself again in a network namespace that has only loopback.
func TestMulticast(t *testing.T) {
	const inside = "CURB_TEST_IN_NAMESPACE"
	if os.Getenv(inside) != "" {
		raiseLoopback(t)
		lines := []string{"239.1.1.1:9411", "239.1.1.2:9411"}
		trade(t, serve(t, daemon.Config{}, "interface='lo'\nttl=2", lines), lines, "lo")
		return
	}
	var output strings.Builder
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestMulticast$", "-test.v")
	child.Env, child.Stdout, child.Stderr = append(os.Environ(), inside+"=1"), &output, &output
	child.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	if err := child.Start(); err != nil {
		t.Skipf("cannot make a network namespace: %v", err)
	}
	if err := child.Wait(); err != nil {
		t.Fatalf("%v\n%s", err, &output)
	}
	if strings.Contains(output.String(), "--- SKIP") {
		t.Skip(output.String())
	}
}

func raiseLoopback(t *testing.T) {
	fd := must(unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0))(t)
	defer unix.Close(fd)
	request := must(unix.NewIfreq("lo"))(t)
	request.SetUint16(unix.IFF_UP | unix.IFF_MULTICAST)
	if err := unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, request); err != nil {
		t.Skipf("cannot raise the namespace's loopback: %v", err)
	}
}
