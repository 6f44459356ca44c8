package logs

import (
	"log/slog"
	"strings"
	"sync"
	"time"
)

// A Limiter passes on periodLines in each period.
const (
	periodLines = 10
	period      = 10 * time.Second
)

// Limiter logs one kind of warning that a peer can cause as often as it likes. It passes on the
// first few of each period, and sums up the rest in one line when the period ends. Its timer runs
// only while there is something to sum up. Any goroutine may call it.
type Limiter struct {
	log *slog.Logger

	mu      sync.Mutex
	began   time.Time
	passed  int
	leftOut int
	last    []any // the latest warning that was left out
	summary *time.Timer
}

// NewLimiter returns a Limiter that writes to log.
func NewLimiter(log *slog.Logger) *Limiter { return &Limiter{log: log} }

// Warn is slog's Warn, within the limit.
func (l *Limiter) Warn(message string, args ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.began) >= period {
		l.sumUp()
		l.began, l.passed = time.Now(), 0
	}
	if l.passed < periodLines {
		l.passed++
		l.log.Warn(message, args...)
		return
	}
	if l.leftOut++; l.leftOut == 1 {
		l.summary = time.AfterFunc(period-time.Since(l.began), l.Flush)
	}
	l.last = append([]any{"last", message}, args...)
}

// Write takes a warning from a log.Logger.
func (l *Limiter) Write(line []byte) (int, error) {
	l.Warn(strings.TrimSuffix(string(line), "\n"))
	return len(line), nil
}

// Flush sums up now. Call it when no more warnings can come.
func (l *Limiter) Flush() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sumUp()
}

func (l *Limiter) sumUp() {
	if l.leftOut > 0 {
		l.summary.Stop()
		l.log.Warn("left out repeated warnings", append([]any{"count", l.leftOut}, l.last...)...)
		l.leftOut, l.last = 0, nil
	}
}
