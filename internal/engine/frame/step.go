package frame

import (
	"math"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/expr"
)

// Situation is what an automatic step may depend on.
type Situation struct {
	Iteration, Batch, Space, Memory int
	// Stable is the step at which SGD with this batch contracts fastest along the
	// stiffest direction, in mean square. Twice as much diverges.
	Stable float64
	// Distance is a guess at how far the first control is from the minimizer.
	Distance float64
}

// Formula is the user's step: an expression in k, m and s.
type Formula struct {
	source string
	value  func(...float64) float64
}

// NewFormula compiles Options.Step.
func NewFormula(source string) (*Formula, error) {
	value, err := expr.Scalar(source, "k", "m", "s")
	if err != nil {
		return nil, spec.BadInput("--step %q: %w", source, err)
	}
	return &Formula{source, value}, nil
}

// At returns the step of an iteration, which counts from 0.
func (f *Formula) At(iteration, space, memory int) (float64, error) {
	step := f.value(float64(iteration), float64(space), float64(memory))
	if !(step > 0) || math.IsInf(step, 0) {
		return 0, spec.BadInput("--step %q is %v at k = %d, m = %d, s = %d; it must be positive and finite",
			f.source, step, iteration, space, memory)
	}
	return step, nil
}

// Diverged returns the error of a step that was too large.
func (f *Formula) Diverged(step float64, iteration int) error {
	return spec.BadInput("the iteration diverged: --step %q, which is %.3g at iteration %d, is too large; lower it, or leave it out to have it measured",
		f.source, step, iteration)
}

// Representable reports whether a control is far enough from overflow for an
// oracle to square it, so that a divergence is not mistaken for the oracle's fault.
func Representable(u []float64) bool {
	for _, x := range u {
		if !(math.Abs(x) < 1e100) {
			return false
		}
	}
	return true
}
