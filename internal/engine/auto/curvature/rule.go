package curvature

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/poly"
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

// Secant is what one step of the control showed. Its fields are a stored format.
type Secant struct {
	// Changes are those of each point's gradient, and Mean that of the mean gradient.
	Changes [][]float64
	Mean    []float64
	// Length is that of the step, and Noise the error of Mean as a change of control.
	Length, Noise float64
}

// Miss is the error that the weighted points make on a secant, as a change of control.
func (m *Model) Miss(s Secant) float64 {
	return span.Norm(m.Solve(span.Sum(s.Mean, -1, span.Combination(m.Weights, s.Changes))))
}

var secantFloor = 0.1
var weightPrior = 0.5

// Calibrate moves the weights towards those with which the points reproduce
// the secants. This is how a few points come to match a curvature that varies
// by orders of magnitude with y.
func (m *Model) Calibrate(secants []Secant) error {
	p := len(m.Weights)
	even := 1 / float64(p)
	// The priors: each weight is about even, and they sum to one.
	const sumPrecision = 1 / (0.05 * 0.05)
	precision := 1 / (weightPrior * even * weightPrior * even)
	normal, right := mat.NewSymDense(p, nil), make([]float64, p)
	for i := range p {
		for j := range i {
			normal.SetSym(i, j, sumPrecision)
		}
		normal.SetSym(i, i, sumPrecision+precision)
		right[i] = sumPrecision + precision*even
	}
	for _, s := range secants {
		scale := 1 / math.Hypot(s.Noise, secantFloor*s.Length)
		target, columns := span.Scaled(scale, m.Solve(s.Mean)), make([][]float64, p)
		for i := range p {
			columns[i] = span.Scaled(scale, m.Solve(s.Changes[i]))
			right[i] += span.Dot(columns[i], target)
			for j := range i + 1 {
				normal.SetSym(i, j, normal.At(i, j)+span.Dot(columns[i], columns[j]))
			}
		}
	}
	// Positive weights keep the model convex.
	weights := slices.Clone(m.Weights)
	for range 2000 {
		for i := range p {
			slope := -right[i]
			for j, weight := range weights {
				slope += normal.At(i, j) * weight
			}
			weights[i] = math.Max(weights[i]-slope/normal.At(i, i), 0.02*even)
		}
	}
	m.Weights = weights
	return m.Rebuild()
}
