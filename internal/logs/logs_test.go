package logs

import (
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
	"unicode/utf8"
)

// reader is the other end of a log. It takes nothing before open is closed, and nothing while broken.
type reader struct {
	open chan struct{}

	mu     sync.Mutex
	broken bool
	text   strings.Builder
}

func openReader() *reader {
	r := &reader{open: make(chan struct{})}
	close(r.open)
	return r
}

func (r *reader) Write(p []byte) (int, error) {
	<-r.open
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.broken {
		return 0, syscall.EPIPE
	}
	return r.text.Write(p)
}

func (r *reader) lines() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return strings.Split(strings.TrimSuffix(r.text.String(), "\n"), "\n")
}

var droppedNotice = regexp.MustCompile(`level=WARN msg="dropped lines.*" lines=(\d+)$`)

func TestAFullQueueKeepsTheLastLinesAndCountsTheRest(t *testing.T) {
	const lines, lineBytes = 3000, 1000
	r := &reader{open: make(chan struct{})}
	q := NewQueue(r)
	for i := range lines {
		fmt.Fprintf(q, "%0*d\n", lineBytes-1, i)
	}
	close(r.open)
	q.Close(time.Minute)
	next, got := 0, r.lines()
	for _, line := range got {
		if notice := droppedNotice.FindStringSubmatch(line); notice != nil {
			dropped, _ := strconv.Atoi(notice[1])
			next += dropped
		} else if number, err := strconv.Atoi(line); err != nil || number != next {
			t.Fatalf("line %d came in place of %d: %v", number, next, err)
		} else {
			next++
		}
	}
	if next != lines || len(got) > maxQueuedBytes/lineBytes+3 {
		t.Errorf("%d lines account for %d of %d", len(got), next, lines)
	}
}

func TestCloseGivesUpOnAReaderThatTakesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &reader{open: make(chan struct{})}
		defer close(r.open)
		q, began := NewQueue(r), time.Now()
		fmt.Fprintln(q, "last words")
		if q.Close(time.Second); time.Since(began) != time.Second {
			t.Errorf("it waited %v", time.Since(began))
		}
	})
}

func TestLinesThatCouldNotBeWrittenAreCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := openReader()
		r.broken = true
		q := NewQueue(r)
		fmt.Fprintln(q, "one")
		fmt.Fprintln(q, "two")
		synctest.Wait()
		r.broken = false
		fmt.Fprintln(q, "three")
		q.Close(time.Second)
		if got := r.lines(); len(got) != 2 || !strings.HasSuffix(got[0], " lines=2") || got[1] != "three" {
			t.Errorf("got %q", got)
		}
	})
}

func TestALimiterSumsUpEachPeriod(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := openReader()
		l := NewLimiter(New(r, slog.LevelInfo))
		for i := range 1000 {
			l.Warn("knock", "number", i)
		}
		time.Sleep(period + time.Second)
		synctest.Wait()
		fmt.Fprintln(l, "knock again")
		l.Flush()
		got := r.lines()
		if len(got) != periodLines+2 || !strings.HasSuffix(got[periodLines], "count=990 last=knock number=999") ||
			!strings.HasSuffix(got[periodLines+1], `msg="knock again"`) {
			t.Errorf("got %q", got)
		}
	})
}

func TestAValueStaysShortTextOnOneLine(t *testing.T) {
	r := openReader()
	long := strings.Repeat("é\n", 1<<20)
	New(r, slog.LevelInfo).Warn("a\nb", "user", "\x1b[2J\r\n\xff", "request", long, "cause", errors.New(long))
	if got := r.lines(); len(got) != 1 || len(got[0]) > 4*maxValueBytes || strings.ContainsAny(got[0], "\x1b\r") || !utf8.ValidString(got[0]) {
		t.Errorf("got %d lines: %.200q", len(got), got[0])
	}
}
