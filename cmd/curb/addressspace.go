package main

import "github.com/curb/curb/internal/memory"

// Under ulimit -v, the C library would otherwise take gigabytes of addresses from the venue.
func init() { memory.RestartWithOnePool() }
