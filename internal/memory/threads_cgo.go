//go:build cgo && linux

package memory

// threadsAreLibcs is set in a build that links the C library, as a plain go build does.
const threadsAreLibcs = true
