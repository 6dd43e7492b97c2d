package field

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// canonical fixes what the eigenproblem leaves to rounding errors: each vector's
// sign, and the basis within a cluster of equal or nearly equal eigenvalues. It
// returns the vectors that operator.extend turns into modes or, if multiplied, the
// operator times those; and their variances.
// Rotating a cluster's scaled modes leaves their covariance as it was.
func canonical(op *operator, values []float64, vectors [][]float64, modes int, multiplied bool) (sources [][]float64, shares []float64) {
	for len(values) > 1 && values[len(values)-1] < noise*values[0] {
		values = values[:len(values)-1]
	}
	var references [][]float64
	for first := 0; first < min(modes, len(values)); {
		end := clusterEnd(values, first, modes, len(values) < len(vectors))
		size := end - first
		// The new basis is the projections of fixed random vectors, made orthonormal in turn.
		rotation := make([]float64, 0, size*size)
		for k := range size {
			if k == len(references) {
				references = append(references, op.reference(k))
			}
			for _, v := range vectors[first:end] {
				rotation = append(rotation, kernel.Dot(references[k], v))
			}
		}
		orthonormalize(rotation, size)
		for row := range slices.Chunk(rotation[:size*min(size, modes-first)], size) {
			source, share := make([]float64, len(op.inside)), 0.0
			for k, c := range row {
				factor := c / math.Sqrt(values[first+k])
				if multiplied {
					factor *= values[first+k]
				}
				kernel.Axpy(factor, vectors[first+k], source)
				share += c * c * values[first+k]
			}
			sources, shares = append(sources, source), append(shares, share)
		}
		first = end
	}
	return sources, shares
}

// clusterEnd returns the index after the cluster that starts at first. Rounding
// mixes two modes by about 1e-16 over their separation. If the list is not
// complete and the cluster outlasts it, it ends at the widest gap among the spare modes.
func clusterEnd(values []float64, first, modes int, complete bool) int {
	const distinct = 1e-5
	separation := func(k int) float64 { return (values[k-1] - values[k]) / math.Sqrt(values[k-1]*values[0]) }
	widest := len(values)
	for k := first + 1; k < len(values); k++ {
		if separation(k) > distinct {
			return k
		}
		if !complete && k >= modes && (widest == len(values) || separation(k) > separation(widest)) {
			widest = k
		}
	}
	return widest
}

// reference is a fixed positive function with no symmetry, so the first mode comes out positive.
func (op *operator) reference(index int) []float64 {
	reference := make([]float64, len(op.inside))
	for k, p := range op.inside {
		reference[k] = op.roots[k] * draw.Source(uint64(index), referenceStream, uint64(p)).Float64()
	}
	return reference
}
