package span

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// Dot returns the inner product of the vectors with the coordinates a and b.
func Dot(a, b []float64) float64 {
	n := min(len(a), len(b))
	return kernel.Dot(a[:n], b[:n])
}

// Norm returns the length of the vector with the coordinates a.
func Norm(a []float64) float64 { return math.Sqrt(Dot(a, a)) }

// AddTo adds factor × x to sum, in place unless sum must grow, and returns it.
func AddTo(sum []float64, factor float64, x []float64) []float64 {
	if len(sum) < len(x) {
		sum = slices.Concat(sum, make([]float64, len(x)-len(sum)))
	}
	kernel.Axpy(factor, x, sum)
	return sum
}

// Sum returns a + factor × b.
func Sum(a []float64, factor float64, b []float64) []float64 {
	return AddTo(slices.Clone(a), factor, b)
}

// Scaled returns factor × a.
func Scaled(factor float64, a []float64) []float64 { return AddTo(nil, factor, a) }

// Combination returns the weighted sum of some vectors.
func Combination(weights []float64, vectors [][]float64) []float64 {
	var sum []float64
	for i, v := range vectors {
		sum = AddTo(sum, weights[i], v)
	}
	return sum
}

// Orthogonal returns the part of x that is orthogonal to some orthonormal axes.
func Orthogonal(x []float64, axes [][]float64) []float64 {
	x = slices.Clone(x)
	for range 2 {
		for _, axis := range axes {
			x = AddTo(x, -Dot(axis, x), axis)
		}
	}
	return x
}

// LowRank is the matrix Identity × I + Σ a aᵀ − Σ r rᵀ, over the Added a and the Removed r. Its fields are a stored format.
type LowRank struct {
	Identity       float64
	Added, Removed [][]float64
}

// Apply returns the matrix's product with x.
func (m LowRank) Apply(x []float64) []float64 {
	return AddOuter(AddOuter(Scaled(m.Identity, x), 1, m.Added, x), -1, m.Removed, x)
}

// AddOuter adds factor × Σ v vᵀ x to sum, as AddTo does.
func AddOuter(sum []float64, factor float64, vectors [][]float64, x []float64) []float64 {
	for _, v := range vectors {
		sum = AddTo(sum, factor*Dot(v, x), v)
	}
	return sum
}
