//go:build !linux

package journal

import "os"

func allocate(f *os.File, sizeBytes int) error { return writeZeros(f, sizeBytes) }

// populate does nothing: only Linux can fault pages in without writing to them.
func populate([]byte) error { return nil }

func populateForReading([]byte) {}

func startWriting(*os.File, int, int) {}

func giveBack([]byte) {}
