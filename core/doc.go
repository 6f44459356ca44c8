// Package core is curb's matcher: a pure step from a command to its events.
// It has no I/O, clock, goroutine, lock or float, and allocates nothing once
// its symbols and firms are listed. Equal commands give equal events.
//
// One Matcher carries every rulebook. Each command is a method; the events it
// causes reach Config.Sink in order, at the latest on Flush.
//
// Inside the package every rule is written for a buy. A sell's prices are
// negated ticks, so "higher" always means "more aggressive", and the other
// side's price, seen from ours, is its negation.
package core
