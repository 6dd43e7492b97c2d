package verdict

import (
	"fmt"
	"math"

	"github.com/sglscv/sglscv/internal/engine/auto/estimate"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
)

// noticeable is a relative noise that is more than a solver's rounding.
const noticeable = 1e-11

// Stall says why more evaluations cannot help, or is empty. start is the norm of the first control.
func (j *Judge) Stall(r Review, start float64) string {
	p, n, s := j.problem, j.newton, j.strategy
	const patience = 6 // descents, each on another rule
	size, tolerance := p.Space().Norm(r.Target), p.Limits().Tolerance
	spread, _ := j.estimator.Spread()
	// The tails are opened only as far as a control of the usual length needs.
	zero := size+r.Total < 1e-13*max(p.Length, start) ||
		size+r.Sampling < 1e-13*min(spread, 1e3*j.estimator.Size()) && r.Total < p.Limits().Accuracy()*j.estimator.Size() && j.estimator.DrawnEnough()
	switch {
	case s.Stuck >= patience && s.Blocked || s.Meter.Refuses():
		return "The solver fails at every control that would cost less, so the answer lies at the edge of what it can solve. Bounds that keep the control where it works would let the run converge. It last said: " + p.Failure
	case r.Total > 0 && zero:
		return fmt.Sprintf("The best control is zero to within %.1g, so a relative error has no meaning.", size+r.Total)
	case r.Error <= tolerance && (!s.Explored || n.HoldsAll() || n.Resolves(n.Lowest()) || n.Null() > 0):
	case j.Mismatch > r.Total/2:
		return fmt.Sprintf("The gradient does not match the cost: by the cost's own values, the best control is at least %.1g of its size away from where the gradient vanishes. An adjoint that is solved loosely, or that lacks a term, does that; `optimizer check` tests it.", j.Mismatch/j.estimator.Size())
	case j.estimator.Exact() && j.estimator.Stages() > 1 && (r.Step.Length() <= 2*r.Bias || s.Stuck >= patience):
		if j.Noisy(r) {
			return "More evaluations would only repeat the same noise."
		}
		return "Rounding keeps the error from falling further."
	case r.Error <= tolerance || r.Error > tuning.HopelessError && j.estimator.Drawn() > tuning.HopelessDraws && s.Settled:
		return fmt.Sprintf("The control cannot be determined. Either the best control is about zero, or the cost is almost flat in some directions; its curvatures span a factor of %.0g. A stronger penalty on the control, or fewer entries, would make the problem well posed.", n.Highest()/n.Model.Lowest())
	case tolerance == 0:
	case j.estimator.TailsTooHeavy(max(0.7*r.Total, tolerance*size)):
		return fmt.Sprintf("The cost's tail is so heavy that values of y with a probability below %g change the control by more than the tolerance. The mean may even be infinite; truncating the laws with min and max would make it finite.", estimate.LightestTail)
	case r.Points > max(0.9*r.Total, tolerance*size) && tolerance*j.estimator.Size() > 2*r.Sampling:
		return "Integrating the risk on the most points that fit in memory leaves an error above the tolerance."
	}
	return ""
}

// Noisy reports that the solver's noise makes up most of a review's error.
func (j *Judge) Noisy(r Review) bool {
	p, s := j.problem, j.strategy
	// Noise that the tolerance or the Hessian model's error dwarfs limits nothing.
	if r.Error <= p.Limits().Tolerance || s.Meter.Noise.Gradient <= noticeable {
		return false
	}
	signs := span.Signs(p.Random(reduced.PointStream), p.Basis.Rank(), 1/math.Sqrt(float64(p.Space().Size())))
	noise := s.Meter.Noise.Gradient * s.Rule.Mean.GradientSize * span.Norm(j.newton.Solve(signs))
	// Four solves may show as little as a third of the noise, and the weights enlarge the residual.
	const leastSeen = 0.2
	_, residual := j.estimator.Spread()
	return j.estimator.Exact() && r.Bias > r.Total/2 || r.Sampling > r.Total/4 && noise > leastSeen*residual
}
