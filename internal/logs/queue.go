// Package logs keeps logging from harming a venue. A Queue stands between the venue and a reader
// that is slow or gone, and a Limiter between strangers and the log.
package logs

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"sync"
	"time"
)

const (
	// maxQueuedBytes is several thousand ordinary lines.
	maxQueuedBytes = 1 << 20
	// maxLineBytes keeps one write from taking the place of all others.
	maxLineBytes = 64 << 10
)

// Queue is a writer that never waits and never fails. A goroutine of its own passes each write on,
// in order. When too much is waiting the oldest writes are dropped, because the last lines of a log
// explain how it ended. A line in their place says how many they were. Any goroutine may call it.
type Queue struct {
	out  io.Writer
	done chan struct{}

	mu          sync.Mutex
	changed     sync.Cond
	lines       [][]byte
	queuedBytes int
	dropped     int // since next last returned
	closed      bool
}

// NewQueue returns a Queue that writes to out. It must be closed.
func NewQueue(out io.Writer) *Queue {
	q := &Queue{out: out, done: make(chan struct{})}
	q.changed.L = &q.mu
	go q.passOn()
	return q
}

// Write queues a line.
func (q *Queue) Write(p []byte) (int, error) {
	line := bytes.Clone(p[:min(len(p), maxLineBytes)])
	if len(line) < len(p) {
		line = append(line, cutMark+"\n"...)
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.lines, q.queuedBytes = append(q.lines, line), q.queuedBytes+len(line)
	for q.queuedBytes > maxQueuedBytes {
		q.takeOldest()
		q.dropped++
	}
	q.changed.Signal()
	return len(p), nil
}

// Close waits until everything has been passed on, but no longer than patience.
func (q *Queue) Close(patience time.Duration) {
	q.mu.Lock()
	q.closed = true
	q.changed.Signal()
	q.mu.Unlock()
	select {
	case <-q.done:
	case <-time.After(patience):
	}
}

func (q *Queue) takeOldest() []byte {
	line := q.lines[0]
	q.lines[0], q.lines, q.queuedBytes = nil, q.lines[1:], q.queuedBytes-len(line)
	return line
}

// next waits for a line, and returns it with the number that were dropped before it. ok is false
// once the queue is closed and empty.
func (q *Queue) next() (line []byte, dropped int, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.lines) == 0 {
		if q.closed {
			return nil, 0, false
		}
		q.changed.Wait()
	}
	dropped, q.dropped = q.dropped, 0
	return q.takeOldest(), dropped, true
}

// passOn counts a line that cannot be written as dropped, and tries again with the next: a full disk
// may get room, and a named pipe a new reader.
func (q *Queue) passOn() {
	defer close(q.done)
	missing := 0
	for line, dropped, ok := q.next(); ok; line, dropped, ok = q.next() {
		if missing += dropped; missing > 0 && q.sayDropped(missing) == nil {
			missing = 0
		}
		if _, err := q.out.Write(line); err != nil {
			missing++
		}
	}
}

func (q *Queue) sayDropped(lines int) error {
	notice := slog.NewRecord(time.Now(), slog.LevelWarn, "dropped lines that the log did not take in time", 0)
	notice.Add("lines", lines)
	return slog.NewTextHandler(q.out, nil).Handle(context.Background(), notice)
}
