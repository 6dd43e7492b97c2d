package curvature

import (
	"math"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
)

// Drift is how far the change of the gradient over a step is from that of the quadratic
// which the last block describes, relative to the step. noise is the error of the change.
// It is NaN if that block is empty.
func (m *Model) Drift(step, change []float64, noise float64) float64 {
	if m.last().Directions == nil {
		return math.NaN()
	}
	_, miss := m.last().asymmetry(step, change, noise)
	return miss / span.Norm(step)
}

// Extend adds a step and its change of the gradient to the last block, if they
// agree with it so well that their new direction is known too. It reports whether they did.
func (m *Model) Extend(step, change []float64, limits Limits) bool {
	// A tenth of the new curvature is about what the next block would be off by.
	const agreement = 0.1
	b := m.last()
	direction := span.Orthogonal(step, b.Directions)
	length := span.Norm(direction)
	if !(length > 1e-6*span.Norm(step)) {
		return false
	}
	direction, image := span.Scaled(1/length, direction), span.Scaled(1/length, span.Sum(change, -1, b.imageOf(step)))
	miss, _ := b.asymmetry(step, change, 0)
	limits.Floor *= span.Norm(step) / length
	if !(miss/length+limits.Floor < agreement*span.Dot(direction, image) && limits.Floor < agreement*m.Lowest()) {
		return false
	}
	return m.extend(len(m.Blocks)-1, [][]float64{direction}, [][]float64{image}, limits)
}

// Update makes the model map a step to its change of the gradient, as the first thing known
// of a new Hessian. Powell's damping keeps it from losing more than a share of its curvature.
func (m *Model) Update(step, change []float64, keep float64, limits Limits) {
	image := m.ApplyMean(step)
	if own, seen := span.Dot(step, image), span.Dot(step, change); seen < keep*own {
		share := (1 - keep) * own / (own - seen)
		change = span.AddTo(span.Scaled(share, change), 1-share, image)
	}
	m.Outdate()
	length := span.Norm(step)
	m.Learn([][]float64{span.Scaled(1/length, step)}, [][]float64{span.Scaled(1/length, change)}, limits)
}

// Correct makes the model map a step to the change that it caused in the mean gradient,
// unless their curvatures are far apart.
func (m *Model) Correct(step, change []float64) {
	const apart = 4
	if gain := span.Dot(step, change) / span.Dot(step, m.ApplyMean(step)); !(gain > 1.0/apart && gain < apart) {
		return
	}
	length := span.Norm(step)
	b := &block{Directions: [][]float64{span.Scaled(1/length, step)}, Images: [][]float64{span.Scaled(1/length, change)}}
	b.diagonalize(0, 1, m.Guess)
	m.Corrections, m.minus, m.relief = append(m.Corrections[max(len(m.Corrections)+1-tuning.MaxBlocks, 0):], b), nil, nil
}

// DropCorrections undoes all calls of Correct, and reports whether there were any.
func (m *Model) DropCorrections() bool {
	dropped := len(m.Corrections) > 0
	m.Corrections, m.minus, m.relief = nil, nil, nil
	return dropped
}
