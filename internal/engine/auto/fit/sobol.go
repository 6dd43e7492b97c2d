package fit

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/numeric/poly"
)

// Sobol returns each parameter's first-order and total share of the variance
// of the fitted gradient, in the problem's own norm.
func (m *Memory) Sobol(h Hessian, rank int) (firstOrder, total []float64) {
	if rank == 0 {
		return nil, nil
	}
	// The largest terms carry all the variance that an index could show.
	small := Memory{laws: m.laws, stages: m.stages, terms: slices.Clone(m.terms)}
	slices.SortStableFunc(small.terms[len(m.stages):], func(a, b term) int { return cmp.Compare(b.Variance, a.Variance) })
	small.terms = small.terms[:min(len(m.terms), 100+10*len(m.laws))]
	f := small.factorize(nil)
	table := make([]float64, 0, m.Size()*rank)
	for j, s := range m.stages {
		shift := span.AddTo(make([]float64, rank), 1, h.Apply(m.moveSince(j)))
		for _, gradient := range s.gradients {
			row := span.Sum(shift, 1, gradient)
			floats.Scale(f.scales[len(table)/rank], row)
			table = append(table, row...)
		}
	}
	coefficients, _ := f.Solve(table, rank)
	var indices []poly.Index
	var squares []float64
	for k, t := range small.terms {
		if t.Age == 0 {
			indices, squares = append(indices, t.Index), append(squares, square(span.Norm(coefficients[k*rank:][:rank])))
		}
	}
	return poly.Sobol(len(m.laws), indices, squares)
}
