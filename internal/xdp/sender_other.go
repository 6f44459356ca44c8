//go:build !linux

package xdp

import (
	"errors"

	"github.com/curb/curb/internal/feed"
)

// Sender exists outside Linux only so that its callers build. Open never returns one.
type Sender struct{ feed.Sender }

// Open fails, because only Linux has AF_XDP.
func Open(Config) (*Sender, error) { return nil, errors.New("AF_XDP needs Linux") }

// Mode is never reached.
func (*Sender) Mode() Mode { return "" }

// Close is never reached.
func (*Sender) Close() error { return nil }
