//go:build !linux

package pin

func mapSlab(size int) (*Slab, error) { return mapPlain(size) }
