package recording

import (
	"fmt"
	"strings"
	"testing"

	"github.com/curb/curb/internal/memory"
)

// endless is a file whose rows never stop.
type endless struct {
	row  func(n int) string
	n    int
	rest string
}

func (e *endless) Read(p []byte) (int, error) {
	if e.rest == "" {
		e.rest = e.row(e.n)
		e.n++
	}
	n := copy(p, e.rest)
	e.rest = e.rest[n:]
	return n, nil
}

func TestAFileThatOutgrowsMemoryIsStoppedAtItsLine(t *testing.T) {
	name := strings.Repeat("x", 30_000)
	for shape, file := range map[string]*endless{
		"orders": {row: func(n int) string { return fmt.Sprintf("1.0,1,%d,100,100000,1\n", n+1) }},
		"names": {
			rest: "ts_recv,ts_event,action,side,price,size,order_id,symbol\n",
			row:  func(n int) string { return fmt.Sprintf("1,1,R,N,,0,0,%s%d\n", name, n) },
		},
	} {
		undo := memory.Pretend(4 << 20)
		r, err := NewReader(file)
		for steps := 0; err == nil && steps < 1_000_000 && len(r.Symbols()) < 2000; steps++ {
			_, err = r.Next()
		}
		if undo(); err == nil || !strings.Contains(err.Error(), fmt.Sprintf("line %d: keeping", r.rows.line)) {
			t.Errorf("%s: got %v", shape, err)
		}
	}
}

func TestAFileThatKeepsLittleOpenMayBeOfAnyLength(t *testing.T) {
	defer memory.Pretend(4 << 20)()
	r, err := NewReader(&endless{row: func(n int) string { return fmt.Sprintf("1.0,%d,%d,100,100000,1\n", 1+n%2*2, 1+n/2) }})
	for steps := 0; err == nil && steps < 50_000; steps++ {
		_, err = r.Next()
	}
	if err != nil {
		t.Error(err)
	}
}
