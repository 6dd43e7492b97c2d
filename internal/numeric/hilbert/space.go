// Package hilbert is the control space: vectors with the inner product aᵀMb.
package hilbert

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/spec"
)

// Space is immutable and safe for concurrent use.
type Space struct {
	size     int
	mass     *spec.Matrix
	diagonal []float64
	// Both are nil, or both are full with infinities where there is no bound.
	lower, upper []float64
}

// New returns the space of a valid description.
func New(d spec.Description) *Space {
	s := &Space{size: d.Size, mass: d.Mass, diagonal: filled(d.Size, 1)}
	if d.Mass != nil {
		clear(s.diagonal)
		for i := range d.Size {
			for k := d.Mass.RowStart[i]; k < d.Mass.RowStart[i+1]; k++ {
				if int(d.Mass.Columns[k]) == i {
					s.diagonal[i] += d.Mass.Values[k]
				}
			}
		}
	}
	binding := func(x float64) bool { return !math.IsInf(x, 0) }
	if slices.ContainsFunc(d.Lower, binding) || slices.ContainsFunc(d.Upper, binding) {
		s.lower, s.upper = filled(d.Size, math.Inf(-1)), filled(d.Size, math.Inf(1))
		copy(s.lower, d.Lower)
		copy(s.upper, d.Upper)
	}
	return s
}

func filled(size int, value float64) []float64 { return slices.Repeat([]float64{value}, size) }

// Size is the length of a vector.
func (s *Space) Size() int { return s.size }

// Dot returns aᵀMb.
func (s *Space) Dot(a, b []float64) float64 {
	if s.mass == nil {
		return floats.Dot(a, b)
	}
	var buffer [256]float64
	sum := 0.0
	for first := 0; first < len(a); first += len(buffer) {
		part := buffer[:min(len(buffer), len(a)-first)]
		s.applyRows(part, first, b)
		sum += kernel.Dot(part, a[first:])
	}
	return sum
}

// Norm returns the length of a.
func (s *Space) Norm(a []float64) float64 { return math.Sqrt(math.Max(s.Dot(a, a), 0)) }

// Distance returns the length of a - b.
func (s *Space) Distance(a, b []float64) float64 {
	return s.Norm(floats.SubTo(make([]float64, len(a)), a, b))
}

// Apply sets dst to Mx. They must not overlap.
func (s *Space) Apply(dst, x []float64) {
	if s.mass == nil {
		copy(dst, x)
		return
	}
	s.applyRows(dst, 0, x)
}

// applyRows sets dst to the entries of Mx from first on.
func (s *Space) applyRows(dst []float64, first int, x []float64) {
	kernel.Rows{Start: s.mass.RowStart[first : first+len(dst)+1], Columns: s.mass.Columns}.Multiply(dst, s.mass.Values, x)
}

// Diagonal returns the diagonal of M, which the caller must not change.
func (s *Space) Diagonal() []float64 { return s.diagonal }
