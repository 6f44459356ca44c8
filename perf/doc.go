// Package perf measures latency and reports it.
//
// Each pinned thread owns a [Recorder], with one HdrHistogram for each [Stage],
// that other goroutines read without holding the thread up. [MeasureMachine]
// measures the machine itself: the latency between its cores and the jitter on
// each. Times are in nanoseconds unless a name says otherwise.
package perf
