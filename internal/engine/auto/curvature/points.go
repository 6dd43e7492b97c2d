package curvature

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/numeric/poly"
)

// Points returns an even number of standardized points whose plain mean stands
// in for the laws. Each parameter takes each of count quantiles once, stretched
// to the law's variance, and the points come in opposite pairs.
func Points(rng *rand.Rand, laws []*poly.Law, count int) [][]float64 {
	points := make([][]float64, count)
	for _, law := range laws {
		levels := quantiles(law, count)
		for pair, level := range rng.Perm(count / 2) {
			if rng.IntN(2) == 0 {
				level = count - 1 - level
			}
			points[2*pair] = append(points[2*pair], levels[level])
			points[2*pair+1] = append(points[2*pair+1], levels[count-1-level])
		}
	}
	return points
}

func quantiles(law *poly.Law, count int) []float64 {
	levels := make([]float64, count)
	for i := range levels {
		levels[i] = law.Quantile((float64(i) + 0.5) / float64(count))
	}
	mean, deviation := stat.PopMeanStdDev(levels, nil)
	if deviation == 0 {
		return levels
	}
	_, wanted := stat.PopMeanStdDev(law.Gauss(2))
	low, high := law.Quantile(0.1/float64(count)), law.Quantile(1-0.1/float64(count))
	for i, level := range levels {
		levels[i] = min(max(law.Mean()+(level-mean)*wanted/deviation, low), high)
	}
	return levels
}
