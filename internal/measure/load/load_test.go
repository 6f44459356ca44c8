package load

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/invariants"
	"github.com/curb/curb/internal/measure/report"
	"github.com/curb/curb/internal/orders"
	"github.com/curb/curb/internal/sharedtest"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// patient is a timeout that outlasts any pause of a busy machine. It does not slow
// the tests, since a run ends as soon as it is answered.
const patient = 30 * time.Second

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func smallTarget() Target {
	return Target{MIC: pillar.XASE, Profile: "mixed", SymbolCount: 2, Burst: 1, Mid: 10 * core.Dollar}
}

func mustOpen(t *testing.T, target Target) *Rig {
	t.Helper()
	r := must(Open(t.Context(), target))
	t.Cleanup(func() {
		if err := r.Close(); err != nil {
			t.Error(err)
		}
	})
	return r
}

func (r *Rig) runProfile(perSecond int, length time.Duration) Outcome {
	return must(r.run(r.profileAt(perSecond, length), length, patient))
}

func (r *Rig) openOrders(t *testing.T) (open int) {
	for _, s := range must(r.local.Status(t.Context())).Shards {
		open += s.OpenOrders
	}
	return open
}

// oneUserVenue has the user u, with the password p.
func oneUserVenue(throttle int, symbols ...string) *venue.Venue {
	text := fmt.Sprintf("[limits]\norders=1000\n[[firm]]\nname='F'\n[[session]]\nuser='u'\npassword='p'\nmic='XASE'\nfirms=['F']\nthrottle=%d\n", throttle)
	for _, name := range symbols {
		text += fmt.Sprintf("[[symbol]]\nname='%s'\nid=%d\n", name, name[0])
	}
	return must(venue.Parse("test", []byte(text)))
}

// staller holds the matcher up at its first order.
type staller struct {
	hold func()
	done atomic.Bool
}

func (s *staller) watch([]core.Event) {
	if !s.done.Swap(true) {
		s.hold()
	}
}

func stalledTarget(hold func()) Target {
	target := smallTarget()
	target.Sessions, target.Server.Watch = 1, func(int) orders.Watcher { return orders.EventWatcher((&staller{hold: hold}).watch) }
	return target
}

// A client that waited for each reply would see one slow request here. More
// requests fall due during the stall than a connection may have in flight, so most
// of them cannot even be sent.
func TestStallShowsInEveryRequestThatItDelays(t *testing.T) {
	const stall = 400 * time.Millisecond
	step := mustOpen(t, stalledTarget(func() { time.Sleep(stall) })).runProfile(20_000, stall)
	if step.Latency.Count != 8000 || step.Unanswered != 0 {
		t.Fatalf("counted %d of 8000, with %d unanswered", step.Latency.Count, step.Unanswered)
	}
	for _, percentile := range []float64{25, 50, 75, 99} {
		least := time.Duration(0.98 * percentile / 100 * float64(stall))
		if got := time.Duration(step.histograms.Overall.ValueAtPercentile(percentile)); got < least {
			t.Errorf("p%g is %v, want at least %v", percentile, got, least)
		}
	}
}

func TestRequestsWithoutRepliesCount(t *testing.T) {
	const length, patience = 100 * time.Millisecond, 50 * time.Millisecond
	release := make(chan struct{})
	r := mustOpen(t, stalledTarget(func() { <-release }))
	tally := newTally(length)
	err := r.generator.play(r.profileAt(30_000, length), tally, int64(length+patience))
	close(release)
	step := tally.outcome(time.Now(), length)
	if err != nil || step.Unanswered != 3000 || step.Latency.Count != 3000 || step.Latency.P50Nanos < int64(length/2+patience) {
		t.Errorf("got %+v, %v; want 3000 unanswered and counted", step, err)
	}
	if _, err := r.generator.withdraw(patient); err != nil {
		t.Fatal(err)
	}
	if next := r.runProfile(1000, 20*time.Millisecond); next.Latency.Count != 20 || next.Unanswered != 0 {
		t.Errorf("late replies leaked into the next run: %+v", next)
	}
}

func TestProfilesTradeKeepBooksBoundedAndDoNotAllocate(t *testing.T) {
	if invariants.Enabled {
		t.Skip("the audit allocates")
	}
	for _, mic := range []string{pillar.XASE, pillar.AMXO, pillar.ARCO} {
		t.Run(mic, func(t *testing.T) {
			target := smallTarget()
			target.MIC, target.Server.Shards, target.Burst = mic, 2, 50
			r := mustOpen(t, target)
			for _, r.Profile = range []string{"maker", "mixed", "taker"} {
				step := r.runProfile(100_000, 50*time.Millisecond)
				if step.Latency.Count != 5000 || step.Unanswered+step.Rejected != 0 || (step.Fills > 0) != (r.Profile != "maker") {
					t.Errorf("%s: %+v", r.Profile, step)
				}
				// One for a batch would be 0.02. The venue's chores are counted too.
				if step.AllocsPerMessage >= 0.02 {
					t.Errorf("%s: %v allocations a message", r.Profile, step.AllocsPerMessage)
				}
			}
			r.Profile = "maker"
			if err := r.generator.play(r.profileAt(100_000, 50*time.Millisecond), newTally(time.Second), int64(patient)); err != nil {
				t.Fatal(err)
			}
			if open := r.openOrders(t); open == 0 || open > len(r.generator.slots) {
				t.Errorf("%d orders rest, want 1 to %d", open, len(r.generator.slots))
			}
			if _, err := r.generator.withdraw(patient); err != nil {
				t.Fatal(err)
			}
			// A shard may publish its count after its replies.
			for deadline := time.Now().Add(patient); r.openOrders(t) > 0; time.Sleep(time.Millisecond) {
				if time.Now().After(deadline) {
					t.Fatal("orders rest after the withdrawal")
				}
			}
		})
	}
}

func TestBurstsKeepTheAverageRate(t *testing.T) {
	r := Rig{Target: smallTarget(), sessions: 1}
	r.Burst, r.Symbols = 3, []string{"A"}
	var due []time.Duration
	for s, next := r.profileAt(1000, 7*time.Millisecond), new(request); s.next(next); {
		due = append(due, time.Duration(next.dueNanos))
	}
	if got := fmt.Sprint(due); got != "[0s 0s 0s 3ms 3ms 3ms 6ms]" {
		t.Errorf("due at %s", got)
	}
}

// sluggish is a schedule so slow to yield requests that the generator sends them
// late.
type sluggish struct{ schedule }

func (s sluggish) next(r *request) bool {
	time.Sleep(time.Millisecond)
	return s.schedule.next(r)
}

func TestSlowGeneratorIsBlamed(t *testing.T) {
	r := mustOpen(t, smallTarget())
	step := must(r.run(sluggish{r.profileAt(100_000, 5*time.Millisecond)}, 5*time.Millisecond, patient))
	r.noteTrouble(&step, "Run")
	if notes := strings.Join(r.Report.Notes, "\n"); !strings.Contains(notes, "the generator was the bottleneck") {
		t.Errorf("notes: %s", notes)
	}
}

func TestThrottleIsBlamed(t *testing.T) {
	target := smallTarget()
	target.Server.Venue = oneUserVenue(50, "A")
	r := mustOpen(t, target)
	if step := r.runProfile(300, 150*time.Millisecond); step.Throttled {
		t.Error("300/s is within a throttle of 500/s")
	}
	if step := r.runProfile(1000, 120*time.Millisecond); step.Limit(99).Stage != limitThrottle {
		t.Errorf("got %+v", step.Limit(99))
	}
}

func TestPartitionsEachGetTheirOwnSymbols(t *testing.T) {
	target := smallTarget()
	target.Users, target.Passwords = []string{"u"}, []string{"p"}
	var parts []*daemon.Server
	for _, v := range []*venue.Venue{oneUserVenue(0, "A", "B", "C"), oneUserVenue(0, "Z")} {
		s := must(daemon.Start(daemon.Config{Venue: v, Listen: "127.0.0.1:0"}))
		t.Cleanup(func() { _ = s.Stop() })
		parts, target.Addrs = append(parts, s), append(target.Addrs, s.Addr())
	}
	got := must(Run(t.Context(), target, Plan{Rates: []int{4000}, Length: 50 * time.Millisecond, Runs: 2, Patience: patient, Progress: io.Discard}))
	for _, step := range got.Steps {
		if step.Latency.Count != 200 || step.Rejected+step.Unanswered != 0 {
			t.Errorf("%+v", step)
		}
	}
	for i, s := range parts {
		if requests := must(s.Status(t.Context())).Loops[0].Requests; requests < 100 {
			t.Errorf("partition %d got %d requests", i, requests)
		}
	}
	if len(got.Samples) != 2 || got.Results[0].Histograms.Overall.TotalCount() != 400 {
		t.Errorf("the runs are not all in the report: %+v", got.Report)
	}
}

func TestInterruptedLoadKeepsItsFigures(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	target := smallTarget()
	target.Recording = &Recording{length: time.Hour, instruments: 1, slots: 1, requests: script{
		{side: pillar.SideBuy, bid: levelStep, qty: 1}, {dueNanos: int64(time.Hour)},
	}}
	target.Server.Watch = func(int) orders.Watcher { return orders.EventWatcher((&staller{hold: cancel}).watch) }
	got, err := Run(ctx, target, Plan{Runs: 5, Patience: patient, Progress: io.Discard})
	if err == nil || len(got.Steps) != 1 || got.Steps[0].Latency.Count != 1 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func playRecording(t *testing.T, recording *Recording) report.Step {
	target := smallTarget()
	target.Recording = recording
	return must(Run(t.Context(), target, Plan{Runs: 2, Patience: patient, Progress: io.Discard})).Steps[1]
}

func TestRecordingKeepsItsPace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "flow.csv")
	rows := "100.0,1,1,50,100000,1\n100.2,4,1,10,100000,1\n100.1,2,1,15,100000,1\n100.4,4,1,25,100000,1\n900.0,1,2,5,100100,-1\n"
	if err := os.WriteFile(path, []byte(rows), 0o600); err != nil {
		t.Fatal(err)
	}
	recording := must(ReadRecording(t.Context(), path, 10, time.Second))
	var got []string
	for _, r := range recording.requests {
		got = append(got, fmt.Sprint(time.Duration(r.dueNanos), " ", r.qty))
	}
	if got := strings.Join(got, ", "); got != "0s 50, 20ms 10, 20ms 35, 40ms 25" {
		t.Errorf("requests: %s", got)
	}
	if step := playRecording(t, recording); step.Fills != 4 || step.Rejected != 0 {
		t.Errorf("%+v", step)
	}
}

func TestRealRecordingIsAccepted(t *testing.T) {
	recording := must(ReadRecording(t.Context(), sharedtest.Path(t, "flow/databento/mbo.csv"), 1e7, 0))
	if step := playRecording(t, recording); step.Latency.Count != int64(len(recording.requests)) || step.Fills == 0 || step.Rejected+step.Unanswered != 0 {
		t.Errorf("%+v", step)
	}
}

func TestBadTargetsNameTheCause(t *testing.T) {
	for want, spoil := range map[string]func(*Target){
		"--addr needs users": func(t *Target) { t.Addrs = []string{"127.0.0.1:0"} },
		"--price":            func(t *Target) { t.Mid += core.Cent },
		"--burst":            func(t *Target) { t.Burst = 0 },
		"1 trading users":    func(t *Target) { t.Server.Venue, t.Sessions = oneUserVenue(0, "A"), 2 },
		"no plain password":  func(t *Target) { t.Server.Venue, t.Users = oneUserVenue(0, "A"), []string{"v"} },
		`lists "B"`:          func(t *Target) { t.Server.Venue, t.Symbols = oneUserVenue(0, "A"), []string{"B"} },
	} {
		target := smallTarget()
		spoil(&target)
		if _, err := Open(t.Context(), target); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
