package auto

import (
	"fmt"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/risk"
)

func (a *auto) State() method.State {
	r, q := a.Answer, a.Near.Quality
	s := method.State{
		Control: a.answer, Iterations: a.Moves, StepsUndone: a.Undone, Stationary: a.Stall != noStall,
		Objective: r.Objective.Value, ObjectiveError: r.Objective.Error, GradientNorm: r.GradientNorm,
		ErrorEstimate: r.Error, VarianceRatio: math.NaN(), Condition: math.NaN(),
		SpaceSize: a.memory.Terms(), MemorySize: a.memory.Size(), Notes: a.notes(),
		Verdict: method.Verdict{
			Provisional: !r.Certified, Rarest: r.Rarest, Local: a.Nonconvex, Failures: a.failureReport(),
			SolverNoise: a.Near.Noise.Gradient, NoiseLimited: r.Noisy,
		},
	}
	if a.Near.Stages > 0 {
		s.VarianceRatio, s.Condition = q.VarianceRatio, q.Condition
	}
	return s
}

func (a *auto) notes() (notes []string) {
	note := func(holds bool, format string, args ...any) {
		if holds {
			notes = append(notes, fmt.Sprintf(format, args...))
		}
	}
	note(a.Stall == zeroStall, "The best control is zero to within rounding, so a relative error has no meaning.")
	note(a.Stall == blockedStall, "The solver fails at every control that would cost less, so the answer lies at the edge of what it can solve. Bounds that keep the control where it works would let the run converge. It last said: %s", a.Failures.Message)
	note(a.Stall == precisionStall && !a.Answer.Noisy, "Rounding keeps the error from falling further.")
	note(a.Stall == flatStall, "The control cannot be determined. Either the best control is about zero, or the cost is almost flat in some directions; its curvatures span a factor of %.0g. A stronger penalty on the control, or fewer entries, would make the problem well posed.", a.hessian.Highest()/a.hessian.Lowest())
	note(a.Stall == tailStall, "The cost's tail is so heavy that values of y with a probability below %g change the control by more than the tolerance. The mean may even be infinite; truncating the laws with min and max would make it finite.", lightestTail)
	note(a.Stall == integrationStall, "Integrating the risk on the most points that fit in memory leaves an error above the tolerance.")
	note(a.risk.Kind == risk.Entropic && !a.risk.IsMean() && a.cutsTails(), "The answer is for the laws without their farthest tails, which the draws showed to be negligible as far as they went. If the cost grows without limit there, as a lognormal one does, the true entropic risk is infinite.")
	note(a.hessian.Null() > 0, "The cost does not depend on some combinations of the control's entries, so other controls are as good. Those combinations stay as they started.")
	note(a.hessian.Room() == 0, "The cost is so much flatter in some directions than in others that %d of them do not resolve it. A stronger penalty on the control would make the problem well posed.", tuning.MaxDirections)
	note(a.basis.Capped(), "The memory budget caps the gradients' basis at %d vectors, which may limit the accuracy.", a.budget.rank)
	note(a.budget.terms < tuning.MaxTerms && a.memory.Capped(), "The memory budget caps the space at %d polynomials, so convergence is slower.", a.budget.terms)
	note(a.storable() < tuning.MaxMemory && a.memory.Size() >= a.storable(), "The memory budget caps the number of stored gradients, so convergence is slower.")
	return notes
}

// Explain gives the Sobol indices of the gradient, and the law of the cost, at the centre.
func (a *auto) Explain() method.Insight {
	var insight method.Insight
	if a.surrogate != nil {
		insight.FirstOrder, insight.Total = a.surrogate.Sobol()
	}
	if len(a.Near.Checked) > 0 && a.Answer.Close {
		const count = 1 << 12 // enough for a smooth histogram
		insight.CostAfter = a.surrogate.Costs(a.sampler.Draws([]poly.Index{{}}, 1, 0, count))
		insight.CostChecks = slices.Clone(a.Near.Checked)
	}
	return insight
}
