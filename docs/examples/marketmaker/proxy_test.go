package main

import (
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// proxy stands for a network that fails as real ones do: first it loses what the
// venue sends, while both ends think all is well, and then the connection breaks.
type proxy struct {
	net.Listener
	losing atomic.Bool
	mutex  sync.Mutex
	conns  []net.Conn
}

func newProxy(t *testing.T, venue string) *proxy {
	p := &proxy{Listener: must(net.Listen("tcp", "127.0.0.1:0"))}
	t.Cleanup(func() { p.Close(); p.cut() })
	go func() {
		for {
			near, err := p.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", venue)
			if err != nil {
				near.Close()
				continue
			}
			p.mutex.Lock()
			p.conns = append(p.conns, near, far)
			p.mutex.Unlock()
			go func() { _, _ = io.Copy(far, near); far.Close() }()
			go func() { _, _ = io.Copy(lossy{near, p}, far); near.Close() }()
		}
	}()
	return p
}

type lossy struct {
	to io.Writer
	*proxy
}

func (l lossy) Write(b []byte) (int, error) {
	if l.losing.Load() {
		return len(b), nil
	}
	return l.to.Write(b)
}

// cut breaks the connections, and lets new ones work.
func (p *proxy) cut() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for _, conn := range p.conns {
		conn.Close()
	}
	p.conns = nil
	p.losing.Store(false)
}
