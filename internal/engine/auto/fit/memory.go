// Package fit is the adaptive least-squares control variate: from all the
// gradients in memory it fits the cost and its gradient at the newest control,
// as functions of y.
//
// Gradients come in stages, each at one control. All stages share polynomials in
// y. What a step changed in the gradient is first removed by the Hessian model,
// and the rest gets polynomials of its own, which only the stages before that
// step see. Each coefficient has a prior variance learned from the data (Tipping's
// automatic relevance determination), so that polynomials come and go as they
// earn their place. A parameter that scales the effects of the others gets an
// exponential factor in all the polynomials.
//
// Vectors are coordinates in a span.Basis.
package fit

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/ridge"
)

// stage's fields are a stored format.
type stage struct {
	Draws  []Draw
	Values []float64
	// Step leads to this stage's control from the one before.
	Step []float64
	// Variance is that of the noise which the terms leave in this stage.
	Variance  float64
	Lag       lag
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

func indicesOf(terms []term) []poly.Index {
	indices := make([]poly.Index, len(terms))
	for k, t := range terms {
		indices[k] = t.Index
	}
	return indices
}

// Memory holds the stages, oldest first, and the terms that fit them.
type Memory struct {
	domain *Domain
	stages []stage
	// terms start with the constant of each age, in order.
	terms    []term
	maxTerms int
	// disturbed says that the rows or the functions have changed since the last fit,
	// and restless the same of the fit before. They only tell Prepare what to expect.
	disturbed, restless bool
	prepared            *factored
	workspace           ridge.Workspace
	offers              offers
	// whole is the memory of data.whole.
	whole []float64
}

// NewMemory returns a memory with one empty stage.
func NewMemory(domain *Domain, maxTerms int) *Memory {
	return &Memory{domain: domain, stages: []stage{{Variance: 1}}, terms: []term{{}}, maxTerms: maxTerms}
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

// Terms is the number of polynomials in the fit.
func (m *Memory) Terms() int { return len(m.terms) }

// Capped reports that the limit on terms is what keeps the space from growing.
func (m *Memory) Capped() bool { return m.Size() > 2*m.maxTerms && len(m.terms) > m.maxTerms*3/4 }

// Sample is draws with their costs and gradients.
type Sample struct {
	Draws     []Draw
	Costs     []float64
	Gradients [][]float64
}

// Solved returns the part of a sample on which the solver did not fail.
func (s Sample) Solved() (solved Sample) {
	for i, d := range s.Draws {
		if !d.Failed {
			solved.Draws, solved.Costs = append(solved.Draws, d), append(solved.Costs, s.Costs[i])
			solved.Gradients = append(solved.Gradients, s.Gradients[i])
		}
	}
	return solved
}

// Mean is the weighted mean of a sample.
func (s Sample) Mean() (v Value) {
	total := 0.0
	for _, d := range s.Draws {
		total += d.Weight
	}
	for i, d := range s.Draws {
		v.Cost, v.Gradient = v.Cost+d.Weight/total*s.Costs[i], span.AddTo(v.Gradient, d.Weight/total, s.Gradients[i])
	}
	return v
}

// Append stores evaluations at the newest control.
func (m *Memory) Append(e Sample) {
	s := m.newest()
	s.Draws, s.Values, s.gradients = append(s.Draws, e.Draws...), append(s.Values, e.Costs...), append(s.gradients, e.Gradients...)
	s.Lag.Later, s.Lag.Unseen = s.Lag.Later+len(e.Draws), s.Lag.Unseen+len(e.Draws)
}

// Latest returns up to count of the last evaluations at the newest control.
func (m *Memory) Latest(count int) Sample {
	s := m.newest()
	from := max(len(s.Draws)-count, 0)
	return Sample{s.Draws[from:], s.Values[from:], s.gradients[from:]}
}

// Stages returns the evaluations at each control, oldest first, with the moves from there to the newest.
func (m *Memory) Stages() (samples []Sample, moves [][]float64) {
	for j, s := range m.stages {
		if len(s.Draws) > 0 {
			samples, moves = append(samples, Sample{s.Draws, s.Values, s.gradients}), append(moves, m.moveSince(j))
		}
	}
	return samples, moves
}

// Advance opens a stage at the end of a step, where the control has a given size.
// The Hessian model is expected to have the relative error modelError along it.
func (m *Memory) Advance(step []float64, size, modelError float64) {
	m.dropUseless()
	last, length := m.newest(), span.Norm(step)
	m.prepared = nil
	if len(last.Draws) == 0 {
		last.Step = span.Sum(last.Step, 1, step)
		return
	}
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
	m.terms = terms
	m.stages = append(m.stages, stage{Step: step, Variance: last.Variance})
}

// dropUseless forgets the stages that are too many, or carry almost no information.
func (m *Memory) dropUseless() {
	information := func(s stage) float64 { return float64(len(s.Draws)) / s.Variance }
	for len(m.stages) >= tuning.MaxStages || information(m.stages[0]) < tuning.UselessStage*information(*m.newest()) {
		m.dropOldest()
	}
}

func (m *Memory) dropOldest() {
	m.stages = slices.Delete(m.stages, 0, 1)
	m.terms = slices.DeleteFunc(m.terms, func(t term) bool { return t.Age >= len(m.stages) })
	m.prepared = nil
}

// Trim forgets the oldest evaluations until at most keep are left.
func (m *Memory) Trim(keep int) {
	m.disturbed = m.disturbed || m.Size() > keep
	for len(m.stages) > 1 && m.Size()-len(m.stages[0].Draws) >= keep {
		m.dropOldest()
	}
	if excess, s := m.Size()-keep, &m.stages[0]; excess > 0 {
		s.Draws, s.Values, s.gradients = slices.Delete(s.Draws, 0, excess), slices.Delete(s.Values, 0, excess), slices.Delete(s.gradients, 0, excess)
		m.prepared = nil
	}
}

// SetEdges changes the elements of a coordinate. Draws that are cut off lose
// their weight. If the number of elements changes, so does the meaning of the
// coordinate's functions, and only the lowest of them keep a place.
func (m *Memory) SetEdges(j int, edges []float64) {
	before := m.domain.axes[j]
	m.domain.setAxis(j, edges, before.logarithmic != nil)
	if len(edges) == 2 {
		m.domain.axes[j] = m.domain.axes[j].tilted(before.rate())
	}
	m.prepared, m.disturbed = nil, true
	// Opening a tail hardly changes the functions, and the mean by less than its error.
	if last := len(edges) - 1; !slices.Equal(edges[1:last], before.edges[1:before.elements()]) || edges[0] > before.edges[0] || edges[last] < before.edges[last] {
		m.newest().Lag = lag{}
	}
	for _, s := range m.stages {
		for i, d := range s.Draws {
			if d.Point[j] < edges[0] || d.Point[j] > edges[len(edges)-1] {
				s.Draws[i].Weight = 0
			}
		}
	}
	count := len(edges) - 1
	if count == before.elements() {
		return
	}
	kept := slices.DeleteFunc(slices.Clone(m.terms), func(t term) bool { return t.Index.Degree(j) > 0 })
	seen := map[string]bool{}
	for _, t := range m.terms {
		if t.Index.Degree(j) == 0 {
			continue
		}
		degree := min(before.degree(t.Index.Degree(j)), 2)
		for f := 1; f < (degree+1)*count && len(kept) < m.maxTerms; f++ {
			next := term{Index: t.Index.With(j, f), Age: t.Age, Variance: t.Variance}
			if key := string(rune(t.Age)) + next.Index.Key(); !seen[key] {
				seen[key], kept = true, append(kept, next)
			}
		}
	}
	m.terms = kept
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
	last := &m.newest().Lag.Quality
	last.Noise, last.HeldOut.Gradient = factor*last.Noise, square(factor)*last.HeldOut.Gradient
	m.prepared = nil
}

// moveSince leads from the control of a stage to the newest.
func (m *Memory) moveSince(stage int) []float64 {
	var move []float64
	for _, later := range m.stages[stage+1:] {
		move = span.AddTo(move, 1, later.Step)
	}
	return move
}
