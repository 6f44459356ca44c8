package journal

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"sync/atomic"

	"github.com/curb/curb/internal/cpu"
)

const (
	minSegmentBytes = SectorBytes
	maxSegmentBytes = 1 << 30

	defaultFirstSegmentBytes = 256 << 10
	defaultMaxSegmentBytes   = 64 << 20
)

// Options tune one log. None of them changes a position or a record.
type Options struct {
	// FirstSegment is the size in bytes of the first segment after Create or
	// Open (default 256 KiB). Each later one is four times larger, up to
	// MaxSegment (default 64 MiB). Both lie between 512 bytes and 1 GiB. A
	// reservation over half a segment may have to wait for Maintain.
	FirstSegment, MaxSegment int
	// Retain, if positive, makes Maintain drop the oldest segments while at
	// least this many bytes remain. It is for a Volatile disk, and confines
	// Readers to the writer's thread.
	Retain int64
	// Unhurried is for a log that is synced in the background. Its pages are
	// made, and sent to the disk, in larger pieces, which saves CPU. A Sync then
	// rewrites a whole piece, so it does not suit a log whose replies wait for Sync.
	Unhurried bool
	// Window is the least number of bytes that are kept ready ahead of the writer,
	// from 16 KiB to 32 MiB. The window also grows with the rate of writing.
	Window int
	// Wake is called when Prepare or Keep is overdue, mostly on the writer's
	// thread. It must not block or call the log.
	Wake func()
	// Pause, if set, is called after each bite of their work, and of WriteOut's and Scan's.
	Pause func()
	// Damaged, if set, is told of the first bad record that a Reader finds among those that InspectFrom
	// took on trust. It is called on the Reader's thread.
	Damaged func(error)
}

func (o Options) withDefaults() (Options, error) {
	o.MaxSegment = cmp.Or(o.MaxSegment, max(defaultMaxSegmentBytes, o.FirstSegment))
	o.FirstSegment = cmp.Or(o.FirstSegment, min(defaultFirstSegmentBytes, o.MaxSegment))
	if o.FirstSegment < minSegmentBytes || o.FirstSegment > o.MaxSegment || o.MaxSegment > maxSegmentBytes {
		return o, fmt.Errorf("segment sizes %d to %d must rise and lie between %d and %d bytes",
			o.FirstSegment, o.MaxSegment, minSegmentBytes, maxSegmentBytes)
	}
	return o, nil
}

// cacheLine keeps one thread's fields off another's cache line.
type cacheLine [64]byte

// Log is an append-only sequence of records.
//
// One writer thread calls Reserve and Commit. A pager calls Prepare, a keeper Keep,
// and a syncer Sync and MarkDurable; these may be any goroutines, or the writer.
// Start, End, Latest, Durable, Stalls, Reader, DropBefore and UnmapBefore are for any goroutine.
type Log struct {
	disk    Disk
	name    string
	options Options
	opened  Position // End when the log was created or opened
	// unverified is the position before which nothing has been verified since the log was opened.
	unverified Position
	damaged    atomic.Bool

	first    atomic.Pointer[segment] // oldest readable segment
	current  atomic.Pointer[segment] // the one being written
	released atomic.Uint64           // the writer's thread reads no segment of a lower index
	closed   atomic.Bool

	_           cacheLine
	writer      writer
	end, latest cpu.Word
	// What Stalls returns.
	noRoom, coldWrites, coldReads atomic.Uint64
	_                             cacheLine

	// ready is about the position up to which pages are prepared, and preparedAt what End was then.
	ready, preparedAt atomic.Uint64
	window, expected  atomic.Int64
	evictedFor        atomic.Uint64 // what synced was when pages were last given back
	unprepared        atomic.Bool   // Prepare has work, even if End has not moved
	// kept is the position before which pages may have left memory. wanted is a reader's request for
	// some of them, and fetched the last that was served.
	kept, wanted, fetched atomic.Uint64

	synced, durable atomic.Uint64

	dropMu sync.Mutex // taken before keepMu

	keepMu sync.Mutex // taken before pageMu
	oldest *segment   // oldest mapped segment; before first while a Retain drop waits

	pageMu   sync.Mutex // taken before syncMu
	evicting *segment

	syncMu           sync.Mutex
	syncing, marking *segment
	syncErr          error
}

// Create makes an empty log whose first record will be at start. The caller
// knows from a Listing that the log does not exist.
func Create(disk Disk, name string, start Position, options Options) (*Log, error) {
	options, err := options.withDefaults()
	if err = errors.Join(err, checkName(name)); err != nil {
		return nil, err
	}
	if start%8 != 0 || start > maxPosition {
		return nil, fmt.Errorf("create log %s at %d: %w", name, start, ErrPosition)
	}
	if existing, err := disk.Map(segmentFile(name, 1), false); err == nil {
		return nil, errors.Join(fmt.Errorf("create log %s: %w", name, fs.ErrExist), existing.Close())
	} else if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	s, err := createSegment(disk, name, 1, options.FirstSegment, start)
	if err != nil {
		return nil, err
	}
	return newLog(disk, name, options, []*segment{s}, start)
}

// newLog takes over synced segments, of which the last is empty.
func newLog(disk Disk, name string, options Options, segments []*segment, durable Position) (*Log, error) {
	first, last := segments[0], segments[len(segments)-1]
	for i, s := range segments[1:] {
		segments[i].next.Store(s)
	}
	l := &Log{
		disk: disk, name: name, options: options, opened: last.start(),
		oldest: first, evicting: last, marking: first, syncing: last,
	}
	l.first.Store(first)
	l.end.Store(uint64(l.opened))
	l.synced.Store(uint64(l.opened))
	l.preparedAt.Store(uint64(l.opened))
	l.kept.Store(uint64(l.opened))
	l.durable.Store(uint64(durable))
	l.writer.position = l.opened
	l.fitWindow(0)
	l.enter(last)
	l.setThreshold()
	if err := l.prefault(last, l.opened, func() {}); err != nil {
		return nil, errors.Join(err, l.Abandon())
	}
	return l, nil
}

// Start returns the position of the oldest record that has not been dropped.
func (l *Log) Start() Position { return l.first.Load().start() }

// End returns the position after the last committed record.
func (l *Log) End() Position { return Position(l.end.Load()) }

// Latest returns the position of a recent record, which is the last one unless the log has only just
// been opened. It returns 0 if it knows of none.
func (l *Log) Latest() Position { return Position(l.latest.Load()) }

// Durable returns the highest position given to MarkDurable, or recovered.
func (l *Log) Durable() Position { return Position(l.durable.Load()) }

// Stalls counts the times that the writer, or a reader, was ahead of the background work.
type Stalls struct {
	// NoRoom is how often Reserve has returned nil.
	NoRoom uint64
	// ColdWrites is how often the writer has gone on into a page that was not ready.
	ColdWrites uint64
	// ColdReads is how often a reader has had to ask for pages.
	ColdReads uint64
}

// Add adds other's counts to s.
func (s *Stalls) Add(other Stalls) {
	s.NoRoom += other.NoRoom
	s.ColdWrites += other.ColdWrites
	s.ColdReads += other.ColdReads
}

// Stalls returns the counts so far.
func (l *Log) Stalls() Stalls {
	return Stalls{NoRoom: l.noRoom.Load(), ColdWrites: l.coldWrites.Load(), ColdReads: l.coldReads.Load()}
}

// Close syncs and marks every record, removes the spare and trims the last
// segment. Writer and readers must have stopped. Logs that form one consistent
// cut must all be synced before any of them is closed, because Close marks.
func (l *Log) Close() error {
	end := l.End()
	if err := l.Sync(end); err != nil {
		return errors.Join(err, l.Abandon())
	}
	l.MarkDurable(end)
	return l.shut(l.trim)
}

// Abandon unmaps the log and leaves its files as a killed process would.
// Writer and readers must have stopped.
func (l *Log) Abandon() error { return l.shut(func() error { return nil }) }

func (l *Log) shut(finish func() error) error {
	l.dropMu.Lock()
	defer l.dropMu.Unlock()
	l.keepMu.Lock()
	defer l.keepMu.Unlock()
	l.pageMu.Lock()
	defer l.pageMu.Unlock()
	l.syncMu.Lock()
	defer l.syncMu.Unlock()
	if l.closed.Swap(true) {
		return nil
	}
	l.writer = writer{}
	err := finish()
	for s := l.oldest; s != nil; s = s.next.Load() {
		err = errors.Join(err, s.mapping.Close())
	}
	return err
}

func (l *Log) trim() error {
	last := l.current.Load()
	for s := l.oldest; s != last; s = s.next.Load() {
		if s.markDirty {
			if err := s.mapping.Sync(0, segmentHeaderBytes); err != nil {
				return fmt.Errorf("sync %s: %w", s.file, err)
			}
		}
	}
	if spare := last.next.Load(); spare != nil {
		if err := RemoveDurably(l.disk, spare.file); err != nil {
			return err
		}
	}
	if err := l.disk.Truncate(last.file, last.offset(l.End())); err != nil {
		return err
	}
	return l.disk.SyncFile(last.file)
}
