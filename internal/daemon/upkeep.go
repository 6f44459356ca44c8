package daemon

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/curb/curb/internal/assembly"
)

const (
	// pageInterval is how often the pager comes round unasked. The syncer asks for it too, so most of
	// the background work comes in one spell, and leaves the rest of the time alone.
	pageInterval = syncInterval + 100*time.Millisecond
	// fullInterval is how soon a full disk is tried again.
	fullInterval = 250 * time.Millisecond
)

// upkeep does the logs' slow work on two goroutines, so that a slow disk, for which the keeper waits,
// does not hold up the pages that the pager readies for the writers.
type upkeep struct {
	*Server
	keeper    assembly.Chore
	pagingErr atomic.Pointer[error]
}

// page keeps its own time, so that under a steady load no loop or shard has to wake it.
func (u *upkeep) page(ctx context.Context) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-u.engine.Pager:
		case <-timer.C:
		}
		u.syncIfFarBehind()
		u.notePaging(u.engine.Store.Prepare())
		u.syncIfFarBehind()
		u.keeper.Ask()
		timer.Reset(pageInterval)
	}
}

func (u *upkeep) syncIfFarBehind() {
	if u.engine.Store.Lag() >= syncBytes {
		u.engine.Syncer.Ask()
	}
}

func (u *upkeep) notePaging(err error) {
	if err == nil {
		u.pagingErr.Store(nil)
		return
	}
	failure := err // a copy, so that only a failure allocates
	u.pagingErr.Store(&failure)
}

// keep follows each pass of the pager.
func (u *upkeep) keep(ctx context.Context) {
	retry := time.AfterFunc(time.Hour, u.engine.Pager.Ask)
	defer retry.Stop()
	catchStrays := u.newStrayCatcher()
	for {
		select {
		case <-ctx.Done():
			return
		case <-u.keeper:
		}
		u.clock.Adjust()
		catchStrays()
		err := u.engine.Store.Keep()
		if paging := u.pagingErr.Load(); err == nil && paging != nil {
			err = *paging
		}
		if u.engine.NoteRoom(err) != nil {
			retry.Reset(fullInterval)
		}
	}
}
