//go:build !linux

package load

import "time"

func nap(nanos int64) { time.Sleep(time.Duration(nanos)) }

// sharpenNaps has no setting to change here.
func sharpenNaps() (undo func()) { return func() {} }
