package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/curb/curb/internal/market"
	"github.com/curb/curb/internal/recording"
	"github.com/curb/curb/perf"
)

type replayCommand struct {
	File string `arg:"" help:"A LOBSTER message file or Databento MBO CSV, gzipped or not; - is standard input."`
	JSON bool   `help:"Print the result as JSON."`
	threadFlags
}

func (replayCommand) Help() string {
	return `Starts a venue and sends the file's orders through its TCP gateway as fast as it answers. For each recorded execution it sends an opposite IOC, and counts it as agreed if the matcher gives it to the recorded maker. See docs/replay.md.`
}

func (f *replayCommand) Run(ctx context.Context, c *console) error {
	source, size := c.in, int64(0)
	if f.File != "-" {
		file, err := os.Open(f.File)
		if err != nil {
			return err
		}
		defer file.Close()
		if info, err := file.Stat(); err == nil {
			size = info.Size()
		}
		source = file
	}
	reader, err := recording.NewReader(source)
	if err != nil {
		return fmt.Errorf("%s: %w", f.File, err)
	}
	v, err := market.DefineReplayVenue()
	if err != nil {
		return err
	}
	stop := showProgress(c.err, reader.BytesRead, size)
	result, err := market.Replay(ctx, reader, f.config(v, c, slog.LevelWarn))
	if stop(); err != nil {
		return fmt.Errorf("%s: %w", f.File, err)
	}
	if f.JSON {
		encoder := json.NewEncoder(c.out)
		encoder.SetIndent("", "  ")
		return encoder.Encode(result)
	}
	return printReplay(c.out, result)
}

func printReplay(w io.Writer, r *market.ReplayResult) error {
	fmt.Fprintf(w, "%s: %d rows, of which %d are hidden and %d name orders from before the file\n", r.Format, r.Rows, r.Hidden, r.Unknown)
	fmt.Fprintf(w, "%d of %d executions went to the recorded maker\n", r.Agreed, r.Executions)
	fmt.Fprintf(w, "%d requests in %.2f s: %.0f messages/s\n", r.Requests, r.Seconds, r.MessagesPerSecond)
	for _, reason := range slices.Sorted(maps.Keys(r.Rejects)) {
		fmt.Fprintf(w, "%d rejected: %s\n", r.Rejects[reason], reason)
	}
	fmt.Fprintf(w, "\nFrom sending a batch to each answer: %v\nOf that, inside the venue:\n", r.Latency)
	return perf.WriteCPUTable(w, r.Stages)
}

// showProgress draws a bar on a terminal until stop is called.
func showProgress(w io.Writer, done func() int64, total int64) (stop func()) {
	if file, ok := w.(*os.File); !ok || !term.IsTerminal(int(file.Fd())) || total <= 0 {
		return func() {}
	}
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		const width = 40
		for tick := time.Tick(100 * time.Millisecond); ; {
			part := min(done(), total)
			fmt.Fprintf(w, "\r[%-*s] %3d%%", width, strings.Repeat("#", int(width*part/total)), 100*part/total)
			select {
			case <-tick:
			case <-stopping:
				fmt.Fprint(w, "\r\x1b[K")
				return
			}
		}
	}()
	return func() { close(stopping); <-stopped }
}
