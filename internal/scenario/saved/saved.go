// Package saved takes apart what a matcher saves, and puts it together again.
//
// The bytes of core.Matcher.AppendBook and AppendShared are the only complete account of a
// matcher's state, and restoring them is the only way to give a matcher a state exactly.
// This package gives their fields names and plain units, so that a scenario can print and
// read them. Data directories hold the same bytes, so their layout never changes, and a test
// fails if this package and core come to disagree on it.
//
// The readers take only bytes that a matcher has just saved, and so check nothing. The
// writers take anything, and leave it to the matcher to judge the result.
package saved

import "encoding/binary"

const formatVersion = 1

// endOfList follows the last entry of each list.
const endOfList = 0

func appendNumbers(dst []byte, numbers ...int64) []byte {
	for _, n := range numbers {
		dst = binary.AppendVarint(dst, n)
	}
	return dst
}

// reader holds the bytes that are yet to be read.
type reader []byte

func (r *reader) next() int64 {
	n, size := binary.Varint(*r)
	*r = (*r)[size:]
	return n
}

func (r *reader) flag() bool { return r.next() != 0 }

// when returns value if set is true, and otherwise 0.
func when(set bool, value int64) int64 {
	if set {
		return value
	}
	return 0
}
