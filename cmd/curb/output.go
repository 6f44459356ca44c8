package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/curb/curb/internal/measure/report"
	"github.com/curb/curb/perf"
)

// outputFlags are shared by every command that reports measurements.
type outputFlags struct {
	JSON   bool   `group:"Output" name:"json" help:"Print JSON: short for --format json."`
	Format string `group:"Output" default:"text" enum:"text,json,benchstat" help:"What to print: text, json or benchstat."`
	HTML   string `group:"Output" name:"html" placeholder:"FILE" help:"Also write a self-contained report with plots."`
	Hgrm   string `group:"Output" placeholder:"DIR" help:"Also write each histogram's percentiles as a .hgrm file."`
	Hlog   string `group:"Output" placeholder:"FILE" help:"Also write an HdrHistogram interval log."`
}

// write prints a benchmark's report, and writes the files asked for.
func (o *outputFlags) write(c *console, r *perf.Report) error {
	return o.writeReport(c, &report.Report{Report: *r})
}

// writeReport tries every output, so that one bad path does not lose the run.
func (o *outputFlags) writeReport(c *console, r *report.Report) error {
	show := r.WriteText
	if o.JSON || o.Format == "json" {
		show = r.WriteJSON
	} else if o.Format == "benchstat" {
		show = r.WriteBenchstat
	}
	err := errors.Join(show(c.out), writeOutputFile("--html", o.HTML, r.WriteHTML), writeOutputFile("--hlog", o.Hlog, r.WriteIntervalLog))
	if o.Hgrm != "" {
		if failure := r.WriteHgrm(o.Hgrm); failure != nil {
			err = errors.Join(err, fmt.Errorf("--hgrm: %w", failure))
		}
	}
	return err
}

func writeOutputFile(flag, path string, render func(io.Writer) error) error {
	if path == "" {
		return nil
	}
	var content bytes.Buffer
	err := render(&content)
	if err == nil {
		err = os.WriteFile(path, content.Bytes(), 0o666)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", flag, err)
	}
	return nil
}
