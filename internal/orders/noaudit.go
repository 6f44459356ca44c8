//go:build !invariants

package orders

// Audit finds nothing without the build tag "invariants", which gives it its checks.
func (d *Desk) Audit() error { return nil }
