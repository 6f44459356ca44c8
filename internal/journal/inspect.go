package journal

import (
	"errors"
	"fmt"
	"io/fs"
)

// Inspection is a verified, read-only view of a log. One goroutine uses it at a
// time; different logs may be inspected at once. End it with Open or Close.
type Inspection struct {
	disk     Disk
	name     string
	segments []storedSegment
	valid    int // how many segments hold the records from Start to End
	// from is where verifying began, and latest the position of the last valid record.
	from, latest Position
	end, durable Position
	torn         *TornTail
}

// TornTail is the place where a crash cut a log short.
type TornTail struct {
	File   string
	Offset int
}

// storedSegment is a segment as found on disk.
type storedSegment struct {
	file    string
	index   uint64
	mapping Mapping
	data    []byte
	base    Position // or unused
	from    Position // the records before it have not been read
	end     Position // after the last valid record
	mark    Position // 0 if none
	passed  bool
}

func (s *storedSegment) offset(p Position) int { return segmentHeaderBytes + int(p-s.base) }

// holds reports whether the file reaches as far as a position at or after its base.
func (s *storedSegment) holds(p Position) bool {
	return p-s.base <= Position(len(s.data)-segmentHeaderBytes)
}

// Inspect verifies every record of a log and changes nothing. The error is a
// *DamageError, or wraps ErrVersion, fs.ErrNotExist or the disk's own.
func Inspect(listing *Listing, name string) (*Inspection, error) {
	return InspectFrom(listing, name, 0)
}

// InspectFrom is Inspect, but takes the records before a position on trust, as far as they are marked
// durable. The Log that it opens verifies each of those whenever it is read.
func InspectFrom(listing *Listing, name string, from Position) (*Inspection, error) {
	if !listing.HasLog(name) {
		return nil, fmt.Errorf("log %s: %w", name, fs.ErrNotExist)
	}
	in := &Inspection{disk: listing.disk, name: name}
	err := in.load(listing.segments[name])
	if err == nil {
		err = in.findMark()
	}
	if err == nil {
		in.scan(from)
		err = in.judgeTail()
	}
	if err != nil {
		return nil, errors.Join(err, in.Close())
	}
	return in, nil
}

func (in *Inspection) load(indexes []uint64) error {
	for i, index := range indexes {
		if want := indexes[0] + uint64(i); index != want {
			return damage(segmentFile(in.name, want), 0, "the segment is missing")
		}
		s, err := mapSegment(in.disk, in.name, index)
		if err != nil {
			return err
		}
		in.segments = append(in.segments, s)
	}
	return nil
}

// mapSegment maps a segment for reading, and reads its header.
func mapSegment(disk Disk, name string, index uint64) (storedSegment, error) {
	s := storedSegment{file: segmentFile(name, index), index: index}
	var err error
	if s.mapping, err = disk.Map(s.file, false); err != nil {
		return s, err
	}
	s.data = s.mapping.Bytes()
	if err := s.readHeader(); err != nil {
		return s, errors.Join(err, s.mapping.Close())
	}
	return s, nil
}

func (s *storedSegment) readHeader() error {
	if err := checkPreamble(s.file, s.data, segmentMagic); err != nil {
		return err
	}
	if len(s.data) < segmentHeaderBytes {
		return damage(s.file, len(s.data), "the file ends inside its header")
	}
	if le.Uint64(s.data[indexAt:]) != s.index {
		return damage(s.file, indexAt, "the segment number differs from the file name")
	}
	word, check := le.Uint64(s.data[markAt:]), le.Uint64(s.data[baseCheckAt:])
	s.base = Position(le.Uint64(s.data[baseAt:]))
	if check == 0 && word == 0 {
		s.base = unused
		return nil
	}
	if check != baseCheck(s.base) || s.base%8 != 0 || s.base >= 2*maxPosition {
		return damage(s.file, baseAt, "the first position fails its check")
	}
	if word == 0 {
		return nil
	}
	offset := uint32(word) &^ passedFlag
	if word != markWord(s.base, uint32(word)) || offset < segmentHeaderBytes || offset%8 != 0 {
		return damage(s.file, markAt, "the durable mark fails its check")
	}
	s.mark, s.passed = s.base+Position(offset-segmentHeaderBytes), word&passedFlag != 0
	return nil
}

// findMark checks the headers against each other and takes the highest mark.
func (in *Inspection) findMark() error {
	if first := &in.segments[0]; first.base == unused {
		return damage(first.file, baseAt, "the oldest segment has no first position")
	}
	in.durable = in.segments[0].base
	for i := range in.segments {
		s := &in.segments[i]
		in.durable = max(in.durable, s.mark)
		if i+1 == len(in.segments) {
			if s.passed {
				return damage(segmentFile(in.name, s.index+1), 0, "the segment is missing")
			}
			break
		}
		next := &in.segments[i+1]
		if s.base != unused && next.base < max(s.base, s.mark) || s.passed && next.base != s.mark {
			return damage(next.file, baseAt, "the segment does not continue the one before")
		}
	}
	return nil
}

// scan follows valid records for as long as each segment meets the next.
func (in *Inspection) scan(from Position) {
	in.from = max(from, in.Start())
	in.latest = in.from
	for i := range in.segments {
		s, limit := &in.segments[i], unused
		if i+1 < len(in.segments) {
			limit = in.segments[i+1].base
		}
		p := max(s.base, min(from, s.mark))
		if !s.holds(p) {
			p = s.base
		}
		for s.from = p; p < limit; {
			n, ok := verifyRecord(s.data[s.offset(p):], p)
			if !ok || p.After(n) > limit {
				break
			}
			in.latest, p = p, p.After(n)
		}
		s.end, in.end, in.valid = p, p, i+1
		if p != limit {
			return
		}
	}
}

// Start returns the position of the oldest record.
func (in *Inspection) Start() Position { return in.segments[0].base }

// From returns the position from which the records have been verified, and can be read here.
func (in *Inspection) From() Position { return in.from }

// Skipped verifies the first record of each segment that starts before From, and shows it to visit.
// That is enough to tell roughly where things are, at the cost of one page for each segment.
func (in *Inspection) Skipped(visit func(record []byte, at Position) error) error {
	for i := range in.segments[:in.valid] {
		s := &in.segments[i]
		if s.base >= min(in.from, s.end) {
			continue
		}
		record := s.data[segmentHeaderBytes:]
		n, ok := verifyRecord(record, s.base)
		if !ok {
			return damage(s.file, segmentHeaderBytes, fmt.Sprintf("the record at position %d is bad or missing", s.base))
		}
		if err := visit(payload(record, n), s.base); err != nil {
			return damage(s.file, segmentHeaderBytes, err.Error())
		}
	}
	return nil
}

// End returns the position after the last valid record.
func (in *Inspection) End() Position { return in.end }

// Durable returns the highest mark on disk, which can trail the last one made.
// It is never below Start.
func (in *Inspection) Durable() Position { return in.durable }

// Torn returns where unfinished writes follow End, or nil if none do.
func (in *Inspection) Torn() *TornTail { return in.torn }

// Locate returns the file and offset of a position, held between Start and End,
// so that a caller can name a record whose payload it finds wrong. Call it
// before Open or Close.
func (in *Inspection) Locate(p Position) (file string, offset int) {
	p = min(max(p, in.Start()), in.end)
	s := &in.segments[in.holder(p)]
	return s.file, s.offset(p)
}

// holder returns the last valid segment that starts at or before p.
func (in *Inspection) holder(p Position) int {
	i := in.valid - 1
	for in.segments[i].base > p {
		i--
	}
	return i
}

// checkPosition returns an error unless p is End or the position of a record.
func (in *Inspection) checkPosition(p Position) error {
	switch {
	case in.valid == 0:
		return ErrClosed
	case p < in.from:
		return fmt.Errorf("log %s starts at %d, after position %d: %w", in.name, in.from, p, ErrDropped)
	case p > in.end:
		return fmt.Errorf("log %s ends at %d, before position %d: %w", in.name, in.end, p, ErrPosition)
	case p == in.end:
		return nil
	}
	// Walking from the segment's start is the only test that a payload cannot fool.
	s := &in.segments[in.holder(p)]
	at := s.from
	for at < p {
		n, _ := recordLength(s.data[s.offset(at):], at)
		at = at.After(n)
	}
	if at != p {
		return fmt.Errorf("log %s, position %d: %w", in.name, p, ErrPosition)
	}
	return nil
}

// Records is a cursor over an Inspection. A copy is an independent cursor.
type Records struct {
	segments []storedSegment
	position Position
}

// Records returns a cursor at from, which is the position of a record or End.
// The cursor and its slices are valid until Open or Close.
func (in *Inspection) Records(from Position) (Records, error) {
	if err := in.checkPosition(from); err != nil {
		return Records{}, err
	}
	return Records{segments: in.segments[in.holder(from):in.valid], position: from}, nil
}

// Position returns the position of the record that Next will return.
func (r *Records) Position() Position { return r.position }

// Next returns the next record, read-only, or false at the end.
func (r *Records) Next() ([]byte, bool) {
	for ; len(r.segments) > 0; r.segments = r.segments[1:] {
		if s := &r.segments[0]; r.position < s.end {
			record := s.data[s.offset(r.position):]
			n, _ := recordLength(record, r.position)
			r.position = r.position.After(n)
			return payload(record, n), true
		}
	}
	return nil, false
}

// Close unmaps the log. It does nothing after Open or an earlier Close.
func (in *Inspection) Close() error {
	var err error
	for i := range in.segments {
		if s := &in.segments[i]; s.mapping != nil {
			err = errors.Join(err, s.mapping.Close())
			s.mapping, s.data = nil, nil
		}
	}
	in.valid = 0
	return err
}
