//go:build amd64 || arm64

package core

// prefetch starts loading the cache lines at some addresses, and waits for none.
//
//go:noescape
func prefetch(wanted []lines)
