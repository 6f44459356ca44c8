package client

import (
	"context"
	"fmt"
	"strings"
	"time"
)

// transport carries bytes to and from a gateway. One goroutine may read while
// another writes; any may interrupt or close, also more than once.
type transport interface {
	// read waits for bytes for about wait at most, and not at all if wait is 0.
	// It may return 0 bytes early. The end of the stream is io.EOF.
	read(b []byte, wait time.Duration) (int, error)
	// write sends all of b, or fails when it makes no progress for the stall limit.
	write(b []byte) error
	// interrupt fails blocked and later calls, but leaves received bytes readable.
	interrupt()
	// close interrupts, and frees the resources once no call is using them.
	close()
}

// dialTransport picks the transport by the address's scheme.
func dialTransport(ctx context.Context, addr string, stallLimit time.Duration) (transport, error) {
	if path, ok := strings.CutPrefix(addr, "shm:"); ok {
		return dialShm(ctx, strings.TrimPrefix(path, "//"), stallLimit)
	}
	scheme, target, found := strings.Cut(addr, "://")
	switch {
	case !found:
		return dialTCP(ctx, addr, stallLimit)
	case scheme == "tcp":
		return dialTCP(ctx, target, stallLimit)
	}
	return nil, fmt.Errorf("client: unknown address scheme %q", scheme)
}
