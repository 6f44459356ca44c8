package hw

import "os"

const counterName = "rdtsc"

func readCounter() uint64

func glanceAtCounter() uint64

// counterHertz returns the counter's rate, or 0 if it is not fit for a clock.
func counterHertz() uint64 {
	if !trustTSC(source{os.DirFS("/")}) {
		return 0
	}
	return calibrate()
}
