package core

import (
	"errors"
	"fmt"
)

// The audit has no build tag, so that this package's tests always run it. Only
// they and invariants.go call it, and the linker drops it from a normal binary.

// audit takes the structures first, because checking the rules relies on them.
func (m *Matcher) audit() error {
	if err := m.auditStructure(); err != nil {
		return err
	}
	return m.auditRules()
}

// auditIdle checks that the last command left no work undone.
func (m *Matcher) auditIdle() error {
	for _, q := range [...]entryQueue{m.refills, m.falls, m.rises, m.victims, m.waiting} {
		if len(q) > 0 {
			return m.orders[q[0].ref].fault("it still waits its turn")
		}
	}
	if m.firstTouched != nil {
		return m.firstTouched.fault("it still waits to be settled")
	}
	if m.breached {
		return errors.New("a breach still waits to be enforced")
	}
	return nil
}

// fault returns an audit's error that names the symbol.
func (b *book) fault(format string, args ...any) error {
	return fmt.Errorf("symbol %d: %s", b.id, fmt.Sprintf(format, args...))
}

// fault returns an audit's error that names the order.
func (o *order) fault(format string, args ...any) error {
	return fmt.Errorf("symbol %d, order %d of owner %d: %s", o.symbol, o.id, o.owner, fmt.Sprintf(format, args...))
}

// isResting accepts any number, since an audit cannot trust the Refs that it meets.
func (m *Matcher) isResting(ref Ref) bool { return ref <= m.usedOrder && m.orders[ref].entry != 0 }
