package client

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/curb/curb/wire/pillar"
)

// Config describes a session. Addrs, User, Password and MIC are required.
type Config struct {
	Addrs    []string // host:port or shm:PATH of each gateway, tried in turn
	User     string
	Password string
	MIC      string // pillar.XASE, pillar.AMXO or pillar.ARCO

	// MPID, MarketMaker and SubID go on the messages that the Client builds.
	// The first two default to the first that the reference data names.
	MPID        string
	MarketMaker string // options only
	SubID       string // one byte on equities, four on options

	// StartSeq is the first GT message to read: 1 replays the day, and 0 gives
	// only new messages.
	StartSeq uint64
	// SkipReference leaves REF closed, so that lookups find nothing.
	SkipReference bool
	// ThrottleReject asks the gateway to reject messages over its rate limit
	// rather than queue them.
	ThrottleReject bool

	// AutoReconnect makes Receive and Poll call Reconnect when the connection
	// breaks. They block while it runs.
	AutoReconnect bool
	// ReconnectTimeout bounds one Reconnect. The default is 30 seconds.
	ReconnectTimeout time.Duration
	// ResendBytes is how much of the latest flushed traffic is kept for
	// Reconnect, at least. The default is 2 MiB, about 20,000 orders. The
	// Client uses twice this much memory, and thrice while disconnected.
	ResendBytes int

	// The protocol fixes these; tests shorten them.
	heartbeatEvery, silenceLimit time.Duration
}

const maxResendBytes = 1 << 30

func (c Config) withDefaults() Config {
	c.Addrs = slices.Clone(c.Addrs)
	c.ReconnectTimeout = cmp.Or(c.ReconnectTimeout, 30*time.Second)
	c.ResendBytes = cmp.Or(c.ResendBytes, 2<<20)
	c.heartbeatEvery = cmp.Or(c.heartbeatEvery, time.Second)
	c.silenceLimit = cmp.Or(c.silenceLimit, 5*time.Second)
	return c
}

func (c *Config) check() error {
	switch {
	case len(c.Addrs) == 0:
		return errors.New("client: Config.Addrs is empty")
	case c.User == "":
		return errors.New("client: Config.User is empty")
	case c.MIC != pillar.XASE && c.MIC != pillar.AMXO && c.MIC != pillar.ARCO:
		return fmt.Errorf("client: Config.MIC is %q; want XASE, AMXO or ARCO", c.MIC)
	case c.ResendBytes < 0 || c.ResendBytes > maxResendBytes:
		return fmt.Errorf("client: Config.ResendBytes is %d; want 0 to %d", c.ResendBytes, maxResendBytes)
	case c.ReconnectTimeout < 0:
		return errors.New("client: Config.ReconnectTimeout is negative")
	}
	subIDLen := len(pillar.SubID{})
	if c.MIC == pillar.XASE {
		subIDLen = 1
	}
	return cmp.Or(
		checkFits("User", c.User, len(pillar.Username{})),
		checkFits("Password", c.Password, len(pillar.Password{})),
		checkFits("MPID", c.MPID, len(pillar.MPID{})),
		checkFits("MarketMaker", c.MarketMaker, len(pillar.MarketMaker{})),
		checkFits("SubID", c.SubID, subIDLen),
	)
}

func checkFits(field, text string, limit int) error {
	if len(text) > limit {
		return fmt.Errorf("client: Config.%s has %d bytes; the protocol allows %d", field, len(text), limit)
	}
	return nil
}
