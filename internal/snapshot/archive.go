// Package snapshot turns a shard's state into bytes and back.
//
// The bytes are varints and counted strings. They hold no memory layout and no
// settings, so equal shards save equal bytes, and they load under a venue that has
// grown since.
package snapshot

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// Archive either saves values or loads them. Each part of a shard has one function
// that passes its fields through an Archive, in both directions, so that saving and
// loading cannot drift apart.
//
// After the first error every later call does nothing, so a caller need only check
// Err at the end.
type Archive struct {
	bytes   []byte
	loading bool
	err     error
	scratch []byte
}

// ErrMisfit reports bytes that cannot be this shard's.
var ErrMisfit = errors.New("the snapshot does not fit the venue, or is damaged")

// Save returns an Archive that appends to dst.
func Save(dst []byte) *Archive { return &Archive{bytes: dst} }

// Load returns an Archive that reads saved.
func Load(saved []byte) *Archive { return &Archive{bytes: saved, loading: true} }

// Loading reports which way the values go.
func (a *Archive) Loading() bool { return a.loading }

// Bytes returns what has been saved so far, or what is still to be loaded.
func (a *Archive) Bytes() []byte { return a.bytes }

// Err returns the first error.
func (a *Archive) Err() error { return a.err }

// Fail notes err, unless it is nil or there is an earlier one.
func (a *Archive) Fail(err error) {
	if a.err == nil {
		a.err = err
	}
}

// Require fails with ErrMisfit unless ok. It reports whether all is well so far.
func (a *Archive) Require(ok bool) bool {
	if !ok {
		a.Fail(ErrMisfit)
	}
	return a.err == nil
}

type integer interface {
	~int | ~int32 | ~int64 | ~uint8 | ~uint16 | ~uint32 | ~uint64
}

// Number passes an integer.
func Number[T integer](a *Archive, value *T) {
	if !a.loading {
		a.bytes = binary.AppendUvarint(a.bytes, uint64(*value))
	} else if n, size := binary.Uvarint(a.bytes); a.Require(size > 0) {
		*value, a.bytes = T(n), a.bytes[size:]
	}
}

// Count passes the length of a list: it saves n, or returns the loaded length. A
// length above limit is an error, and gives 0.
func (a *Archive) Count(n, limit int) int {
	if Number(a, &n); !a.Require(n >= 0 && n <= limit) {
		return 0
	}
	return n
}

// Flag passes a bool.
func (a *Archive) Flag(value *bool) {
	var n uint8
	if *value {
		n = 1
	}
	Number(a, &n)
	*value = n != 0
}

// Text passes a field of fixed size, without its trailing zeros.
func (a *Archive) Text(field []byte) {
	n := len(field)
	for n > 0 && field[n-1] == 0 {
		n--
	}
	if n = a.Count(n, len(field)); !a.loading {
		a.bytes = append(a.bytes, field[:n]...)
	} else if a.Require(n <= len(a.bytes)) {
		clear(field[copy(field, a.bytes[:n]):])
		a.bytes = a.bytes[n:]
	}
}

// Part passes something that has a form of its own, such as one of the matcher's
// books. The name is for the error.
func (a *Archive) Part(name string, save func(dst []byte) []byte, load func([]byte) error) {
	if !a.loading {
		a.scratch = save(a.scratch[:0])
		a.Count(len(a.scratch), len(a.scratch))
		a.bytes = append(a.bytes, a.scratch...)
	} else if size := a.Count(0, len(a.bytes)); a.Require(size <= len(a.bytes)) {
		if err := load(a.bytes[:size]); err != nil {
			a.err = fmt.Errorf("%s: %w", name, err)
		}
		a.bytes = a.bytes[size:]
	}
}
