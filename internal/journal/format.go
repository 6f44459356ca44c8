package journal

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"sync/atomic"
	"unsafe"
)

// Position is a logical byte offset in a log, always a multiple of 8. It
// depends only on the log's first position and the lengths of its records.
type Position uint64

// After returns the position that follows a record of payloadBytes at p.
func (p Position) After(payloadBytes int) Position { return p + Position(span(payloadBytes)) }

const (
	// FormatVersion is written in every segment and whole file.
	FormatVersion = 1
	// MaxRecordBytes is the longest payload.
	MaxRecordBytes = 64 << 10
	// SectorBytes is the unit that a disk is taken to write whole or not at all.
	SectorBytes = 512

	recordHeaderBytes = 8
	lengthBits        = 17

	segmentMagic  = "CURB-SEG"
	fileMagic     = "CURBFILE"
	preambleBytes = 16

	// Offsets in a segment header.
	indexAt            = 16
	baseAt             = 24
	baseCheckAt        = 32
	markAt             = 40
	segmentHeaderBytes = 48

	// passedFlag in a mark says that durable records follow in a later segment.
	passedFlag = 1

	// unused is the base of a segment that the writer has not reached.
	unused      Position = math.MaxUint64
	maxPosition Position = 1 << 62
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	le         = binary.LittleEndian
)

// span is the room that a record takes. Alignment keeps a header in one sector.
func span(payloadBytes int) int { return recordHeaderBytes + (payloadBytes+7)&^7 }

// mix folds a position and a small value into a check word.
func mix(p Position, value uint32) uint32 {
	return uint32(p>>3) ^ uint32(p>>35) ^ value*0x9e3779b1
}

// tag is never zero, so zeros are never a record. It holds part of the
// position, which rules out most non-records without a checksum.
func tag(p Position) uint32 { return uint32(p>>3)&0x3fff | 0x4000 }

// seal pads the payload in record and writes the header, last and in one store.
func seal(record []byte, p Position, payloadBytes int) {
	body := record[recordHeaderBytes:span(payloadBytes)]
	clear(body[payloadBytes:])
	n := uint32(payloadBytes)
	sum := crc32.Update(mix(p, n), castagnoli, body)
	le.PutUint64(record, uint64(n|tag(p)<<lengthBits)|uint64(sum)<<32)
}

// recordLength returns the payload length if b starts with a plausible header
// for position p and holds the whole record.
func recordLength(b []byte, p Position) (int, bool) {
	if len(b) < recordHeaderBytes {
		return 0, false
	}
	word := le.Uint32(b)
	n := int(word & (1<<lengthBits - 1))
	return n, word>>lengthBits == tag(p) && n <= MaxRecordBytes && span(n) <= len(b)
}

// verifyRecord is recordLength with the checksum.
func verifyRecord(b []byte, p Position) (int, bool) {
	n, ok := recordLength(b, p)
	return n, ok && le.Uint32(b[4:]) == crc32.Update(mix(p, uint32(n)), castagnoli, b[recordHeaderBytes:span(n)])
}

func payload(record []byte, n int) []byte {
	return record[recordHeaderBytes : recordHeaderBytes+n : recordHeaderBytes+n]
}

func putPreamble(b []byte, magic string) {
	copy(b, magic)
	le.PutUint32(b[8:], FormatVersion)
	le.PutUint32(b[12:], crc32.Checksum(b[:12], castagnoli))
}

// checkPreamble tests the checksum before the version, so that a flipped
// version is called damage and not a newer format.
func checkPreamble(file string, b []byte, magic string) error {
	switch {
	case len(b) < preambleBytes:
		return damage(file, len(b), "the file ends inside its header")
	case string(b[:8]) != magic:
		return damage(file, 0, "the file does not start with "+magic)
	case le.Uint32(b[12:]) != crc32.Checksum(b[:12], castagnoli) || le.Uint32(b[8:]) == 0:
		return damage(file, 8, "the format version fails its check")
	case le.Uint32(b[8:]) > FormatVersion:
		return fmt.Errorf("%s has format version %d, and the newest known is %d: %w",
			file, le.Uint32(b[8:]), FormatVersion, ErrVersion)
	}
	return nil
}

// baseCheck is far from zero, so no flipped byte makes a segment look unused.
func baseCheck(base Position) uint64 { return ^uint64(base) }

func markWord(base Position, mark uint32) uint64 {
	return uint64(mark) | uint64(^mix(base, mark))<<32
}

// storeWord writes a header word with one instruction, in order with other
// stores, so that a killed process leaves the old value or the new. Mappings are
// 8-byte aligned and every supported processor is little-endian.
func storeWord(b []byte, offset int, word uint64) {
	atomic.StoreUint64((*uint64)(unsafe.Pointer(&b[offset : offset+8][0])), word)
}
