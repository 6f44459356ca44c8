//go:build invariants

package core

// Audit checks the Matcher's structures, and whatever the rules make certain of
// its books, CUBEs and open exposure. It returns the first fault that it finds,
// which is a bug in the Matcher or damage to a restored snapshot. It exists only
// with the build tag "invariants".
//
// Call it between commands, after Flush; in a restore, after the last book. It
// allocates and changes nothing. Its cost follows the symbols and firms listed
// and the most orders that have rested at once, not the limits in Config.
func (m *Matcher) Audit() error { return m.audit() }
