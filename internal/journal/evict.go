package journal

// Behind the writer, the pager gives back the memory of pages that have been synced. The kernel hands
// that memory out again for the next pages ahead, which is several times cheaper than memory that has
// not been used lately.
//
// A reader that is far behind therefore finds its records only on the disk. One that must not wait for
// the disk asks Resident before each record, and the keeper fetches what it needs.

const (
	// evictBytes is how much is given back in one bite.
	evictBytes = 256 << 10
	// Of what is synced, an eighth of a window and at least minKeptBytes stay in memory, for readers that
	// are close behind.
	minKeptBytes = 256 << 10
	// fetchBytes is how much one request of a reader brings back, and fetchBiteBytes one bite of that.
	fetchBytes     = 1 << 20
	fetchBiteBytes = 32 << 10
)

// evict gives back the pages that have been synced.
func (l *Log) evict() {
	synced := Position(l.synced.Load())
	if l.evictedFor.Store(uint64(synced)); l.options.Retain > 0 { // the pages are the only copy
		return
	}
	limit := synced - min(Position(max(l.windowBytes()/8, minKeptBytes)), synced)
	for s := l.evicting; limit > s.start(); s = l.evicting {
		next, to := s.nextBefore(limit), s.evictedBytes+evictBytes
		switch {
		case next != nil && to >= s.offset(next.start()):
			l.keepFrom(next.start())
			l.evicting, to = next, len(s.data)
		case to <= s.offset(limit):
			l.keepFrom(s.start() + Position(to-segmentHeaderBytes))
		default:
			return
		}
		s.mapping.Evict(s.evictedBytes, to)
		s.evictedBytes = to
		l.pause()
	}
}

func (l *Log) keepFrom(p Position) { l.kept.Store(max(l.kept.Load(), uint64(p))) }

// Resident reports whether Next can go on without waiting for the disk. If not, it has asked the
// keeper for the pages, and the caller must ask again later.
func (r *Reader) Resident() bool {
	return r.position >= Position(r.log.kept.Load()) || r.position < r.fetchedTo || r.askForPages()
}

func (r *Reader) askForPages() bool {
	// Requests are kept as one more than the position, so that 0 is none.
	l, request := r.log, uint64(r.position)+1
	if r.askedTo > r.position && l.fetched.Load() == request {
		r.fetchedTo = r.askedTo
		return true
	}
	if l.wanted.CompareAndSwap(0, request) {
		r.askedTo = min(r.position+fetchBytes, Position(l.kept.Load()))
		l.coldReads.Add(1)
		l.wakeKeeper()
	}
	return false
}

// fetchWanted serves the request of a reader, if there is one.
func (l *Log) fetchWanted() {
	if request := l.wanted.Load(); request != 0 {
		l.inPieces(l.oldest, Position(request-1), fetchBytes+span(MaxRecordBytes), fetchBiteBytes, Mapping.Fetch)
		l.fetched.Store(request)
		l.wanted.Store(0)
	}
}

// inPieces calls do for the evicted part of sizeBytes from a position on, in segment s or later ones.
func (l *Log) inPieces(s *segment, from Position, sizeBytes, pieceBytes int, do func(m Mapping, from, to int)) {
	from = max(from, s.start())
	for end := min(from+Position(sizeBytes), Position(l.kept.Load())); from < end; l.pause() {
		for next := s.nextBefore(from + 1); next != nil; next = next.nextBefore(from + 1) {
			s = next
		}
		to := min(from+Position(pieceBytes), end)
		if next := s.nextBefore(to); next != nil {
			to = next.start()
		}
		do(s.mapping, s.offset(from), s.offset(to))
		from = to
	}
}

// Scan shows visit the records from one position up to another. It is for a long read in the
// background: it fetches pages in bites, and gives them back afterwards. The rules of DropBefore apply
// to it as to Next.
func (l *Log) Scan(from, to Position, visit func(record []byte, at Position)) error {
	for r := l.Reader(from); r.position < to; {
		first, start := r.segment, r.position
		l.inPieces(first, start, evictBytes+span(MaxRecordBytes), fetchBiteBytes, Mapping.Fetch)
		for r.position < min(start+evictBytes, to) {
			at := r.position
			record, err := r.Next()
			if err != nil {
				return err
			}
			visit(record, at)
		}
		l.inPieces(first, start, int(r.position-start), evictBytes, Mapping.Evict)
	}
	return nil
}
