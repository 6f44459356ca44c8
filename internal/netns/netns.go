// Package netns makes private networks for benchmarks and tests. A network namespace is
// a copy of Linux's network stack with its own interfaces and routes, and a veth pair is
// two virtual Ethernet interfaces joined as if by a cable. Nothing sent in such a
// network can reach a real one.
//
// The namespaces have no names. The kernel removes each, with its interfaces, when its
// last user has gone, so even a killed process leaves nothing behind.
package netns

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
)

// ErrUnavailable is wrapped by New's error if this system or user cannot have a namespace.
var ErrUnavailable = errors.New("cannot make a network namespace")

// Namespace is a network namespace. Any goroutine may call it.
type Namespace struct {
	file *os.File // keeps it in being
}

// End is one interface of a veth pair.
type End struct {
	Name string
	// Prefix is its address and the size of its network, such as "10.0.0.1/24".
	Prefix string
}

// New makes a namespace whose only interface is loopback, which is up.
func New() (*Namespace, error) {
	file, err := create()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	n := &Namespace{file}
	if err := n.IP("link set lo up"); err != nil {
		return nil, errors.Join(fmt.Errorf("%w: %w", ErrUnavailable, err), n.Close())
	}
	return n, nil
}

// Connect joins two namespaces with a veth pair, and brings both ends up.
func (n *Namespace) Connect(ours End, other *Namespace, theirs End) error {
	// The first file passed to a child is its descriptor 3.
	err := n.runIP([]*os.File{other.file}, "link add "+ours.Name+" type veth peer name "+theirs.Name+" netns /proc/self/fd/3")
	if err != nil {
		return err
	}
	return errors.Join(n.raise(ours), other.raise(theirs))
}

func (n *Namespace) raise(e End) error {
	return n.IP("address add "+e.Prefix+" dev "+e.Name, "link set "+e.Name+" up")
}

// IP runs commands of the ip program, such as "link set lo up", inside the namespace.
func (n *Namespace) IP(commands ...string) error { return n.runIP(nil, commands...) }

func (n *Namespace) runIP(files []*os.File, commands ...string) error {
	ip := exec.Command("ip", "-batch", "-")
	ip.Stdin, ip.ExtraFiles = strings.NewReader(strings.Join(commands, "\n")+"\n"), files
	return n.Do(func() error {
		output, err := ip.CombinedOutput()
		if errors.Is(err, exec.ErrNotFound) {
			return errors.New("it needs the ip program, from the package iproute2")
		}
		if err != nil {
			return fmt.Errorf("ip %s: %w: %s", strings.Join(commands, "; "), err, strings.TrimSpace(string(output)))
		}
		return nil
	})
}

// Close lets go of the namespace. It lasts while any socket or process is still in it.
func (n *Namespace) Close() error { return n.file.Close() }
