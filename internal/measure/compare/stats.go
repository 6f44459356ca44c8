package compare

import (
	"math"
	"slices"
)

// estimate is the typical cost of some runs, on a log scale.
type estimate struct {
	mean, variance, freedom float64 // the variance is the mean's
	costliest               float64 // of the runs that remain without the costliest third
}

// trimmedMean takes sorted costs. Interference only ever slows a run, so from
// four runs up the costliest third is left out. The variance is Yuen's, from
// the sample with those runs pulled in to the costliest that is kept.
func trimmedMean(costs []float64) estimate {
	kept := len(costs)
	if kept >= 4 {
		kept -= kept / 3
	}
	e := estimate{mean: mean(costs[:kept]), freedom: float64(kept - 1), costliest: costs[len(costs)-len(costs)/3-1]}
	if kept == 3 {
		e.mean = costs[1] // too few to trim, but one slow run must not move it
	}
	pulledIn := slices.Clone(costs)
	for i := kept; i < len(costs); i++ {
		pulledIn[i] = costs[kept-1]
	}
	centre := mean(pulledIn)
	for _, cost := range pulledIn {
		e.variance += (cost - centre) * (cost - centre) / float64(max(kept*(kept-1), 1))
	}
	return e
}

func mean(values []float64) (sum float64) {
	for _, v := range values {
		sum += v
	}
	return sum / float64(len(values))
}

// margin returns half of Welch's interval for the difference of two estimates,
// with probability tail beyond each end. Each needs two runs or more.
func margin(a, b estimate, tail float64) float64 {
	variance := a.variance + b.variance
	if variance < 1e-18 {
		return 0
	}
	freedom := variance * variance / (a.variance*a.variance/a.freedom + b.variance*b.variance/b.freedom)
	return studentQuantile(tail, freedom) * math.Sqrt(variance)
}

// studentQuantile returns the t with probability tail above it. With
// t = sqrt(freedom)/tan(angle) the density is sin(angle)^(freedom-1), which a
// plain sum integrates well.
func studentQuantile(tail, freedom float64) float64 {
	const strips = 512
	const width = math.Pi / 2 / strips
	var areas [strips]float64
	var half float64
	for i := range areas {
		areas[i] = math.Pow(math.Sin((float64(i)+0.5)*width), freedom-1)
		half += areas[i]
	}
	left, i := 2*tail*half, 0
	for ; i < strips-1 && areas[i] < left; i++ {
		left -= areas[i]
	}
	return math.Sqrt(freedom) / math.Tan((float64(i)+left/areas[i])*width)
}
