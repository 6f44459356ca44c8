//go:build !amd64 && !arm64

package core

import "unsafe"

func prefetch(*unsafe.Pointer, int) {}
