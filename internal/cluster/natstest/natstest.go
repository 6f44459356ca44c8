// Package natstest runs a three-node JetStream cluster on loopback for tests.
// Each node is a process, so that it can be killed without saying goodbye: a copy
// of the test program, which this package's init turns into a NATS server.
package natstest

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Nodes is the size of a Cluster.
const Nodes = 3

const configVariable = "CURB_NATSTEST_CONFIG"

func init() {
	if path := os.Getenv(configVariable); path != "" {
		if err := serve(path); err != nil {
			fmt.Fprintln(os.Stderr, "natstest:", err)
			os.Exit(1)
		}
		os.Exit(0)
	}
}

// serve runs until the test program closes our input, or dies.
func serve(path string) error {
	options, err := server.ProcessConfigFile(path)
	if err != nil {
		return err
	}
	s, err := server.NewServer(options)
	if err != nil {
		return err
	}
	s.Start()
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

// Cluster is stopped when its test ends. Only that test's goroutine may call it.
type Cluster struct {
	// URL lists all the nodes.
	URL string

	t       testing.TB
	configs [Nodes]string
	nodes   [Nodes]*exec.Cmd
}

const configText = `
server_name: "%d"
listen: "%s"
max_payload: %d
jetstream { store_dir: %q }
cluster { name: test, no_advertise: true, listen: "%s", routes: ["nats://%s"] }
`

// Start returns once the nodes accept connections. They may have no leader yet. They do not tell
// clients of each other, so a client reaches only the addresses that it is given.
func Start(t testing.TB, maxPayloadBytes int) *Cluster {
	c, dir := &Cluster{t: t}, t.TempDir()
	var clients, routes [Nodes]string
	for i := range Nodes {
		clients[i], routes[i] = Addr(t), Addr(t)
	}
	c.URL = "nats://" + strings.Join(clients[:], ",nats://")
	for i := range Nodes {
		store := filepath.Join(dir, fmt.Sprint(i))
		c.configs[i] = store + ".conf"
		text := fmt.Sprintf(configText, i, clients[i], maxPayloadBytes, store, routes[i], strings.Join(routes[:], `", "nats://`))
		c.must(os.WriteFile(c.configs[i], []byte(text), 0o600))
		c.Revive(i)
		t.Cleanup(func() { c.Kill(i) })
	}
	for _, addr := range clients {
		c.retry(func() error {
			conn, err := nats.Connect("nats://" + addr)
			conn.Close()
			return err
		})
	}
	return c
}

func (c *Cluster) must(err error) {
	if c.t.Helper(); err != nil {
		c.t.Fatal(err)
	}
}

func (c *Cluster) retry(try func() error) {
	c.t.Helper()
	err := try()
	for deadline := time.Now().Add(time.Minute); err != nil && time.Now().Before(deadline); err = try() {
		time.Sleep(20 * time.Millisecond)
	}
	c.must(err)
}

// Revive starts a node on the files that it had.
func (c *Cluster) Revive(node int) {
	program, err := os.Executable()
	c.must(err)
	cmd := exec.Command(program)
	cmd.Env, cmd.Stderr = append(os.Environ(), configVariable+"="+c.configs[node]), os.Stderr
	_, err = cmd.StdinPipe()
	c.must(err)
	c.must(cmd.Start())
	c.nodes[node] = cmd
}

// Kill sends a node SIGKILL, if it is running.
func (c *Cluster) Kill(node int) {
	if cmd := c.nodes[node]; cmd != nil {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
		c.nodes[node] = nil
	}
}

// Silence freezes a node for the rest of the test, with its connections open.
func (c *Cluster) Silence(node int) { c.must(c.nodes[node].Process.Signal(syscall.SIGSTOP)) }

// Stream returns a stream's state and the node that leads it, once one does.
func (c *Cluster) Stream(name string) (state jetstream.StreamState, leader int) {
	c.t.Helper()
	conn, err := nats.Connect(c.URL)
	c.must(err)
	defer conn.Close()
	js, err := jetstream.New(conn)
	c.must(err)
	c.retry(func() error {
		ctx, cancel := context.WithTimeout(c.t.Context(), time.Second)
		defer cancel()
		stream, err := js.Stream(ctx, name)
		if err == nil {
			state = stream.CachedInfo().State
			_, err = fmt.Sscan(stream.CachedInfo().Cluster.Leader, &leader)
		}
		return err
	})
	return state, leader
}

// Ports lie below those that the kernel gives out, so one that is free now is
// still free when a node or a standby comes to listen on it.
const firstPort, ports = 12000, 20000

var (
	portOffset = rand.Uint32N(ports)
	portsTried atomic.Uint32
)

// Addr returns a free loopback address that this program has not had before.
func Addr(t testing.TB) string {
	for range 100 {
		addr := fmt.Sprint("127.0.0.1:", firstPort+(portOffset+portsTried.Add(1))%ports)
		if listener, err := net.Listen("tcp", addr); err == nil {
			_ = listener.Close()
			return addr
		}
	}
	t.Fatal("no free port")
	return ""
}
