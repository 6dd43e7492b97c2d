package poly

import (
	"cmp"
	"math"
	"slices"
)

// Shape is a nested family of downward-closed sets, one for each level.
type Shape struct {
	// TotalDegree selects Σ w ν ≤ level instead of the hyperbolic cross
	// ∏ (ν+1)^w ≤ level+1.
	TotalDegree bool
	// Weights are the positive w, by parameter: a larger one allows lower degrees.
	// Nil means 1 for all.
	Weights []float64
}

// Set returns the indices of a level, the constant first, or false if there are
// more than limit. Degrees stop at MaxDegree. The set of a lower level is a
// prefix of it.
func (s Shape) Set(parameters, level, limit int) ([]Index, bool) {
	type entry struct {
		index Index
		cost  float64
	}
	// Isotropic costs are whole numbers, and so exact. The slack keeps an
	// anisotropic index that lies on the border.
	bound := float64(level+1) * (1 + 1e-12)
	var entries []entry
	var visit func(x Index, from int, cost float64) bool
	visit = func(x Index, from int, cost float64) bool {
		entries = append(entries, entry{x, cost})
		if len(entries) > limit {
			return false
		}
		for p := from; p < parameters; p++ {
			for degree := 1; degree <= MaxDegree; degree++ {
				next := s.cost(cost, p, degree)
				if next > bound {
					break
				}
				if !visit(x.With(p, degree), p+1, next) {
					return false
				}
			}
		}
		return true
	}
	if !visit(nil, 0, 1) {
		return nil, false
	}
	slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(a.cost, b.cost) })
	indices := make([]Index, len(entries))
	for i, e := range entries {
		indices[i] = e.index
	}
	return indices, true
}

// cost returns the cost of an index after it gains a factor. The constant costs 1.
func (s Shape) cost(before float64, parameter, degree int) float64 {
	weight := 1.0
	if s.Weights != nil {
		weight = s.Weights[parameter]
	}
	if s.TotalDegree {
		return before + weight*float64(degree)
	}
	return before * math.Pow(float64(degree+1), weight)
}
