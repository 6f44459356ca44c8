package admin

import (
	"context"
	"sync"
	"time"
)

// readSpacing is the least time between two readings of the same counters.
const readSpacing = 50 * time.Millisecond

// paced shares readings among callers, so that the venue's cost does not grow
// with their number. Each gets one that began after it asked, and can give up
// on one that a stalled thread holds. Any goroutine may call it.
type paced[T any] struct {
	read func(context.Context) (T, error)

	joining sync.Mutex
	next    *reading[T] // not yet begun

	turn sync.Mutex
	due  time.Time
}

type reading[T any] struct {
	done  chan struct{}
	value T // callers must not change it
	err   error
}

func newPaced[T any](read func(context.Context) (T, error)) *paced[T] { return &paced[T]{read: read} }

func (p *paced[T]) get(ctx context.Context) (value T, err error) {
	p.joining.Lock()
	if p.next == nil {
		p.next = &reading[T]{done: make(chan struct{})}
		go p.take(p.next)
	}
	r := p.next
	p.joining.Unlock()
	select {
	case <-r.done:
		return r.value, r.err
	case <-ctx.Done():
		return value, ctx.Err()
	}
}

func (p *paced[T]) take(r *reading[T]) {
	p.turn.Lock()
	defer p.turn.Unlock()
	time.Sleep(time.Until(p.due))
	p.joining.Lock()
	p.next = nil
	p.joining.Unlock()

	ctx, cancel := context.WithTimeout(context.Background(), lookTimeout)
	defer cancel()
	r.value, r.err = p.read(ctx)
	p.due = time.Now().Add(readSpacing)
	close(r.done)
}
