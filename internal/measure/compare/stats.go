package compare

import (
	"math"
	"slices"
)

// estimate is the typical cost of one side's runs, with its uncertainty.
type estimate struct {
	// variance is that of the mean, not of single runs, and freedom is its degrees
	// of freedom.
	mean, variance, freedom float64
	// costliest is the worst cost that remains when the worst third is left out.
	costliest float64
}

// trimmedMean estimates the typical cost from sorted costs. Interference from the
// rest of the machine only ever slows a run, so from four runs up the worst third
// is left out. The variance is Yuen's for a trimmed mean: it is computed with each
// run that was left out replaced by the worst that was kept.
func trimmedMean(costs []float64) estimate {
	kept := len(costs)
	if kept >= 4 {
		kept -= kept / 3
	}
	e := estimate{mean: mean(costs[:kept]), freedom: float64(kept - 1), costliest: costs[len(costs)-len(costs)/3-1]}
	if kept == 3 {
		// One slow run among three would move their mean, so take the median.
		e.mean = costs[1]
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

// margin returns half the width of Welch's confidence interval for the difference
// between two estimates, with probability tail beyond each end. Each estimate needs
// two runs or more.
func margin(a, b estimate, tail float64) float64 {
	variance := a.variance + b.variance
	if variance < 1e-18 {
		return 0
	}
	freedom := variance * variance / (a.variance*a.variance/a.freedom + b.variance*b.variance/b.freedom)
	return studentQuantile(tail, freedom) * math.Sqrt(variance)
}

// studentQuantile returns the value that Student's t distribution exceeds with
// probability tail. The standard library has no such function, so it integrates the
// density. Substituting t = sqrt(freedom)/tan(angle) makes the range finite and the
// density proportional to sin(angle)^(freedom-1), for which a plain sum of strips
// is accurate enough.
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
