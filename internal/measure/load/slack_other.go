//go:build !linux

package load

// removeTimerSlack does nothing, because timer slack is a Linux setting.
func removeTimerSlack() (undo func()) { return func() {} }
