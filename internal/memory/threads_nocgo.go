//go:build !cgo || !linux

package memory

const threadsAreLibcs = false
