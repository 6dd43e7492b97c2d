package curvature

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
)

const (
	// secantFloor is the relative error that no weights remove from a secant.
	secantFloor = 0.1
	// weightPrior is the relative standard deviation of a weight before any secant.
	weightPrior = 0.5
	// recruitAt is how many times too flat the points must be to gain another.
	recruitAt = 1.4
)

// Secant is what one step of the control showed. Its fields are a stored format.
type Secant struct {
	// Changes are those of each point's gradient, and Mean that of the mean gradient.
	Changes [][]float64
	Mean    []float64
	// Length is that of the step, and Noise the error of Mean as a change of control.
	Length, Noise float64
	// SlopeNoise is the plain error of the product of Mean with the step.
	SlopeNoise float64
}

// Miss is the error that the weighted points make on a secant, as a change of control.
func (m *Model) Miss(s Secant) float64 {
	return span.Norm(m.Solve(span.Sum(s.Mean, -1, span.Combination(m.Weights, s.Changes))))
}

// Calibrate moves the weights towards those with which the points reproduce
// the secants. This is how a few points come to match a curvature that varies
// by orders of magnitude with y. The priors of the last points are at most limits.
func (m *Model) Calibrate(secants []Secant, limits []float64) error {
	p, prior := len(m.Weights), slices.Clone(m.prior)
	for i, limit := range limits {
		if k := p - len(limits) + i; limit > 0 && limit < prior[k] {
			prior[k] = limit
		}
	}
	floats.Scale(floats.Sum(m.prior)/floats.Sum(prior), prior)
	// The priors: each weight stays about as it was, and they sum to one.
	const sumPrecision = 1 / (0.05 * 0.05)
	normal, right := mat.NewSymDense(p, nil), make([]float64, p)
	for i := range p {
		for j := range i {
			normal.SetSym(i, j, sumPrecision)
		}
		precision := 1 / (weightPrior * prior[i] * weightPrior * prior[i])
		normal.SetSym(i, i, sumPrecision+precision)
		right[i] = sumPrecision + precision*prior[i]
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
			weights[i] = math.Max(weights[i]-slope/normal.At(i, i), 0.02*prior[i])
		}
	}
	m.Weights = weights
	return m.Rebuild()
}

// Pair is a draw evaluated at both ends of a step. Its fields are a stored format.
type Pair struct {
	Point  []float64
	Weight float64
	Change []float64
}

// Paired returns the secant that the weighted mean of some pairs gives.
func (m *Model) Paired(changes [][]float64, pairs []Pair, step []float64) Secant {
	s, total := Secant{Changes: changes, Length: span.Norm(step)}, 0.0
	for _, p := range pairs {
		total += p.Weight
	}
	for _, p := range pairs {
		s.Mean = span.AddTo(s.Mean, p.Weight/total, p.Change)
	}
	for _, p := range pairs {
		deviation := span.Scaled(p.Weight/(total-p.Weight), span.Sum(p.Change, -1, s.Mean))
		s.Noise = math.Hypot(s.Noise, span.Norm(m.Solve(deviation)))
		s.SlopeNoise = math.Hypot(s.SlopeNoise, span.Dot(deviation, step))
	}
	return s
}

// Recruit returns nothing unless the points see much less curvature along a step
// than the secant does. It then returns the pair that best makes up the lack,
// and its weight. Too little curvature makes steps diverge, while too much only
// slows them, so the secant's noise is no excuse.
func (m *Model) Recruit(s Secant, pairs []Pair, step []float64) (point []float64, weight float64) {
	own := span.Combination(m.Weights, s.Changes)
	seen, wanted := span.Dot(own, step), span.Dot(s.Mean, step)
	if !(wanted > recruitAt*seen && seen > 0) {
		return nil, 0
	}
	lack, smallest := span.Sum(s.Mean, -1, own), math.Inf(1)
	for _, p := range pairs {
		surplus := span.Sum(p.Change, -1, own)
		share := (wanted - seen) / span.Dot(surplus, step)
		if !(share > 0 && share < 0.5) {
			continue
		}
		left := span.Sum(lack, -share, surplus)
		if miss := span.Dot(left, m.Solve(left)); miss < smallest {
			point, weight, smallest = p.Point, share, miss
		}
	}
	return point, weight
}

// AddPoint makes room for one more point of a given weight, and forgets the probes.
func (m *Model) AddPoint(weight float64) {
	m.usePoints(append(span.Scaled(1-weight, m.Weights), weight))
}

// LearnPoint adds a point of a given weight, with its images of all the directions.
func (m *Model) LearnPoint(weight float64, images [][]float64) error {
	var all [][]float64
	for i, image := range images {
		all = append(append(all, m.images[i*len(m.Weights):][:len(m.Weights)]...), image)
	}
	m.Weights = append(span.Scaled(1-weight, m.Weights), weight)
	m.prior, m.images = m.Weights, all
	return m.Rebuild()
}
