package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/spec"
)

// givenScales are the oracle's. A mass matrix makes them needless.
func givenScales(d spec.Description) []float64 {
	if d.Mass != nil || d.Scales == nil {
		return nil
	}
	scales := slices.Clone(d.Scales)
	for i, scale := range scales {
		scales[i] = powerOfTwo(scale)
	}
	return scales
}

// powerOfTwo rounds a scale so that dividing by it changes no digit.
func powerOfTwo(scale float64) float64 { return math.Ldexp(1, int(math.Round(math.Log2(scale)))) }

func (a *auto) useScales(scales []float64) {
	a.Scales = scales
	d := a.description
	if d.Lower != nil {
		d.Lower = a.scaled(d.Lower)
	}
	if d.Upper != nil {
		d.Upper = a.scaled(d.Upper)
	}
	a.space = hilbert.New(d)
}

// scaled and unscaled may return their argument.
func (a *auto) scaled(u []float64) []float64 {
	if a.Scales == nil || len(u) == 0 {
		return u
	}
	return floats.DivTo(make([]float64, len(u)), u, a.Scales)
}

func (a *auto) unscaled(x []float64) []float64 {
	if a.Scales == nil {
		return x
	}
	return floats.MulTo(make([]float64, len(x)), x, a.Scales)
}

// relativeError turns the length of an error in a scaled control x into the
// figure that the tolerance bounds. Some typical errors give its shape.
//
// That figure is |e| / |u| in the problem's norm. Where entries have scales of
// their own it is also at least the root mean square of e[i] / |u[i]|, in which
// an entry that is small for its scale counts as a third of the usual size.
func (a *auto) relativeError(length float64, x []float64, typical [][]float64) float64 {
	if length == 0 {
		return 0
	}
	size := a.space.Norm(x)
	relative := length / size
	if total := span.RootMeanSquare(typical); a.Scales != nil && total > 0 {
		usual, u := size/math.Sqrt(float64(len(x))), a.unscaled(x)
		var plain, own float64
		for _, e := range a.basis.Expand(typical...) {
			plain = math.Hypot(plain, floats.Norm(a.unscaled(e), 2)/floats.Norm(u, 2))
			for i, entry := range e {
				own = math.Hypot(own, entry/math.Max(math.Abs(x[i]), usual/3)/math.Sqrt(float64(len(x))))
			}
		}
		relative = math.Max(plain, own) * length / total / math.Sqrt(float64(len(typical)))
	}
	if !(relative < largestError) {
		return largestError
	}
	return math.Max(relative, 1e-15)
}

// largestError stands for any error far above the control itself.
const largestError = 1e3
