package cluster

import (
	"log/slog"
	"net"
	"strings"
	"testing"

	"github.com/curb/curb/internal/cluster/natstest"
)

func TestNoErrorShowsASecret(t *testing.T) {
	host := natstest.Addr(t) // nothing listens there
	for _, url := range []string{
		"nats://curb:hush%t@HOST", "curb:hush%zz@HOST", "nats://hush%@HOST", "nats://HOST,nats://curb:hush%@HOST",
		"nats://curb:hush,hush@HOST", "nats://curb:hush@hush@HOST", "nats://curb:hush/hush@HOST", "nats://curb:12/hush@HOST",
		"nats://hush?hush@HOST", "nats://hush#hush@HOST", "nats://curb:hush hush@HOST", "nats://curb:hush\nhush@HOST",
		"nats://curb:hush", "nats://curb:hush@[HOST", "nats://curb:hush@HOST99999", "curb:hush://hush@HOST", "://curb:hush@HOST",
		"nats://curb:hush@HOST", "hush@HOST", "ws://curb:hush@HOST,nats://curb:hush@HOST", ",",
	} {
		var log strings.Builder
		_, err := Join(t.Context(), Config{
			URL: strings.ReplaceAll(url, "HOST", host), Name: "curb", DataDir: t.TempDir(), Log: slog.New(slog.NewTextHandler(&log, nil)),
		})
		if err == nil || strings.Contains(err.Error()+log.String(), "hush") {
			t.Errorf("%q gives %v, and the log %q", url, err, log.String())
		}
	}
}

// The start of a token with a comma in it is a well-formed host.
func TestNoFailureToConnectNamesAPieceOfASecret(t *testing.T) {
	lookup := &net.OpError{Op: "dial", Net: "tcp", Err: &net.DNSError{Err: "no such host", Name: "hush"}}
	for url, shown := range map[string]bool{"nats://hush,more@host": false, "nats://hush,nats://host": true} {
		servers, err := parseServers(url)
		if err != nil {
			t.Fatal(err)
		}
		if text := servers.withoutAddress(lookup).Error(); strings.Contains(text, "hush") != shown || !strings.Contains(text, "no such host") {
			t.Errorf("%s gives %q", url, text)
		}
	}
}

func TestWellFormedURLsPassUnchanged(t *testing.T) {
	const want = "b,tls://u:p%2C%25@c:1,[::1]:2,ws://d/path,nats://t@ok@a:4222"
	servers, err := parseServers(" nats://t@ok@a:4222, b,tls://u:p%2C%25@c:1,,[::1]:2,ws://d/path")
	if err != nil || servers.from(6) != want {
		t.Fatalf("got %q, %v", servers, err)
	}
}
