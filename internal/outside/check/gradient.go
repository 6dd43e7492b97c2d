package check

import (
	"fmt"
	"math"

	"github.com/sglscv/sglscv/internal/outside/check/taylor"
	"github.com/sglscv/sglscv/internal/spec"
)

// interpret says what a Taylor test found, and what to do about it.
func interpret(d spec.Description, r taylor.Result) (Status, string) {
	switch r.Verdict {
	case taylor.Right:
		return Passed, fmt.Sprintf("it predicts the changes of the cost to a relative %.0e", r.Mismatch)
	case taylor.Noisy:
		return Passed, fmt.Sprintf("it predicts the changes of the cost to a relative %.0e, as far as noise in the cost lets one see", r.Mismatch)
	case taylor.Inexact:
		return Warned, fmt.Sprintf("it is inexact by a relative %.0e whatever the step, which limits the accuracy of a run; "+
			"tighten the solver's tolerances, or differentiate the discrete equations", max(r.Mismatch, r.Curvature))
	case taylor.Inconclusive:
		return Warned, "it could not be confirmed, as the cost is too noisy or rough here; return more digits, tighten the solver's tolerances or try --initial"
	case taylor.WrongSign:
		return Failed, "wrong sign: its negative is right; look at the sign of the adjoint and of the control in the equation"
	case taylor.WrongScale:
		message := fmt.Sprintf("wrong scale: it is right when multiplied by %.4g", r.Factor)
		if d.Mass == nil && r.Factor > 0 {
			message += "; if that is the size of a cell, give the mass matrix"
		}
		return Failed, message
	case taylor.ScaleVariesWithY:
		return Failed, "wrong scale, by a factor that depends on y: a parameter is missing from it, or is in it once too often"
	case taylor.MassNotApplied:
		return Failed, "missing mass matrix: the answers are partial derivatives; set partial_derivatives, or solve with the mass matrix" + andScale(r.Factor)
	case taylor.MassAppliedTwice:
		return Failed, "mass matrix applied twice: the answers are described as partial derivatives, but its inverse is already in them; " +
			"unset partial_derivatives, or multiply by the mass matrix" + andScale(r.Factor)
	case taylor.MassNotDeclared:
		return Failed, fmt.Sprintf("missing mass matrix, most likely: it is right only when its entries are weighted, by %.2g on average; "+
			"give the inner product's matrix and unset partial_derivatives, or return partial derivatives", r.Factor)
	case taylor.ConstantCost:
		return Failed, "the value never changes though the gradient is not zero; return the cost, with all its digits"
	}
	return Failed, fmt.Sprintf("it does not belong to the cost (off by a relative %.0e), and no sign, scale or mass matrix explains that; "+
		"look for a missing term such as the penalty, an adjoint that is not transposed, or entries in another order", max(r.Mismatch, r.Curvature))
}

func andScale(factor float64) string {
	if math.Abs(factor-1) < 1e-3 {
		return ""
	}
	return fmt.Sprintf("; they must also be multiplied by %.4g", factor)
}
