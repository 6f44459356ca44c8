//go:build !linux

package load

import "time"

func nap(nanos int64) { time.Sleep(time.Duration(nanos)) }

// removeTimerSlack has no setting to change here.
func removeTimerSlack() (undo func()) { return func() {} }
