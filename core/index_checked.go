//go:build invariants

package core

// These are the functions of index.go, with Go's own checks.

func (m *Matcher) order(ref Ref) *order { return &m.orders[ref] }
func (m *Matcher) page(at uint32) *page { return &m.pages[at] }
func (t *idTable) at(i int) *idBucket   { return &t.buckets[i] }
