package shard

import (
	"encoding/binary"
	"sync/atomic"

	"github.com/curb/curb/internal/cpu"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/display"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/orders"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/ring"
)

// batchCommands bounds how long one loop's commands keep another's waiting, and
// how long the first reply of a batch waits for the last.
const batchCommands = 128

// prefetchBytes covers the replies to an ordinary order.
const prefetchBytes = 384

// Link is a shard's end of the two rings that it shares with one loop.
type Link struct {
	Commands *ring.Consumer
	Replies  *ring.Producer
	Wake     func() // the loop
}

// WorkerConfig says what a Worker connects its State to.
type WorkerConfig struct {
	State *State
	Links []Link
	// Journal is nil for a venue that keeps nothing.
	Journal *journal.Log
	// RecordBytes is the largest journal record, at least command.MaxBytes.
	RecordBytes int
	// Changes, if set, gets the displayed book; WakeFeed follows each batch.
	Changes  *ring.Ring[display.Change]
	WakeFeed func()
	Clock    *thread.Clock
	Recorder *perf.Recorder
	// Wait is called while a ring is full, in the middle of a command. If it
	// returns false, the venue is stopping and the output is dropped: recovery
	// makes it again.
	Wait func() bool
}

// Worker runs a State's commands from its rings, journals them, and only then
// publishes their replies. So no client ever hears of something that a killed
// process would forget. One thread calls Step; any may use Mailbox, Applied,
// Resting and Finished.
type Worker struct {
	WorkerConfig
	Mailbox thread.Mailbox

	record []byte // the journal's open reservation, up to what is filled
	// group holds the commands that are taken together, so that the matcher can
	// prefetch for all of them, and readNanos when the gateway read each.
	group     [core.MaxHints]command.Command
	readNanos [core.MaxHints]int64
	replying  *ring.Producer // the ring in which a reply is being built
	changing  bool           // a slot of Changes is being filled
	blocked   bool           // the journal had no room
	turn      command.Turn   // of the next command that every shard runs
	// dropping is set once the venue is stopping and no more output can be taken.
	// Replies are then built in scratch, and changes in dropped.
	dropping bool
	scratch  [command.MaxBytes]byte
	dropped  display.Change

	// timings are those of the last batch, until Tidy records them.
	timings    []timing
	endedNanos int64 // when the last command ended

	applied, finished, resting cpu.Word

	summer     Summer // in use after SumReplies
	checkpoint atomic.Uint64
}

// timing is how long a request waited for the shard, and how long it then took.
type timing struct{ waitNanos, matchNanos int64 }

// NewWorker takes over c.State's output.
func NewWorker(c WorkerConfig) *Worker {
	w := &Worker{WorkerConfig: c, timings: make([]timing, 0, batchCommands+core.MaxHints)}
	if c.State.SetOutput(w); len(c.Links) == 1 {
		c.State.replies.Ring = c.Links[0].Replies
	}
	w.finishBatch()
	return w
}

// Applied returns how many commands the shard has ever run.
func (w *Worker) Applied() uint64 { return w.applied.Load() }

// Resting returns how many orders and quote sides the shard holds.
func (w *Worker) Resting() int { return int(w.resting.Load()) }

// Blocked reports whether the journal had no room at the last try. Only the
// worker's own thread may call it.
func (w *Worker) Blocked() bool { return w.blocked }

// EndedNanos returns when the last command ended, on the monotonic clock. Only the worker's
// own thread may call it.
func (w *Worker) EndedNanos() int64 { return w.endedNanos }

// Finished returns the journal position before which every command's replies
// are in the rings.
func (w *Worker) Finished() journal.Position { return journal.Position(w.finished.Load()) }

// Dropping reports whether Wait has told the worker to give up. Only its own
// thread may call it.
func (w *Worker) Dropping() bool { return w.dropping }

// ShowBooks starts the changes with the books as they stand. It waits for the
// feed to take them, so call it on the worker's thread once the feed runs.
func (w *Worker) ShowBooks() {
	w.State.SetDisplay(w)
	w.publish()
}

// Step runs one batch from each loop, and reports whether there was any work.
func (w *Worker) Step() bool {
	worked := w.Run()
	w.Tidy()
	return worked
}

// Run is the part of Step that a reply waits for. A thread that also writes the replies calls
// Tidy after it has done that.
func (w *Worker) Run() bool {
	worked := w.Mailbox.Run()
	for i := range w.Links {
		if link := &w.Links[i]; link.Commands.Ready() && !w.dropping {
			worked = w.runBatch(link) || worked
		}
	}
	if due := w.State.DueNanos(); due != orders.Never && !w.dropping {
		if now := w.Clock.Wall(w.Clock.Now()); now >= due && w.reserve(command.HeaderBytes) {
			header := command.Header{Kind: command.Timer, Target: uint8(w.State.Index()), TimeNanos: now}
			w.State.Apply(w.journaled(header.Put(w.scratch[:], nil)))
			w.finishBatch()
			worked = true
		}
	}
	return worked
}

// Tidy records the last batch's timings, and gets ready for the next.
func (w *Worker) Tidy() {
	if len(w.timings) == 0 {
		return
	}
	if w.Journal != nil {
		w.Journal.Prefetch()
	}
	for i := range w.Links {
		cpu.Prefetch(w.Links[i].Replies.Ahead(prefetchBytes))
	}
	w.Recorder.Begin()
	for _, t := range w.timings {
		w.Recorder.Record(perf.RingWait, t.waitNanos, 1)
		w.Recorder.Record(perf.Match, t.matchNanos, 1)
	}
	w.Recorder.End()
	w.timings = w.timings[:0]
}

func (w *Worker) runBatch(link *Link) bool {
	w.Tidy()
	count := 0
	if !w.State.WantsHints() {
		count = w.runRequests(link.Commands)
	}
	for count < batchCommands && !w.dropping {
		n := w.takeGroup(link.Commands)
		if n == 0 {
			break
		}
		w.runGroup(n)
		count += n
	}
	w.finishBatch()
	link.Commands.Release()
	// A loop that found this ring full is waiting to hear that it is not.
	link.Wake()
	return count > 0
}

// runRequests runs the commands at the front of a ring one by one, for as long as each is a request to
// this shard alone. That is takeGroup and runGroup with nothing to prefetch, no turns and no probes.
func (w *Worker) runRequests(commands *ring.Consumer) (n int) {
	for now := w.Clock.Now(); n < batchCommands && !w.dropping; n++ {
		record := commands.Peek()
		if len(record) < command.StampBytes+command.HeaderBytes {
			break
		}
		c, readNanos := command.Command(record[command.StampBytes:]), int64(binary.LittleEndian.Uint64(record))
		if c.Kind() != command.Message || c.IsForAll() || !w.reserve(len(c)) {
			break
		}
		commands.Advance()
		w.State.apply(w.journaled(c), readNanos)
		started := now
		now = w.Clock.Now()
		w.timings, w.endedNanos = append(w.timings, timing{started - readNanos, now - started}), now
	}
	return n
}

// takeGroup takes commands that the journal's open record has room for. With no
// room in the journal they stay in the ring.
func (w *Worker) takeGroup(commands *ring.Consumer) (n int) {
	for bytes := 0; n < len(w.group); n++ {
		record := commands.Peek()
		if record == nil {
			break
		}
		c := command.Command(record[command.StampBytes:])
		if bytes += len(c); n == 0 && !w.reserve(bytes) || w.Journal != nil && bytes > cap(w.record)-len(w.record) {
			break
		}
		if c.IsForAll() && !w.takeTurn(c) {
			break
		}
		w.group[n], w.readNanos[n] = c, int64(binary.LittleEndian.Uint64(record))
		commands.Advance()
	}
	return n
}

// takeTurn reports whether a command for every shard may run now. If not, the one before it is in another
// loop's ring, or is about to be.
func (w *Worker) takeTurn(c command.Command) bool {
	if c.Turn() != w.turn {
		return false
	}
	w.turn++
	c.ClearTurn()
	return true
}

func (w *Worker) runGroup(n int) {
	now := w.Clock.Now()
	if n > 1 && w.State.WantsHints() {
		w.State.prefetch(w.group[:n])
	}
	for i, c := range w.group[:n] {
		if c.Kind() == command.Probe {
			w.State.probe(c)
			continue
		}
		// The record is gone if a full ring made the last command seal it.
		for !w.dropping && !w.reserve(len(c)) {
			w.wait()
		}
		if w.dropping {
			return
		}
		// Only requests are timed, not the venue's own commands.
		timed := c.Kind() == command.Message
		var readNanos int64
		if timed {
			readNanos = w.readNanos[i]
		}
		w.State.apply(w.journaled(c), readNanos)
		started := now
		if now = w.Clock.Now(); timed {
			w.timings = append(w.timings, timing{started - w.readNanos[i], now - started})
		}
	}
	w.endedNanos = now
}

// reserve makes room in the journal for a command of size bytes.
func (w *Worker) reserve(size int) bool {
	return cap(w.record)-len(w.record) >= size || w.openRecord()
}

// openRecord seals the journal's record and starts another, if there is room.
func (w *Worker) openRecord() bool {
	if w.Journal == nil {
		return true
	}
	w.seal()
	space := w.Journal.Reserve(w.RecordBytes)
	w.record, w.blocked = space[:0:len(space)], space == nil
	return space != nil
}

// journaled copies c to the journal's open record. The shard must run that copy, so
// that a verdict which it writes into the command is journaled too.
func (w *Worker) journaled(c command.Command) command.Command {
	if w.Journal == nil {
		return c
	}
	at := len(w.record)
	w.record = append(w.record, c...)
	return w.record[at:]
}

// seal commits the open record to the journal.
func (w *Worker) seal() {
	if len(w.record) > 0 {
		w.Journal.Commit(len(w.record))
	}
	w.record = nil
}

// publish lets out everything so far, after its commands are in the journal.
func (w *Worker) publish() {
	w.seal()
	for i := range w.Links {
		if link := &w.Links[i]; link.Replies.Publish() {
			link.Wake()
		}
	}
	if w.Changes != nil {
		if w.commitChange(); w.Changes.Publish() {
			w.WakeFeed()
		}
	}
}

// finishBatch publishes, and updates what other threads may read of the worker.
func (w *Worker) finishBatch() {
	w.publish()
	w.applied.Store(w.State.Commands())
	w.resting.Store(uint64(w.State.Matcher().Len()))
	if w.Journal != nil && !w.dropping {
		w.finished.Store(uint64(w.Journal.End()))
		w.noteCheckpoint()
	}
}

// wait publishes what there is, so that the other end can make room.
func (w *Worker) wait() {
	w.publish()
	if w.dropping = w.dropping || !w.Wait(); w.dropping {
		w.State.replies.Ring = nil
	}
}

// Reserve implements command.Output.
func (w *Worker) Reserve(to venue.SessionID) []byte {
	w.replying = w.Links[0].Replies
	if len(w.Links) > 1 {
		w.replying = w.Links[command.LoopOf(to, len(w.Links))].Replies
	}
	for !w.dropping {
		if space := w.replying.Reserve(command.MaxReplyBytes); space != nil {
			return space
		}
		w.wait()
	}
	return w.scratch[command.HeaderBytes:][:command.MaxReplyBytes]
}

// Commit implements command.Output.
func (w *Worker) Commit(r command.Reply) {
	if !w.dropping {
		w.replying.Commit(len(r))
	}
}

// Next implements display.Sink.
func (w *Worker) Next() *display.Change {
	for w.commitChange(); !w.dropping; w.wait() {
		if c := w.Changes.Reserve(); c != nil {
			w.changing, c.Needs = true, w.needs()
			return c
		}
	}
	return &w.dropped
}

// needs returns a position that only the current command's record, or a later
// one, ends at or beyond. A full ring may have made us seal it already.
func (w *Worker) needs() journal.Position {
	if w.Journal == nil {
		return 0
	}
	if len(w.record) > 0 {
		return w.Journal.End() + 1
	}
	return w.Journal.End()
}

func (w *Worker) commitChange() {
	if w.changing {
		w.changing = false
		w.Changes.Commit()
	}
}
