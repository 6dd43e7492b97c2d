package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// Row i is coupled to a few rows of other slices, so that a sweep is plain Gauss-Seidel.
func TestSlicedAgreesWithCompressedRows(t *testing.T) {
	const n = (2*batchSize + 9) * SliceHeight
	rng := rand.New(rand.NewPCG(1, 2))
	g, order := Rows{Start: []int32{0}}, make([]int32, n)
	var values []float64
	b, start, scale := make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range int32(n) {
		for j := range int32(n) {
			if i/SliceHeight != 3 && (i == j || i/SliceHeight != j/SliceHeight && rng.IntN(10+int(max(i-j, j-i))) < 1) {
				g.Columns, values = append(g.Columns, j), append(values, rng.NormFloat64())
			}
		}
		g.Start = append(g.Start, int32(len(values)))
		order[i], b[i], start[i], scale[i] = i, rng.NormFloat64(), rng.NormFloat64(), rng.Float64()/10
	}
	product := func(x []float64) []float64 {
		dst := make([]float64, n)
		g.Multiply(dst, values, x)
		return dst
	}
	swept := func(from []float64, backward bool) []float64 {
		x := slices.Clone(from)
		for i := range n {
			if backward {
				i = n - 1 - i
			}
			sum := make([]float64, 1)
			Rows{g.Start[i : i+2], g.Columns}.Multiply(sum, values, x)
			x[i] += scale[i] * (b[i] - sum[0])
		}
		return x
	}
	residual := func(x []float64) []float64 { return floats.SubTo(make([]float64, n), b, product(x)) }
	forward, backward := swept(make([]float64, n), false), swept(start, true)
	for _, set := range Sets() {
		m, sources := set.Slice(g, order, order, n)
		a := make([]float64, m.Len())
		for k, e := range sources {
			if e >= 0 {
				a[k] = values[e]
			}
		}
		x, dst := slices.Clone(start), make([]float64, n)
		want := func(what string, got, want []float64) {
			if !floats.EqualApprox(got, want, 1e-13) {
				t.Errorf("%v: %s is off by %v", set, what, floats.Distance(got, want, 2))
			}
		}
		m.Multiply(dst, a, x)
		want("the product", dst, product(x))
		m.Residual(dst, b, a, x)
		want("the residual", dst, residual(x))
		m.SweepBackward(x, dst, b, scale, a)
		want("the backward sweep", x, backward)
		want("the product after it", dst, product(x))
		m.SweepForward(x, dst, b, scale, a)
		want("the forward sweep", x, forward)
		want("the residual after it", dst, residual(x))
	}
}
