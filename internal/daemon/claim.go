package daemon

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net"
	"runtime"
	"syscall"
	"time"
)

// Members of one cluster that share a host may be given the same address, since only the primary uses it.
// So a standby that finds an address taken must tell a fellow member from a stranger. Whichever member
// has the address also has its marker: a Unix socket in Linux's abstract namespace, named after the cluster
// and the address. Like a port, a marker belongs to one network namespace and goes when its process does.
// A datagram to it asks a standby to make way. Other systems have no such sockets, so nothing is held there.

const hasMarkers = runtime.GOOS == "linux"

// errFellow says that another member of the cluster has a resource.
var errFellow = errors.New("another member of the cluster has it")

// claim is a standby's hold on one thing that only one process can have. One goroutine at a time may call it.
type claim struct {
	markerAddr net.UnixAddr
	// acquire takes the thing in a way that serves no client.
	acquire func() (io.Closer, error)

	marker *net.UnixConn // nil unless this process has it
	held   io.Closer     // the same
}

func newClaim(cluster, thing string, acquire func() (io.Closer, error)) *claim {
	name := fmt.Sprintf("@curb-%x", sha256.Sum256([]byte(cluster+" "+thing)))
	return &claim{markerAddr: net.UnixAddr{Net: "unixgram", Name: name}, acquire: acquire}
}

func (c *claim) mark() (err error) {
	if c.marker != nil || !hasMarkers {
		return nil
	}
	// A sandbox may allow no such socket. The thing can be held all the same.
	if c.marker, err = net.ListenUnixgram(c.markerAddr.Net, &c.markerAddr); errors.Is(err, syscall.EADDRINUSE) {
		return errFellow
	}
	return nil
}

// hold takes the marker and the thing, or neither.
func (c *claim) hold() error {
	if c.held != nil {
		return nil
	}
	if err := c.mark(); err != nil {
		return err
	}
	held, err := c.acquire()
	if err != nil {
		c.drop()
		return err
	}
	if c.held = held; c.marker == nil { // nobody could ask for it
		c.free()
	}
	return nil
}

// free lets go of the thing and keeps the marker, so that no fellow takes it next.
func (c *claim) free() {
	if c.held != nil {
		_ = c.held.Close()
		c.held = nil
	}
}

func (c *claim) drop() {
	if c.free(); c.marker != nil {
		_ = c.marker.Close()
		c.marker = nil
	}
}

// wanted reports whether a fellow has asked for the thing.
func (c *claim) wanted() bool {
	if c.marker == nil {
		return false
	}
	_ = c.marker.SetReadDeadline(time.Now().Add(time.Millisecond))
	_, err := c.marker.Read(make([]byte, 1))
	return err == nil
}

// ask asks the fellow that has the thing to make way. A primary does not listen.
func (c *claim) ask() {
	if conn, err := net.DialUnix(c.markerAddr.Net, nil, &c.markerAddr); err == nil {
		_ = conn.SetWriteDeadline(time.Now().Add(time.Millisecond))
		_, _ = conn.Write([]byte{1})
		_ = conn.Close()
	}
}
