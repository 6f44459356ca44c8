//go:build !linux

package load

import "time"

func nap(nanos int64) { time.Sleep(time.Duration(nanos)) }

// removeTimerSlack does nothing, because timer slack is a Linux setting.
func removeTimerSlack() (undo func()) { return func() {} }
