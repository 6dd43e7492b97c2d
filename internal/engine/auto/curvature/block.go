package curvature

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// Limits say what a measurement can resolve. Its fields are a stored format.
type Limits struct {
	// Floor is the error of a measured curvature.
	Floor float64
	// Gradient is the objective's, and Silent its rounding. A direction in which it
	// vanishes, and the curvature is below Floor, does not affect the cost.
	Gradient []float64
	Silent   float64
}

// block is what is known of one Hessian H. Its exported fields are a stored format.
type block struct {
	// Directions are orthonormal, and H maps them to Images.
	Directions, Images [][]float64
	Limits             Limits
	// Roughest is the largest Floor of any image.
	Roughest float64

	// H maps the Ritz vector axes[i] to signed[i] × axes[i] + spill[i], and each spill
	// is orthogonal to all the axes. values replace signed in the model.
	axes, spill    [][]float64
	signed, values []float64
	// typical is the curvature of the last directions, and floor the least that is resolved.
	typical, floor float64
	// converged says that the last directions hardly lowered the lowest value.
	converged bool
	null      int
}

// rows lays vectors out as a matrix of some width.
func rows(vectors [][]float64, width int) []float64 {
	flat := make([]float64, len(vectors)*width)
	for i, v := range vectors {
		copy(flat[i*width:], v)
	}
	return flat
}

func widest(lists ...[][]float64) (width int) {
	for _, v := range slices.Concat(lists...) {
		width = max(width, len(v))
	}
	return width
}

// diagonalize finds the Ritz pairs of shift × I + factor × H. guess is the curvature to
// give to directions that do not affect the cost, if none is higher.
func (b *block) diagonalize(shift, factor, guess float64) {
	k, width := len(b.Directions), widest(b.Directions, b.Images)
	if k == 0 {
		return
	}
	v, w := rows(b.Directions, width), span.Scaled(factor, rows(b.Images, width))
	kernel.Axpy(shift, v, w)
	products := make([]float64, k*k)
	kernel.Gemm(false, true, k, k, width, 1, w, width, v, width, 0, products, k)
	kernel.Gemm(false, false, k, width, k, -1, products, k, v, width, 1, w, width)
	projected := mat.NewSymDense(k, nil)
	for i := range k {
		for j := range i + 1 {
			// Later directions are flatter, so their images are the more precise.
			projected.SetSym(i, j, products[i*k+j])
		}
	}
	var eigen mat.EigenSym
	eigen.Factorize(projected, true) // it fails only if an entry is not finite, which Learn refuses
	var rotation mat.Dense
	eigen.VectorsTo(&rotation)
	rotate := func(rows []float64) [][]float64 {
		rotated := make([]float64, k*width)
		kernel.Gemm(true, false, k, width, k, 1, rotation.RawMatrix().Data, rotation.RawMatrix().Stride, rows, width, 0, rotated, width)
		return slices.Collect(slices.Chunk(rotated, width))
	}
	b.axes, b.spill, b.signed = rotate(v), rotate(w), eigen.Values(nil)
	b.convexify(max(factor, 1), guess)
	b.guessTheRest(projected, &rotation)
}

// convexify replaces each Ritz value by its size (Nocedal and Wright, section
// 3.4), but by no less than the differences resolve.
func (b *block) convexify(factor, guess float64) {
	highest := max(-b.signed[0], b.signed[len(b.signed)-1])
	b.floor = max(b.Limits.Floor*factor, 1e-14*highest, 1e-30*guess)
	b.values, b.null = make([]float64, len(b.signed)), 0
	// An axis is itself only as exact as the differences.
	silent := b.Limits.Silent + 10*min(b.floor/highest, 1e-9)*span.Norm(b.Limits.Gradient)
	for i, value := range b.signed {
		b.values[i] = max(math.Abs(value), b.floor)
		if b.values[i] == b.floor && math.Abs(span.Dot(b.axes[i], b.Limits.Gradient)) <= silent {
			// As in a pseudo-inverse, no step goes where the cost does not change.
			b.values[i] = max(highest, guess)
			b.null++
		}
		// The spill adds |spill|² / value to the curvature of the unknown directions,
		// which must not come out far above any that was seen.
		if spill := span.Norm(b.spill[i]); spill > 0 {
			b.values[i] = max(b.values[i], spill*spill/(tuning.SpillLimit*max(highest, spill)))
		}
	}
}

// guessTheRest takes the curvature of the unknown directions from that of the
// last ones measured.
func (b *block) guessTheRest(projected *mat.SymDense, rotation *mat.Dense) {
	k := len(b.values)
	recent, flexibility := min(k, 2), 0.0
	for j := k - recent; j < k; j++ {
		for i, value := range b.values {
			flexibility += rotation.At(j, i) * rotation.At(j, i) / value
		}
	}
	b.typical, b.converged = float64(recent)/flexibility, false
	if earlier := k - max(2, k/4); earlier > 0 {
		shifted := mat.NewSymDense(earlier, nil)
		shifted.CopySym(projected)
		for i := range earlier {
			shifted.SetSym(i, i, shifted.At(i, i)-tuning.ConvergedRatio*slices.Min(b.values))
		}
		var cholesky mat.Cholesky
		b.converged = !cholesky.Factorize(shifted)
	}
}

// along is the product of x with the model's image of an axis, over that axis's value.
func (b *block) along(i int, x []float64) float64 {
	return span.Dot(b.axes[i], x) + span.Dot(b.spill[i], x)/b.values[i]
}

// imageOf is the measured image of x's part in the span of the directions.
func (b *block) imageOf(x []float64) (image []float64) {
	for i, direction := range b.Directions {
		image = span.AddTo(image, span.Dot(direction, x), b.Images[i])
	}
	return image
}

// asymmetry compares a step's change of the gradient with what the images predict of it
// on the known directions. By the symmetry of Hessians both results are zero for a quadratic
// cost: the miss as a gradient, and as a change of control. noise is the error of the change.
func (b *block) asymmetry(step, change []float64, noise float64) (gradient, control float64) {
	for i, axis := range b.axes {
		miss := math.Abs(span.Dot(axis, change) - span.Dot(b.spill[i], step) - b.signed[i]*span.Dot(axis, step))
		gradient = math.Hypot(gradient, miss)
		control = math.Hypot(control, max(miss-noise-3*b.Roughest*span.Norm(step), 0)/b.values[i])
	}
	return gradient, control
}
