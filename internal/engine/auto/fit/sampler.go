package fit

import (
	"slices"

	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/quadrature"
	"github.com/sglscv/sglscv/internal/spec"
)

// priorShare of the draws come from ρ, which bounds the weights by its inverse.
const priorShare = 0.3

// firstDegrees are shared among the parameters before anything is known of them.
const firstDegrees = 6

// Sampler draws from the optimal measure of a memory's polynomials. It inverts
// distribution functions at the points of one scrambled Sobol sequence: each
// draw has that measure, and together they cover it more evenly than independent
// ones, which matters for whatever the polynomials miss.
type Sampler struct {
	sequence quadrature.Rule
}

// NewSampler returns the sampler of a seed.
func NewSampler(parameters int, seed uint64) (*Sampler, error) {
	// One more coordinate picks the polynomial.
	uniform, err := poly.NewLaw(spec.Parameter{Distribution: spec.Uniform, Max: 1})
	if err != nil {
		return nil, err
	}
	choice := quadrature.Choice{Family: quadrature.Sobol, Order: quadrature.MaxPoints}
	sequence, err := choice.Build(slices.Repeat([]*poly.Law{uniform}, parameters+1), seed)
	return &Sampler{sequence}, err
}

// Draws returns count draws for m, starting at a position in the sequence.
func (s *Sampler) Draws(m *Memory, first, count int) []Draw {
	indices := m.sampledIndices()
	basis, values := poly.NewBasis(m.laws, indices), make([]float64, len(indices))
	draws := make([]Draw, count)
	for i := range draws {
		levels := make([]float64, len(m.laws)+1)
		s.sequence.Point((first+i)%s.sequence.Len(), levels)
		var index poly.Index
		if pick := ((levels[0]+1)/2 - priorShare) / (1 - priorShare); pick >= 0 {
			index = indices[min(int(pick*float64(len(indices))), len(indices)-1)]
		}
		point := levels[1:]
		for j, law := range m.laws {
			point[j] = law.QuantileSquared((point[j]+1)/2, index.Degree(j))
		}
		basis.Evaluate(values, point)
		draws[i] = Draw{point, 1 / (priorShare + (1-priorShare)/poly.OptimalWeight(values))}
	}
	return draws
}

// sampledIndices are the shared polynomials, and in each parameter half as many
// degrees again, which reach the tails where the fit would need them.
func (m *Memory) sampledIndices() []poly.Index {
	shared := m.family(0)
	var indices []poly.Index
	for _, t := range shared {
		indices = append(indices, t.Index)
	}
	for j, degree := range m.highestDegrees(shared) {
		ahead := degree / 2
		if len(shared) == 1 {
			ahead = max(firstDegrees/len(m.laws), 1)
		}
		for next := degree + 1; next <= min(degree+ahead, m.maxDegree(j)); next++ {
			indices = append(indices, poly.Index{}.With(j, next))
		}
	}
	// In this order, neighbouring picks have like measures.
	slices.SortStableFunc(indices, func(a, b poly.Index) int { return a.TotalDegree() - b.TotalDegree() })
	return indices
}
