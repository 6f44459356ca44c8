package report

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/curb/curb/perf"
)

var errNoHistograms = errors.New("these results have no histograms")

// series is one histogram of a result, with what it measures: either the whole
// latency as the client saw it, or one stage on one of the venue's threads.
type series struct {
	// thread and stage are empty for the whole latency.
	thread, stage string
	// cpu is negative if the thread was not pinned.
	cpu       int
	histogram *hdrhistogram.Histogram
}

// seriesOf returns a result's histograms that are not empty, with that of the whole
// latency first.
func seriesOf(r perf.Result) (all []series) {
	if r.Histograms == nil {
		return nil
	}
	all = append(all, series{histogram: r.Histograms.Overall})
	for _, t := range r.Histograms.Threads {
		for stage, h := range t.Stages {
			all = append(all, series{t.Thread, perf.Stage(stage).String(), t.CPU, h})
		}
	}
	return slices.DeleteFunc(all, func(s series) bool { return s.histogram == nil || s.histogram.TotalCount() == 0 })
}

// name returns the series' file name without its extension, which is also its tag
// in an interval log.
func (s series) name(result string) string {
	if s.stage == "" {
		return plainName(result)
	}
	cpu := "any"
	if s.cpu >= 0 {
		cpu = strconv.Itoa(s.cpu)
	}
	return fmt.Sprintf("%s.cpu%s.%s.%s", plainName(result), cpu, plainName(s.thread), s.stage)
}

// WriteHgrm writes a file into dir for each histogram, in the .hgrm format that
// HdrHistogram's plotting tools read: a table of percentiles, in microseconds. It
// creates dir if need be.
func (r *Report) WriteHgrm(dir string) error {
	const ticksPerHalfDistance, nanosPerMicro = 5, 1000
	if !slices.ContainsFunc(r.Results, func(r perf.Result) bool { return len(seriesOf(r)) > 0 }) {
		return errNoHistograms
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	for _, result := range r.Results {
		for _, s := range seriesOf(result) {
			var text bytes.Buffer
			if _, err := s.histogram.PercentilesPrint(&text, ticksPerHalfDistance, nanosPerMicro); err != nil {
				return err
			}
			if err := os.WriteFile(filepath.Join(dir, s.name(result.Name)+".hgrm"), text.Bytes(), 0o666); err != nil {
				return err
			}
		}
	}
	return nil
}

// WriteIntervalLog writes an HdrHistogram interval log, from which other tools can
// show how latency changed over time. The values are in nanoseconds, and a tag
// tells each series from the others.
func (r *Report) WriteIntervalLog(w io.Writer) error {
	var entries []*hdrhistogram.Histogram
	for _, result := range r.Results {
		entries = append(entries, logEntries(result, time.Now().UnixMilli())...)
	}
	if len(entries) == 0 {
		return errNoHistograms
	}
	slices.SortStableFunc(entries, func(a, b *hdrhistogram.Histogram) int { return cmp.Compare(a.StartTimeMs(), b.StartTimeMs()) })
	b := bufio.NewWriter(w)
	log := hdrhistogram.NewHistogramLogWriter(b)
	baseMillis := entries[0].StartTimeMs() / 1000 * 1000 // the header has whole seconds
	log.SetBaseTime(baseMillis)
	err := cmp.Or(log.OutputLogFormatVersion(), log.OutputStartTime(baseMillis), log.OutputBaseTime(baseMillis), log.OutputLegend())
	for _, entry := range entries {
		err = cmp.Or(err, log.OutputIntervalHistogram(entry))
	}
	return cmp.Or(err, b.Flush())
}

// logEntries returns copies of a result's histograms, tagged and timed for an
// interval log. A histogram that was not split into intervals is logged once, as
// spanning all the result's intervals, or at nowMillis if the result has none.
func logEntries(result perf.Result, nowMillis int64) (entries []*hdrhistogram.Histogram) {
	add := func(h *hdrhistogram.Histogram, tag string, startMillis, endMillis int64) {
		h = h.Clone()
		h.SetTag(tag)
		h.SetStartTimeMs(startMillis)
		h.SetEndTimeMs(endMillis)
		entries = append(entries, h)
	}
	if result.Histograms == nil {
		return nil
	}
	intervals, start, end := result.Histograms.Intervals, nowMillis, nowMillis
	for _, h := range intervals {
		add(h, plainName(result.Name), h.StartTimeMs(), h.EndTimeMs())
		start, end = intervals[0].StartTimeMs(), h.EndTimeMs()
	}
	for _, s := range seriesOf(result) {
		if s.stage != "" || len(intervals) == 0 {
			add(s.histogram, s.name(result.Name), start, end)
		}
	}
	return entries
}
