package perf

import "fmt"

// String gives the percentiles on one line.
func (s Summary) String() string {
	return fmt.Sprintf("p50 %s, p99 %s, p99.9 %s, max %s",
		FormatNanos(s.P50Nanos), FormatNanos(s.P99Nanos), FormatNanos(s.P999Nanos), FormatNanos(s.MaxNanos))
}
