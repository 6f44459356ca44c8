//go:build !linux

package eventloop

import (
	"errors"
	"time"
)

// BusyPoll needs Linux.
func (*Socket) BusyPoll(time.Duration) error { return errors.ErrUnsupported }
