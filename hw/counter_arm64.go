package hw

const counterName = "cntvct"

func readCounter() uint64

func glanceAtCounter() uint64

func readFrequency() uint64

// counterHertz returns the counter's rate. The architecture fixes it and shares
// it between cores, but it is firmware's job to record it.
func counterHertz() uint64 {
	if hertz := readFrequency(); hertz != 0 {
		return hertz
	}
	return calibrate()
}
