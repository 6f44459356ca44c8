//go:build !invariants

package core

import "unsafe"

// A plain command follows about eight indexes into the slabs. These three functions do not check an
// index against its slab's length, because every one that they are given was made by the matcher for
// that slab; a Ref from a caller is checked where it comes in. The build with the tag invariants, which
// the property tests and the simulator also run under, has versions that do check.

func (m *Matcher) order(ref Ref) *order {
	return (*order)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(m.orders)), uintptr(ref)*unsafe.Sizeof(order{})))
}

func (m *Matcher) page(at uint32) *page {
	return (*page)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(m.pages)), uintptr(at)*unsafe.Sizeof(page{})))
}

func (t *idTable) at(i int) *idBucket {
	return (*idBucket)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(t.buckets)), uintptr(i)*unsafe.Sizeof(idBucket{})))
}
