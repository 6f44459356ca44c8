// Package journal stores append-only logs of opaque records, and whole files,
// in one flat directory. docs/data-format.md describes the bytes.
//
// A new log comes from Create. An existing one is recovered in two phases, so
// that damage anywhere changes nothing: List once and Inspect every log, then
// Open each at the end the caller chose.
package journal

import "io"

// Disk is one flat directory. Changes to its names are durable only after
// SyncDir. Dir and Volatile may be called from any goroutine.
type Disk interface {
	// List returns every file name, sorted.
	List() ([]string, error)
	// Create makes an empty file for streamed writing, replacing any other.
	Create(name string) (io.WriteCloser, error)
	// Allocate makes a file of zeros, replacing any other, and maps it for
	// writing. A full disk is an error here and not when the mapping is used.
	Allocate(name string, sizeBytes int) (Mapping, error)
	// Map maps the whole of an existing file.
	Map(name string, writable bool) (Mapping, error)
	// Truncate shortens a file. Its mappings must not be used past the new size.
	Truncate(name string, sizeBytes int) error
	// Rename moves a file atomically, replacing any other.
	Rename(from, to string) error
	// Remove deletes a name. The file's mappings stay valid until closed.
	Remove(name string) error
	// SyncFile makes a file's bytes and size durable.
	SyncFile(name string) error
	// SyncDir makes earlier creations, renames and removals durable.
	SyncDir() error
	// Close gives up the directory. Close its logs first.
	Close() error
}

// Mapping is a file in memory. Ranges are byte offsets and need no alignment.
// Any calls but Close may run at the same time as each other.
type Mapping interface {
	Bytes() []byte
	// Sync makes a range, and the metadata needed to read it, durable.
	Sync(from, to int) error
	// Prefault makes a range writable without a page fault, where the system can.
	Prefault(from, to int) error

	// The next five only save time or memory, so they have no errors, and may do nothing.

	// Blank gives pages to a range that holds nothing yet, by overwriting it with zeros.
	Blank(from, to int)
	// WriteOut starts writing a range to the disk.
	WriteOut(from, to int)
	// Finish says that the file is complete, and will only be read.
	Finish()
	// Evict lets a range leave memory. The bytes stay readable.
	Evict(from, to int)
	// Fetch brings a range back, and waits for it.
	Fetch(from, to int)

	Close() error
}

// Observer is implemented by a simulated Mapping, which must learn of stores
// that a real one sees without a call.
type Observer interface {
	// Committed follows the writing of a record, which a crash may tear.
	Committed(from, to int)
	// Stored follows stores to a segment header, which a crash cannot tear.
	Stored(from, to int)
}
