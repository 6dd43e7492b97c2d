package reduced

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/spec"
)

// givenScales are the oracle's. A mass matrix makes them needless.
func givenScales(d spec.Description) (scales []float64) {
	for i := 0; i < len(d.Scales) && d.Mass == nil; i++ {
		scales = append(scales, PowerOfTwo(d.Scales[i]))
	}
	return scales
}

// PowerOfTwo rounds a scale so that dividing by it changes no digit.
func PowerOfTwo(scale float64) float64 { return math.Ldexp(1, int(math.Round(math.Log2(scale)))) }

// FindsScales reports that nothing says how the entries' units compare.
func (p *Problem) FindsScales() bool {
	d := p.Description
	return d.Mass == nil && d.Scales == nil && d.Size > 1 && (p.Base == 0 || !ownControls(d))
}

// Scaled divides by the scales. It may return its argument.
func (p *Problem) Scaled(u []float64) []float64 {
	if p.Scales == nil || len(u) == 0 {
		return u
	}
	return floats.DivTo(make([]float64, len(u)), u, p.Scales)
}

// Unscaled is the inverse of Scaled.
func (p *Problem) Unscaled(x []float64) []float64 {
	if p.Scales == nil {
		return x
	}
	return floats.MulTo(make([]float64, len(x)), x, p.Scales)
}

// StatedGradients expands gradients, which go to the oracle's units as a control comes from them.
func (p *Problem) StatedGradients(coordinates ...[]float64) [][]float64 {
	gradients := p.Basis.Expand(p.Top, coordinates...)
	for i, g := range gradients {
		gradients[i] = p.Scaled(g)
	}
	return gradients
}

// StatedNorm is the length of a gradient in the oracle's units.
func (p *Problem) StatedNorm(gradient []float64) float64 {
	if p.Scales == nil {
		return span.Norm(gradient)
	}
	return floats.Norm(p.StatedGradients(gradient)[0], 2)
}

// largestError stands for any error far above the control itself.
const largestError = 1e3

// RelativeError turns the length of an error in a control x into the figure that
// the tolerance bounds. Some typical errors give its shape.
//
// That figure is |e| / |u| in the problem's norm. Where entries have scales of
// their own it is also at least the root mean square of e[i] / |u[i]|, in which
// an entry that is small for its scale counts as a third of the usual size.
func (p *Problem) RelativeError(length float64, x []float64, typical [][]float64) float64 {
	if length == 0 {
		return 0
	}
	size := p.Space().Norm(x)
	relative := length / size
	if total := span.RootMeanSquare(typical); p.Scales != nil && total > 0 {
		usual, u := size/math.Sqrt(float64(len(x))), p.Unscaled(x)
		var plain, own float64
		for _, e := range p.Basis.Expand(p.Top, typical...) {
			plain = math.Hypot(plain, floats.Norm(p.Unscaled(e), 2)/floats.Norm(u, 2))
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
