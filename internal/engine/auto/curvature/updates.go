package curvature

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
)

// secant is a step and the change of the gradient over it. Its fields are a stored format.
type secant struct{ Step, Change []float64 }

// updates turn the measured model B₀ into B₁ = scale B₀ + Σ p pᵀ − Σ q qᵀ by the
// BFGS formula (Nocedal and Wright, section 7.2), and that into B = B₁ + Σ z zᵀ.
type updates struct {
	scale       float64
	plus, minus [][]float64
	// By Sherman and Morrison's formula, B⁻¹ = B₁⁻¹ − Σ r rᵀ over these r.
	relief [][]float64
}

// AddSecant makes the model map a step to the change that it caused in the
// rule's gradient, where the cost is not quadratic.
func (m *Model) AddSecant(step, change []float64) { m.addSecant(step, change, false) }

// Correct makes the model map a step to the change that it caused in the mean
// gradient, where the rule misjudges that.
func (m *Model) Correct(step, change []float64) { m.addSecant(step, change, true) }

// addSecant uses Powell's damping, which keeps the model positive definite.
func (m *Model) addSecant(step, change []float64, corrects bool) {
	if corrects != m.corrected {
		m.secants, m.corrected = nil, corrects
		m.update()
	}
	const least = 0.2 // Powell's share of the model's own curvature
	image := m.ApplyMean(step)
	if own, seen := span.Dot(step, image), span.Dot(step, change); seen < least*own {
		share := (1 - least) * own / (own - seen)
		change = span.AddTo(span.Scaled(share, change), 1-share, image)
	}
	m.secants = append(m.secants[max(len(m.secants)+1-tuning.MaxSecants, 0):], secant{step, change})
	m.update()
}

// DropCorrections undoes all calls of Correct, and reports whether there were any.
func (m *Model) DropCorrections() bool {
	if !m.corrected {
		return false
	}
	m.secants, m.corrected = nil, false
	m.update()
	return true
}

// Secants is the number of updates by AddSecant that are in force.
func (m *Model) Secants() int {
	if m.corrected {
		return 0
	}
	return len(m.secants)
}

// SetExtra sets the vectors z of the term Σ z zᵀ that a risk adds.
func (m *Model) SetExtra(vectors [][]float64) {
	m.extra = vectors
	m.update()
}

func (m *Model) update() {
	m.updates = updates{scale: 1}
	if n := len(m.secants); n > 0 {
		// Oren and Luenberger's scaling follows a curvature that changes by orders of magnitude.
		last := m.secants[n-1]
		seen := span.Dot(last.Step, last.Change)
		scale := seen / span.Dot(last.Step, m.applyMeasured(last.Step))
		// A correction is spread over all directions only if it is a plain factor along its own.
		if !m.corrected || scale*seen > 0.99*span.Dot(last.Change, m.solveMeasured(last.Change)) {
			m.scale = scale
		}
	}
	for _, s := range m.secants {
		image := m.ApplyMean(s.Step)
		own := math.Max(span.Dot(s.Step, image), 1e-14*span.Norm(s.Step)*span.Norm(image))
		m.plus = append(m.plus, span.Scaled(1/math.Sqrt(span.Dot(s.Step, s.Change)), s.Change))
		m.minus = append(m.minus, span.Scaled(1/math.Sqrt(own), image))
	}
	for _, z := range m.extra {
		solved := m.Solve(z)
		m.relief = append(m.relief, span.Scaled(1/math.Sqrt(1+math.Max(span.Dot(z, solved), 0)), solved))
	}
}

func addOuter(sum []float64, sign float64, vectors [][]float64, x []float64) []float64 {
	for _, v := range vectors {
		sum = span.AddTo(sum, sign*span.Dot(v, x), v)
	}
	return sum
}

// ApplyMean returns B₁x, which models the mean of the cost's Hessian.
func (m *Model) ApplyMean(x []float64) []float64 {
	return addOuter(addOuter(span.Scaled(m.scale, m.applyMeasured(x)), 1, m.plus, x), -1, m.minus, x)
}

// ApplyExtra returns the part of Bx that the rule does not see.
func (m *Model) ApplyExtra(x []float64) []float64 {
	if m.corrected {
		return span.Sum(m.Apply(x), -1, m.applyMeasured(x))
	}
	return addOuter(nil, 1, m.extra, x)
}

// Apply returns Bx.
func (m *Model) Apply(x []float64) []float64 { return addOuter(m.ApplyMean(x), 1, m.extra, x) }

// Solve returns B⁻¹g, by the two-loop recursion.
func (m *Model) Solve(g []float64) []float64 {
	x, amounts := slices.Clone(g), make([]float64, len(m.secants))
	for i, s := range slices.Backward(m.secants) {
		amounts[i] = span.Dot(s.Step, x) / span.Dot(s.Step, s.Change)
		x = span.AddTo(x, -amounts[i], s.Change)
	}
	x = span.Scaled(1/m.scale, m.solveMeasured(x))
	for i, s := range m.secants {
		x = span.AddTo(x, amounts[i]-span.Dot(s.Change, x)/span.Dot(s.Step, s.Change), s.Step)
	}
	return addOuter(x, -1, m.relief, g)
}

// LowRank returns B as identity × I + Σ added addedᵀ − Σ removed removedᵀ.
func (m *Model) LowRank() (identity float64, added, removed [][]float64) {
	identity = m.scale * m.typical
	for i, axis := range m.axes {
		root := math.Sqrt(m.values[i])
		added = append(added, span.Scaled(math.Sqrt(m.scale), span.AddTo(span.Scaled(root, axis), 1/root, m.spill[i])))
		removed = append(removed, span.Scaled(math.Sqrt(identity), axis))
	}
	return identity, slices.Concat(added, m.plus, m.extra), append(removed, m.minus...)
}
