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
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/ridge"
)

const (
	maxStages = 16
	// A stage is dropped when it holds less than this share of the newest one's information.
	useless = 0.01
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
	terms     []term
	maxTerms  int
	prepared  *factored
	workspace ridge.Workspace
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
func (m *Memory) Capped() bool { return m.Size() > 2*m.maxTerms && len(m.terms) > m.maxTerms*3/4 }

// Append stores evaluations at the newest control.
func (m *Memory) Append(draws []Draw, values []float64, gradients [][]float64) {
	s := m.newest()
	s.Draws, s.Values, s.gradients = append(s.Draws, draws...), append(s.Values, values...), append(s.gradients, gradients...)
}

// Advance opens a stage at the end of a step, where the control has a given size.
// The Hessian model is expected to have the relative error modelError along it.
// Of the gradients so far it keeps at most keep, or the newest stage.
func (m *Memory) Advance(step []float64, size, modelError float64, keep int) {
	m.dropOldest(keep)
	last, length := m.newest(), span.Norm(step)
	constants := len(m.stages)
	terms := []term{{}, {Age: 1, Variance: math.Max(square(modelError*length), 1e-6*last.Variance)}}
	for _, t := range m.terms[1:] {
		if t.Age > 0 {
			t.Age++
		}
		terms = append(terms, t)
	}
	// This step changes the gradient much as the last one did, and as the whole
	// control does, each in proportion.
	position := make(map[string]int)
	for _, t := range m.terms[constants:] {
		switch before := span.Norm(last.Step); {
		case t.Age == 1 && before > 0:
			t.Variance *= square(length / before)
		case t.Age == 0 && size > 0:
			t.Variance *= square(min(length/size, 1))
		default:
			continue
		}
		if k, known := position[t.Index.Key()]; known {
			terms[k].Variance = math.Max(terms[k].Variance, t.Variance)
		} else if t.Variance*float64(len(last.Draws)) > last.Variance && len(terms) < m.maxTerms {
			t.Age, position[t.Index.Key()] = 1, len(terms)
			terms = append(terms, t)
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

// dropOldest forgets the stages that are too many, or carry almost no information.
func (m *Memory) dropOldest(keep int) {
	information := func(s stage) float64 { return float64(len(s.Draws)) / s.Variance }
	for len(m.stages) > 1 && (len(m.stages) > maxStages || m.Size() > keep || information(m.stages[0]) < useless*information(*m.newest())) {
		m.stages = slices.Delete(m.stages, 0, 1)
	}
	m.terms = slices.DeleteFunc(m.terms, func(t term) bool { return t.Age >= len(m.stages) })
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

// Previous returns up to count draws of the stage before the newest, with their
// gradients.
func (m *Memory) Previous(count int) ([]Draw, [][]float64) {
	s := &m.stages[len(m.stages)-2]
	from := max(len(s.Draws)-count, 0)
	return s.Draws[from:], s.gradients[from:]
}

// moveSince leads from the control of a stage to the newest.
func (m *Memory) moveSince(stage int) []float64 {
	var move []float64
	for _, later := range m.stages[stage+1:] {
		move = span.AddTo(move, 1, later.Step)
	}
	return move
}

// Share bounds the probability of a y whose gradient lies as far from the mean,
// and in the same direction, as a given one. It is Markov's inequality.
func (m *Memory) Share(gradient, mean []float64) float64 {
	deviation := span.Sum(gradient, -1, mean)
	centre := span.Dot(mean, deviation)
	var sum, weights float64
	for _, s := range m.stages {
		for i, d := range s.Draws {
			sum += d.Weight * math.Abs(span.Dot(s.gradients[i], deviation)-centre)
			weights += d.Weight
		}
	}
	return sum / weights / span.Dot(deviation, deviation)
}
