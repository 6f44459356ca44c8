package journal

import (
	"bytes"
	"fmt"
)

// judgeTail decides whether what follows the last valid record is nothing, the
// work of a crash, or damage.
func (in *Inspection) judgeTail() error {
	s, later := &in.segments[in.valid-1], in.segments[in.valid:]
	at := s.offset(in.end)
	if in.end < in.durable {
		return damage(s.file, at, fmt.Sprintf("the record at position %d is bad or missing, below the durable mark %d",
			in.end, in.durable))
	}
	// After a segment with no room left, the lost write is the next one's base.
	lostBase := len(s.data)-at < recordHeaderBytes && len(later) > 0 && later[0].base == unused
	if !lostBase && !lostHeader(s.data[at:]) {
		next, follows := s.findRecord(at + recordHeaderBytes)
		for i := 0; i < len(later) && !follows; i++ {
			_, follows = later[i].findRecord(segmentHeaderBytes)
		}
		if follows && !lostSector(s.data, at, next, in.end) {
			return damage(s.file, at, fmt.Sprintf("the record at position %d is bad or missing, and valid records follow", in.end))
		}
	}
	torn := !allZero(s.data[at:])
	for i := 0; i < len(later) && !torn; i++ {
		torn = later[i].base != unused || !allZero(later[i].data[segmentHeaderBytes:])
	}
	if torn {
		in.torn = &TornTail{File: s.file, Offset: at}
	}
	return nil
}

// findRecord returns the offset of the first valid record at or after from, or
// else the size of the file.
func (s *storedSegment) findRecord(from int) (int, bool) {
	for at := from; s.base != unused && at < len(s.data); at += 8 {
		if _, ok := verifyRecord(s.data[at:], s.base+Position(at-segmentHeaderBytes)); ok {
			return at, true
		}
	}
	return len(s.data), false
}

// lostHeader reports a header that never reached the disk. The bytes after it
// need not be zero, because a payload is written before its header.
func lostHeader(record []byte) bool {
	return len(record) >= recordHeaderBytes && le.Uint64(record) == 0
}

// lostSector reports whether zeros run from inside the payload of the record at
// offset at to the end of a sector. Nothing from limit on counts, so a flipped
// length cannot borrow the zeros that lie beyond the next valid record.
func lostSector(data []byte, at, limit int, p Position) bool {
	n, ok := recordLength(data[at:limit], p)
	if !ok {
		return false
	}
	from, to := at+recordHeaderBytes, at+recordHeaderBytes+n
	for sector := from - from%SectorBytes; n > 0 && sector < to; sector += SectorBytes {
		end := min(sector+SectorBytes, len(data))
		if end <= limit && allZero(data[min(end, to)-1:end]) {
			return true
		}
	}
	return false
}

var zeros [blankBytes]byte

func allZero(b []byte) bool {
	for len(b) > 0 {
		n := min(len(b), len(zeros))
		if !bytes.Equal(b[:n], zeros[:n]) {
			return false
		}
		b = b[n:]
	}
	return true
}
