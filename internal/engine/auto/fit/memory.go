// Package fit is the adaptive least-squares control variate: from all the
// gradients in memory it estimates the mean gradient at the newest control.
//
// Gradients come in stages, each at one control. All stages share polynomials in
// y. What a step changed in the gradient is first removed by the Hessian model,
// and the rest gets polynomials of its own, which only the stages before that
// step see. Each coefficient has a prior variance learned from the data, so
// that polynomials come and go as they earn their place.
//
// Vectors are coordinates in a span.Basis.
package fit

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/poly"
	"github.com/sglscv/sglscv/internal/snapshot"
)

// Draw is a standardized point and its weight dρ/dμ. The fields are a stored format.
type Draw struct {
	Point  []float64
	Weight float64
}

// stage's fields are a stored format.
type stage struct {
	Draws  []Draw
	Values []float64
	// Step leads to this stage's control from the one before.
	Step []float64
	// Variance is that of the noise which the terms leave in this stage.
	Variance  float64
	gradients [][]float64
}

// term's fields are a stored format.
type term struct {
	Index poly.Index
	// Age is the number of newest stages that do not see the term.
	Age int
	// Variance is the prior one of the coefficient; 0 leaves it free.
	Variance float64
}

// Memory holds the stages, oldest first, and the terms that fit them.
type Memory struct {
	laws   []*poly.Law
	stages []stage
	// terms start with the constant of each age, in order.
	terms    []term
	maxTerms int
	prepared *factored
}

// NewMemory returns a memory with one empty stage.
func NewMemory(laws []*poly.Law, maxTerms int) *Memory {
	return &Memory{laws: laws, stages: []stage{{Variance: 1}}, terms: []term{{}}, maxTerms: maxTerms}
}

// Snapshot lists the stages and terms.
func (m *Memory) Snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &m.stages)
	snapshot.Value(c, &m.terms)
	for i := range m.stages {
		c.Rows(&m.stages[i].gradients)
	}
}

func (m *Memory) newest() *stage { return &m.stages[len(m.stages)-1] }

// Size is the number of gradients held.
func (m *Memory) Size() int {
	size := 0
	for _, s := range m.stages {
		size += len(s.Draws)
	}
	return size
}

// Fresh is the number of gradients at the newest control.
func (m *Memory) Fresh() int { return len(m.newest().Draws) }

// Terms is the number of polynomials in the fit.
func (m *Memory) Terms() int { return len(m.terms) }

// Capped reports that the limit on terms is what keeps the space from growing.
func (m *Memory) Capped() bool {
	return m.maxTerms < int(termsPerSample*float64(m.Size())) && len(m.terms) > m.maxTerms*3/4
}

// Append stores evaluations at the newest control.
func (m *Memory) Append(draws []Draw, values []float64, gradients [][]float64) {
	s := m.newest()
	s.Draws, s.Values, s.gradients = append(s.Draws, draws...), append(s.Values, values...), append(s.gradients, gradients...)
}

var seedKeep = 1.0

// Advance opens a stage at the end of a step, along which the Hessian model is
// expected to have the given relative error.
func (m *Memory) Advance(step []float64, modelError float64) {
	m.dropUseless()
	last, length := m.newest(), span.Norm(step)
	constants := len(m.stages)
	terms := []term{{}, {Age: 1, Variance: math.Max(square(modelError*length), 1e-6*last.Variance)}}
	for _, t := range m.terms[1:] {
		if t.Age > 0 {
			t.Age++
		}
		terms = append(terms, t)
	}
	// This step changes the gradient much as the last one did, in proportion.
	if before := span.Norm(last.Step); before > 0 {
		for _, t := range m.terms[constants:] {
			t.Variance *= square(length / before)
			if t.Age == 1 && t.Variance*float64(len(last.Draws)) > seedKeep*last.Variance && len(terms) < m.maxTerms {
				terms = append(terms, t)
			}
		}
	}
	m.terms, m.prepared = terms, nil
	m.stages = append(m.stages, stage{Step: step, Variance: last.Variance})
}

// Retreat drops the newest stage, whose step is taken back.
func (m *Memory) Retreat() {
	m.stages = m.stages[:len(m.stages)-1]
	m.terms = slices.DeleteFunc(m.terms, func(t term) bool { return t.Age == 1 })
	for i := range m.terms {
		m.terms[i].Age = max(m.terms[i].Age-1, 0)
	}
	m.prepared = nil
}

var useless = 0.01

// dropUseless forgets the oldest stages once they carry almost no information.
func (m *Memory) dropUseless() {
	information := func(s stage) float64 { return float64(len(s.Draws)) / s.Variance }
	for len(m.stages) > 1 && (len(m.stages) > 16 || information(m.stages[0]) < useless*information(*m.newest())) {
		m.stages = slices.Delete(m.stages, 0, 1)
	}
	m.terms = slices.DeleteFunc(m.terms, func(t term) bool { return t.Age >= len(m.stages) })
}

var priorShare = 0.3

// Sampler returns a function that draws from the optimal measure of the shared
// polynomials, mixed with enough of ρ to bound the weights.
func (m *Memory) Sampler() func(*rand.Rand) Draw {
	var indices []poly.Index
	for _, t := range m.terms {
		if t.Age == 0 {
			indices = append(indices, t.Index)
		}
	}
	if len(indices) == 1 {
		for j := range m.laws {
			indices = append(indices, poly.Index{}.Raised(j))
		}
	}
	basis, values := poly.NewBasis(m.laws, indices), make([]float64, len(indices))
	return func(rng *rand.Rand) Draw {
		point := make([]float64, len(m.laws))
		if rng.Float64() < priorShare {
			poly.SampleIndex(rng, m.laws, nil, point)
		} else {
			poly.SampleOptimal(rng, m.laws, indices, point)
		}
		basis.Evaluate(values, point)
		return Draw{point, 1 / (priorShare + (1-priorShare)/poly.OptimalWeight(values))}
	}
}

func square(x float64) float64 { return x * x }

// Rescale follows a change of the Hessian model which makes errors of the
// gradient count factor times as much.
func (m *Memory) Rescale(factor float64) {
	for i := range m.stages {
		m.stages[i].Variance *= square(factor)
	}
	for i := len(m.stages); i < len(m.terms); i++ {
		m.terms[i].Variance *= square(factor)
	}
}
