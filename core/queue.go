package core

// entryQueue is a heap of one book's orders, earliest entered first. An order
// that is gone stays in it, and is known by its time of entry having changed.
type entryQueue []waiting

type waiting struct {
	entry uint64
	ref   Ref
}

func (q *entryQueue) push(o *order, ref Ref) {
	i := len(*q)
	*q = (*q)[:i+1] // sized at start-up: it never grows
	heap := *q
	for ; i > 0 && heap[(i-1)/2].entry > o.entry; i = (i - 1) / 2 {
		heap[i] = heap[(i-1)/2]
	}
	heap[i] = waiting{o.entry, ref}
}

// first returns the earliest order that still rests, or 0.
func (q *entryQueue) first(orders []order) Ref {
	for len(*q) > 0 {
		if w := (*q)[0]; orders[w.ref].entry == w.entry {
			return w.ref
		}
		q.dropFirst()
	}
	return 0
}

// pop removes and returns the earliest order that still rests, or 0.
func (q *entryQueue) pop(orders []order) Ref {
	ref := q.first(orders)
	if ref != 0 {
		q.dropFirst()
	}
	return ref
}

func (q *entryQueue) dropFirst() {
	heap := *q
	n := len(heap) - 1
	last, i := heap[n], 0
	for child := 1; child < n; child = 2*i + 1 {
		if child+1 < n && heap[child+1].entry < heap[child].entry {
			child++
		}
		if last.entry < heap[child].entry {
			break
		}
		heap[i], i = heap[child], child
	}
	heap[i] = last
	*q = heap[:n]
}
