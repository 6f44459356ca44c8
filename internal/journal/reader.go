package journal

import "io"

// Reader is a cursor over the committed records of an open log. It is a value:
// a copy is an independent cursor, and none needs closing. One goroutine uses
// it at a time; with Options.Retain that must be the writer's.
type Reader struct {
	log      *Log
	segment  *segment
	position Position
	// The pages before fetchedTo have been brought back, and those before askedTo asked for.
	askedTo, fetchedTo Position
}

// Reader returns a cursor at p, which is the position of a record or End.
func (l *Log) Reader(p Position) Reader {
	return Reader{log: l, segment: l.first.Load(), position: p}
}

// Position returns the position of the record that Next will return.
func (r *Reader) Position() Position { return r.position }

// Next returns the next record as a read-only slice of the mapping, with no
// allocation, lock or system call. The error is io.EOF when no more is committed
// yet, or ErrDropped, ErrPosition, ErrClosed or a *DamageError; the cursor then stays put.
//
// The slice is valid until the log is closed or DropBefore passes it. With
// Options.Retain it is valid only until the next Reserve or Commit.
func (r *Reader) Next() ([]byte, error) {
	l, p := r.log, r.position
	switch {
	case l.closed.Load():
		return nil, ErrClosed
	case p < l.Start():
		return nil, ErrDropped
	case p >= l.End():
		return nil, io.EOF
	}
	for next := r.segment.nextBefore(p + 1); next != nil; next = next.nextBefore(p + 1) {
		r.segment = next
	}
	record := r.segment.data[r.segment.offset(p):]
	if p < l.unverified {
		if err := r.verify(record); err != nil {
			return nil, err
		}
	}
	n, ok := recordLength(record, p)
	if !ok || p%8 != 0 {
		return nil, ErrPosition
	}
	r.position = p.After(n)
	return payload(record, n), nil
}

// verify checks a record that the log was opened without reading.
func (r *Reader) verify(record []byte) error {
	if _, ok := verifyRecord(record, r.position); ok {
		return nil
	}
	err := damage(r.segment.file, r.segment.offset(r.position), "the record is bad or missing")
	if l := r.log; !l.damaged.Swap(true) && l.options.Damaged != nil {
		l.options.Damaged(err)
	}
	return err
}
