package poly

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"
)

// Gauss returns the rule of 1 ≤ n ≤ MaxDegree points that is exact to degree
// 2n-1. The nodes rise, and the weights are positive and sum to 1. A symmetric
// law has symmetric nodes, so that the middle one is exactly 0.
func (l *Law) Gauss(n int) (t, w []float64) {
	t, w = slices.Clone(l.a[:n]), make([]float64, n)
	gonum.Implementation{}.Dsterf(n, t, slices.Clone(l.b[1:n]))
	if l.symmetric {
		for i := range (n + 1) / 2 {
			half := (t[n-1-i] - t[i]) / 2
			t[i], t[n-1-i] = -half, half
		}
	}
	values := make([]float64, n)
	for i := range t {
		l.Values(values, t[i])
		w[i] = 1 / floats.Dot(values, values)
	}
	floats.Scale(1/floats.Sum(w), w)
	return t, w
}
