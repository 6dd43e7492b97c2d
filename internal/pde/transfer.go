package pde

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/spec"
)

// transfer carries functions from a mesh's nodes to those of a coarser one.
type transfer struct {
	// up is the interpolation P, and down its transpose.
	up, down *spec.Matrix
	// nearest finds a fine node for a coarse one whose hat function covers none.
	nearest func(node int) int
}

func newTransfer(up *spec.Matrix, size int, nearest func(int) int) *transfer {
	down := &spec.Matrix{RowStart: make([]int32, size+1), Columns: make([]int32, len(up.Columns)), Values: make([]float64, len(up.Values))}
	for _, j := range up.Columns {
		down.RowStart[j+1]++
	}
	for j := range size {
		down.RowStart[j+1] += down.RowStart[j]
	}
	next := slices.Clone(down.RowStart)
	for i := range len(up.RowStart) - 1 {
		for k := up.RowStart[i]; k < up.RowStart[i+1]; k++ {
			at := &next[up.Columns[k]]
			down.Columns[*at], down.Values[*at] = int32(i), up.Values[k]
			*at++
		}
	}
	return &transfer{up, down, nearest}
}

func row(m *spec.Matrix, i int) ([]int32, []float64) {
	return m.Columns[m.RowStart[i]:m.RowStart[i+1]], m.Values[m.RowStart[i]:m.RowStart[i+1]]
}

func multiply(dst []float64, m *spec.Matrix, x []float64) {
	kernel.Rows{Start: m.RowStart, Columns: m.Columns}.Multiply(dst, m.Values, x)
}

// galerkin returns PᵀMP, or nil for nil. Each row starts with its diagonal.
func (t *transfer) galerkin(m *spec.Matrix) *spec.Matrix {
	if m == nil {
		return nil
	}
	size := len(t.down.RowStart) - 1
	product := &spec.Matrix{RowStart: make([]int32, 1, size+1)}
	position := slices.Repeat([]int{-1}, size)
	for i := range size {
		start := len(product.Values)
		position[i], product.Columns, product.Values = start, append(product.Columns, int32(i)), append(product.Values, 0)
		nodes, weights := row(t.down, i)
		for a, node := range nodes {
			neighbours, masses := row(m, int(node))
			for b, neighbour := range neighbours {
				columns, values := row(t.up, int(neighbour))
				for c, j := range columns {
					if position[j] < start {
						position[j], product.Columns, product.Values = len(product.Values), append(product.Columns, j), append(product.Values, 0)
					}
					product.Values[position[j]] += weights[a] * masses[b] * values[c]
				}
			}
		}
		product.RowStart = append(product.RowStart, int32(len(product.Values)))
	}
	return product
}

// project solves PᵀMP x = PᵀM f by conjugate gradients with Jacobi's
// preconditioner. It starts from local means, which remain where M is 0.
func (t *transfer) project(f []float64, fine, coarse *spec.Matrix) []float64 {
	// A scaled mass matrix has a condition of at most d+2 (Wathen, IMA J. Numer.
	// Anal. 7, 1987), so each step divides the error by 2.6 or more.
	const steps = 12
	x, weighted := t.means(f), make([]float64, len(f))
	vector := func() []float64 { return make([]float64, len(x)) }
	residual, scaled, direction, image, inverse := vector(), vector(), vector(), vector(), vector()
	for i := range inverse {
		if diagonal := coarse.Values[coarse.RowStart[i]]; diagonal > 0 {
			inverse[i] = 1 / diagonal
		}
	}
	multiply(weighted, fine, f)
	multiply(residual, t.down, weighted)
	const negligible = 1e-24 // of the squared norm, which is rounding
	floor := negligible * kernel.Dot(floats.MulTo(scaled, inverse, residual), residual)
	multiply(image, coarse, x)
	floats.Sub(residual, image)
	previous := math.Inf(1)
	for range steps {
		square := kernel.Dot(floats.MulTo(scaled, inverse, residual), residual)
		floats.AddScaledTo(direction, scaled, square/previous, direction)
		multiply(image, coarse, direction)
		curvature := kernel.Dot(direction, image)
		if !(square > floor && curvature > 0) {
			break
		}
		kernel.Axpy(square/curvature, direction, x)
		kernel.Axpy(-square/curvature, image, residual)
		previous = square
	}
	return x
}

// means weighs f by each coarse hat function.
func (t *transfer) means(f []float64) []float64 {
	means := make([]float64, len(t.down.RowStart)-1)
	multiply(means, t.down, f)
	for i := range means {
		if _, weights := row(t.down, i); len(weights) > 0 {
			means[i] /= floats.Sum(weights)
		} else {
			means[i] = f[t.nearest(i)]
		}
	}
	return means
}

// limit keeps each value of x within those of f under its hat function.
func (t *transfer) limit(x, f []float64) {
	for i := range x {
		nodes, _ := row(t.down, i)
		low, high := math.Inf(1), math.Inf(-1)
		for _, node := range nodes {
			low, high = min(low, f[node]), max(high, f[node])
		}
		if len(nodes) > 0 {
			x[i] = max(low, min(high, x[i]))
		}
	}
}
