package journal

import (
	"errors"
	"fmt"
	"io"
	"math"
)

// WriteFile stores what write produces under name, durably and atomically: a
// crash leaves the earlier file or the new one. The writer it passes is
// buffered. Only one goroutine may write a given name at a time.
func WriteFile(disk Disk, name string, write func(io.Writer) error) error {
	if err := checkName(name); err != nil {
		return err
	}
	temporary := name + temporarySuffix
	err := writeBlocks(disk, temporary, write)
	if err == nil {
		err = disk.SyncFile(temporary)
	}
	if err == nil {
		err = disk.Rename(temporary, name)
	}
	if err == nil {
		err = disk.SyncDir()
	}
	if err != nil {
		return fmt.Errorf("write %s: %w", name, errors.Join(err, removeIfPresent(disk, temporary)))
	}
	return nil
}

func writeBlocks(disk Disk, name string, write func(io.Writer) error) error {
	out, err := disk.Create(name)
	if err != nil {
		return err
	}
	w := &blockWriter{out: out, block: make([]byte, span(MaxRecordBytes)), offset: preambleBytes}
	putPreamble(w.block, fileMagic)
	if _, err = out.Write(w.block[:preambleBytes]); err == nil {
		err = write(w)
	}
	if err == nil {
		if w.filled > 0 {
			w.flush()
		}
		w.flush() // An empty block ends the file, so truncation shows.
		err = w.err
	}
	return errors.Join(err, out.Close())
}

// blockWriter cuts a stream into records whose position is their file offset.
type blockWriter struct {
	out    io.Writer
	block  []byte
	filled int
	offset Position
	err    error
}

func (w *blockWriter) Write(b []byte) (int, error) {
	written := 0
	for written < len(b) && w.err == nil {
		n := copy(w.block[recordHeaderBytes+w.filled:], b[written:])
		written += n
		if w.filled += n; w.filled == MaxRecordBytes {
			w.flush()
		}
	}
	return written, w.err
}

func (w *blockWriter) flush() {
	if w.err == nil {
		seal(w.block, w.offset, w.filled)
		_, w.err = w.out.Write(w.block[:span(w.filled)])
	}
	w.offset, w.filled = w.offset.After(w.filled), 0
}

// ReadFile verifies a file that WriteFile stored and returns its contents. The
// error is a *DamageError, or wraps ErrVersion, fs.ErrNotExist or the disk's own.
func ReadFile(disk Disk, name string) ([]byte, error) {
	contents, _, err := ReadFileStart(disk, name, math.MaxInt)
	return contents, err
}

// ReadFileStart is ReadFile, but stops once it has at least wantBytes. It also returns the file's size.
func ReadFileStart(disk Disk, name string, wantBytes int) (start []byte, sizeBytes int, err error) {
	if err := checkName(name); err != nil {
		return nil, 0, err
	}
	mapping, err := disk.Map(name, false)
	if err != nil {
		return nil, 0, err
	}
	data := mapping.Bytes()
	start, err = readBlocks(name, data, wantBytes)
	return start, len(data), errors.Join(err, mapping.Close())
}

func readBlocks(name string, data []byte, wantBytes int) ([]byte, error) {
	if err := checkPreamble(name, data, fileMagic); err != nil {
		return nil, err
	}
	contents := make([]byte, 0, min(len(data), wantBytes))
	for at := preambleBytes; ; {
		n, ok := verifyRecord(data[at:], Position(at))
		if !ok {
			return nil, damage(name, at, "the block is bad or missing")
		}
		contents = append(contents, payload(data[at:], n)...)
		at += span(n)
		if n == 0 && at < len(data) {
			return nil, damage(name, at, "bytes follow the last block")
		}
		if n == 0 || len(contents) >= wantBytes {
			return contents, nil
		}
	}
}
