package venue

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"time"
)

func (b *builder) gateway(root *table) {
	t := root.sub("gateway")
	t.allow("listen", "login-timeout", "heartbeat-timeout", "lockout-after", "lockout")
	b.Gateway = Gateway{
		Listen:           t.text("listen", "127.0.0.1:9400"),
		LoginTimeout:     t.duration("login-timeout", 5*time.Second, time.Millisecond, 24*time.Hour),
		HeartbeatTimeout: t.duration("heartbeat-timeout", 5*time.Second, time.Millisecond, 24*time.Hour),
		LockoutAfter:     t.number("lockout-after", 100, 1, 1_000_000_000),
		Lockout:          t.duration("lockout", time.Minute, 0, 24*time.Hour),
	}
	if _, err := hostOf(b.Gateway.Listen); err != nil {
		t.fail("listen", "%v", err)
	}
}

func hostOf(addr string) (string, error) {
	host, port, err := net.SplitHostPort(addr)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return "", fmt.Errorf("%.80q is not a host and port such as 127.0.0.1:9400", addr)
	}
	return host, nil
}

// CheckListen refuses to serve plain passwords on any address but loopback. It
// resolves no names: only "localhost" counts as loopback.
func (v *Venue) CheckListen(addr string) error {
	host, err := hostOf(addr)
	if err != nil {
		return err
	}
	if ip, err := netip.ParseAddr(host); err == nil && ip.IsLoopback() || strings.EqualFold(host, "localhost") {
		return nil
	}
	for i := range v.Sessions {
		if s := &v.Sessions[i]; s.Password != "" && !s.Retired {
			return fmt.Errorf("session %q has a plain password, which is allowed only on loopback and not on %q: "+
				"give it a password-hash from `curb passwd`", s.User, addr)
		}
	}
	return nil
}
