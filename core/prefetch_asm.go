//go:build amd64 || arm64

package core

import "unsafe"

// prefetch starts loading n cache lines, and waits for none.
//
//go:noescape
func prefetch(lines *unsafe.Pointer, n int)
