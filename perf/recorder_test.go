package perf

import (
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
)

func recordBatch(r *Recorder, stage Stage, nanos, count int64) {
	r.Begin()
	r.Record(stage, nanos, count)
	r.End()
}

func TestRecorderClampsAndDoesNotAllocate(t *testing.T) {
	r := NewRecorder("shard 0", 1)
	allocs := testing.AllocsPerRun(9, func() {
		recordBatch(r, Match, math.MinInt64, 2)
		recordBatch(r, Match, math.MaxInt64, 1)
		recordBatch(r, Match, 5, -1)
	})
	s := Summarize(r.Cumulative().Stages[Match])
	if allocs != 0 || s.Count != 30 || s.P50Nanos != 0 || s.MaxNanos < MaxNanos || s.MaxNanos > MaxNanos*1.01 {
		t.Errorf("%v allocations, %+v", allocs, s)
	}
	if size := NewHistogram().ByteSize(); size > 32<<10 {
		t.Errorf("a histogram takes %d bytes", size)
	}
}

func TestIntervalReadersAreIndependent(t *testing.T) {
	r := NewRecorder("loop 0", 0)
	recordBatch(r, RingWait, 9, 1)
	often, seldom := r.NewIntervalReader(), r.NewIntervalReader()
	recordBatch(r, RingWait, 200, 3)
	first := Summarize(often.Next().Stages[RingWait])
	recordBatch(r, RingWait, 100, 4)
	for _, c := range []struct{ got, want Summary }{
		{first, Summary{3, 200, 200, 200, 200}},
		{Summarize(often.Next().Stages[RingWait]), Summary{4, 100, 100, 100, 100}},
		{Summarize(often.Next().Stages[RingWait]), Summary{}},
		{Summarize(seldom.Next().Stages[RingWait]), Summary{7, 100, 200, 200, 200}},
		{Summarize(r.Cumulative().Stages[RingWait]), Summary{8, 100, 200, 200, 200}},
	} {
		if c.got != c.want {
			t.Errorf("got %+v, want %+v", c.got, c.want)
		}
	}
}

func TestRecorderReadersSeeWholeBatches(t *testing.T) {
	const batches = 100_000
	r := NewRecorder("shard 0", 1)
	var readers sync.WaitGroup
	for range 2 {
		reader := r.NewIntervalReader()
		readers.Go(func() {
			for total := int64(0); total != batches; {
				s := reader.Next()
				total += s.Stages[Match].TotalCount()
				if s.Stages[Match].TotalCount() != s.Stages[RingWait].TotalCount() || total > batches {
					t.Errorf("saw part of a batch, or one twice, at %d", total)
					return
				}
			}
		})
	}
	for n := range int64(batches) {
		r.Begin()
		r.Record(RingWait, n, 1)
		r.Record(Match, n*1000, 1)
		r.End()
	}
	readers.Wait()
}

func TestWriteCPUTable(t *testing.T) {
	shard, loop := NewRecorder("shard 0", 3), NewRecorder("loop 0", 2)
	loop.SetCPU(-1)
	recordBatch(shard, Match, 80, 1000)
	recordBatch(loop, ReadToWrite, 16_380, 5)
	var got strings.Builder
	if err := WriteCPUTable(&got, []Snapshot{shard.Cumulative(), loop.Cumulative()}); err != nil {
		t.Fatal(err)
	}
	want := `  CPU   thread          stage  count      p50      p99    p99.9      max
    3  shard 0          match   1000    80 ns    80 ns    80 ns    80 ns
  any   loop 0  read_to_write      5  16.4 µs  16.4 µs  16.4 µs  16.4 µs
`
	if got.String() != want {
		t.Errorf("got\n%swant\n%s", &got, want)
	}
}

func TestFormatNanos(t *testing.T) {
	for nanos, want := range map[int64]string{0: "0 ns", 999: "999 ns", 1000: "1.00 µs", 9996: "10.0 µs", 999_600: "1.00 ms", 123e6: "123 ms", 60e9: "60.0 s"} {
		if got := FormatNanos(nanos); got != want {
			t.Errorf("FormatNanos(%d) = %q, want %q", nanos, got, want)
		}
	}
}

func TestARecorderCountsAsAHistogramDoes(t *testing.T) {
	r, want, random := NewRecorder("", -1), NewHistogram(), rand.New(rand.NewPCG(1, 1))
	r.Begin()
	for i := range int64(100_000) {
		for _, nanos := range [...]int64{i - 5, int64(random.Uint64()) >> random.IntN(64)} {
			r.Record(Match, nanos, i%4-1)
			RecordClamped(want, nanos, i%4-1)
		}
	}
	r.End()
	if got := r.Cumulative().Stages[Match]; !got.Equals(want) {
		t.Errorf("got %+v, want %+v", Summarize(got), Summarize(want))
	}
}
