package report

import (
	"bufio"
	"fmt"
	"io"
)

// WriteBenchstat prints a line for each run in Go's benchmark format, for the
// benchstat tool. It leaves the settings out, because benchstat compares only runs
// whose settings are equal.
func (r *Report) WriteBenchstat(w io.Writer) error {
	b := bufio.NewWriter(w)
	fmt.Fprintf(b, "goos: %s\ngoarch: %s\npkg: curb\ncpu: %s\n", r.Machine.OS, r.Machine.Arch, r.Machine.CPU)
	fmt.Fprintln(b, "Unit msgs/s better=higher")
	for _, unit := range []string{"p50-ns", "p99-ns", "p99.9-ns"} {
		fmt.Fprintf(b, "Unit %s better=lower\n", unit)
	}
	for _, result := range r.Results {
		for _, s := range SamplesOf(&r.Report, result) {
			fmt.Fprintf(b, "BenchmarkCurb/%s 1 %.1f msgs/s %d p50-ns %d p99-ns %d p99.9-ns %.4f allocs/op\n",
				plainName(s.Name), s.MessagesPerSecond, s.P50Nanos, s.P99Nanos, s.P999Nanos, s.AllocsPerMessage)
		}
	}
	return b.Flush()
}
