package memory

import (
	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// sketchWidth gives norms to within a few percent.
const sketchWidth = 1024

// SquaredNorms returns the squared norm of each coefficient of the fit. They are
// exact for controls of up to sketchWidth entries. Longer ones are folded to that
// length with random signs, which keeps inner products on average.
func (m *Memory) SquaredNorms(space *hilbert.Space) []float64 {
	n, columns := space.Size(), m.basis.Len()
	width, rng := min(n, sketchWidth), draw.Source(0, 0, 0)
	signs := make([]float64, n)
	for i := range signs {
		signs[i] = float64(2*rng.IntN(2) - 1)
	}
	// Each coefficient c is held as the fold of c, then the fold of Mc.
	coefficients := make([]float64, columns*2*width)
	folded, image, scalars := make([]float64, 2*width), make([]float64, n), make([]float64, columns)
	for _, r := range m.fittedRows() {
		clear(folded)
		space.Apply(image, r.Gradient)
		for i, sign := range signs {
			folded[i%width] += sign * r.Gradient[i]
			folded[width+i%width] += sign * image[i]
		}
		copy(scalars, r.values)
		m.factor.solve(scalars)
		for j, scalar := range scalars {
			kernel.Axpy(r.Weight*scalar, folded, coefficients[j*2*width:])
		}
	}
	norms := make([]float64, columns)
	for j := range norms {
		c := coefficients[j*2*width:]
		norms[j] = max(kernel.Dot(c[:width], c[width:]), 0)
	}
	return norms
}
