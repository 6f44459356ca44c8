package thread

import "github.com/curb/curb/pin"

// Seat is a goroutine's hold on one CPU. Only that goroutine may call it.
type Seat struct {
	cpu    int
	unpin  func()
	thread int // the id of the thread that is pinned
	// excusedNanos is when ExcusePreemption last went through the scheduler.
	excusedNanos int64
}

// Sit pins the calling goroutine to a CPU. The caller must call Leave, even after an error.
func Sit(cpu int) (*Seat, error) {
	s := &Seat{cpu: cpu}
	return s, s.take()
}

func (s *Seat) take() (err error) {
	s.unpin, err = pin.Thread(s.cpu)
	s.thread = threadID()
	return err
}

// Leave frees the goroutine, and the thread that it was on. A nil Seat has nothing to free.
func (s *Seat) Leave() {
	if s != nil {
		s.unpin()
	}
}
