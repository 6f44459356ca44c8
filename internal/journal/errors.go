package journal

import (
	"errors"
	"fmt"
)

var (
	// ErrDropped reports a position before the start of a log.
	ErrDropped = errors.New("journal position has been dropped")
	// ErrPosition reports a position at which no record begins.
	ErrPosition = errors.New("no record begins at this journal position")
	// ErrLocked reports a data directory that is already open for writing.
	ErrLocked = errors.New("data directory is in use by another process")
	// ErrReadOnly reports an attempt to change a directory opened for reading.
	ErrReadOnly = errors.New("data directory is open for reading only")
	// ErrVersion reports a file written in a newer format.
	ErrVersion = errors.New("format is newer than this program")
	// ErrClosed reports the use of a closed log or inspection.
	ErrClosed = errors.New("journal is closed")
)

// DamageError reports stored bytes that no crash can explain.
type DamageError struct {
	File   string
	Offset int
	Reason string
}

func (e *DamageError) Error() string {
	return fmt.Sprintf("%s is damaged at offset %d: %s", e.File, e.Offset, e.Reason)
}

func damage(file string, offset int, reason string) error {
	return &DamageError{File: file, Offset: offset, Reason: reason}
}
