package auto

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/curvature"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
)

const (
	// A step is sampled unchecked after one with less drift than trustedDrift,
	// and the probes are made again after one with more than staleDrift.
	trustedDrift = 0.1
	staleDrift   = 0.2
	// keptSecants is the number of steps that calibrate the points' weights.
	keptSecants = 4
	// The points double, up to maxPoints, after two steps in a row on which they
	// missed the mean's change by more than missLimit.
	maxPoints = 64
	missLimit = 0.35
	// leastModelError is the most trust that the Hessian model ever gets.
	leastModelError = 0.15
	// maxConcave steps in a row along which the cost curves downwards end a run.
	maxConcave = 8
)

var errConcave = errors.New("the steps diverge: the cost keeps curving downwards, so it is not convex or its gradient has the wrong sign; `optimizer check` tests the gradient")

// verdict is what the checks make of a step.
type verdict struct {
	// shrink is 1, or the factor by which to shorten a step that is taken back.
	shrink float64
	// recruit is a point to add to the Hessian model, with its weight.
	recruit []float64
	weight  float64
}

// checkStepOnPoints looks at the step on the Hessian model's points alone, which
// shows where the cost is not quadratic. It returns 1, or the factor by which to
// shorten a step that did not lower the cost.
func (a *auto) checkStepOnPoints() (shrink float64, err error) {
	step := floats.SubTo(make([]float64, a.space.Size()), a.here.control, a.before.control)
	changes, dual := make([][]float64, len(a.Points)), make([]float64, len(step))
	a.space.Apply(dual, step)
	var rise, riseBound, rounding float64
	for i, weight := range a.hessian.Weights {
		changes[i] = floats.SubTo(make([]float64, len(step)), a.here.gradients[i], a.before.gradients[i])
		rise += weight * (a.here.costs[i] - a.before.costs[i] - floats.Dot(a.before.gradients[i], dual))
		riseBound += weight * floats.Dot(changes[i], dual)
		rounding += weight * 1e-9 * math.Abs(a.before.costs[i])
	}
	if a.Concave++; riseBound >= 0 || a.negligibleStep() {
		a.Concave = 0
	} else if a.Concave >= maxConcave {
		return 0, errConcave
	}
	// Convexity bounds the rise above the tangent, should the costs be inexact.
	rise = math.Min(rise, riseBound)
	if fall := -span.Dot(a.Estimate.Gradient, a.Step); rise > 0.9*fall+rounding && !a.negligibleStep() {
		return shortening(fall, rise), nil
	}
	length := span.Norm(a.Step)
	a.Changes = a.basis.Add(changes, slices.Repeat([]float64{imageShare * a.hessian.Lowest() * length}, len(changes)))
	a.Drift = 0
	if !a.negligibleStep() {
		a.Drift = a.hessian.Drift(a.Step, span.Combination(a.hessian.Weights, a.Changes))
	}
	return 1, nil
}

// negligibleStep is one so short that the solver's own errors may outweigh it:
// 1e-7 of the control, whose size the probes follow.
func (a *auto) negligibleStep() bool {
	return span.Norm(a.Step) <= 1e-7/relativeLength*a.ProbeLength
}

// shortening is the minimizer of the parabola with a slope and a rise, within limits.
func shortening(fall, rise float64) float64 { return min(max(fall/(2*rise), 0.1), 0.5) }

// checkStepOnMean compares the step with the change of the mean gradient, which
// shows where the points misjudge the mean Hessian, and calibrates them.
func (a *auto) checkStepOnMean(e fit.Estimate) (verdict, error) {
	v, length := verdict{shrink: 1}, span.Norm(a.Step)
	if length == 0 {
		a.ModelError = leastModelError
		return v, nil
	}
	secant := curvature.Secant{Changes: a.Changes, Mean: e.Change, Length: length, Noise: e.ChangeNoise, SlopeNoise: e.SlopeNoise}
	paired := len(a.Pairs) >= smallestStage
	if paired {
		if direct := a.hessian.Paired(a.Changes, a.Pairs, a.Step); direct.Noise < secant.Noise {
			secant = direct
		}
	}
	miss, noise := span.Norm(span.Sum(a.hessian.Solve(secant.Mean), -1, a.Step))/length, secant.Noise/length
	// The miss counts as far as it stands out from its noise.
	expected := math.Max(a.ModelError, miss-2*noise)
	belief := expected * expected / (expected*expected + noise*noise)
	a.ModelError = min(max(math.Sqrt(belief*(belief*miss*miss+noise*noise)), leastModelError), 3)

	if a.Misses++; a.hessian.Miss(secant) < missLimit*length+2*secant.Noise || a.negligibleStep() {
		a.Misses = 0
	}
	a.Secants = append(a.Secants[max(len(a.Secants)+1-keptSecants, 0):], secant)
	if err := a.hessian.Calibrate(a.Secants, a.recruitShares(e.Gradient)); err != nil {
		return v, err
	}
	if paired && len(a.Points) < maxPoints {
		v.recruit, v.weight = a.hessian.Recruit(secant, a.Pairs, a.Step)
	}
	// The mean slopes at the two ends give the change of a nearly quadratic cost.
	fall, rise := -span.Dot(a.Estimate.Gradient, a.Step), span.Dot(secant.Mean, a.Step)/2
	if rise-secant.SlopeNoise > fall && a.Drift < 1 && !a.negligibleStep() {
		v.shrink = shortening(fall, rise)
	}
	return v, nil
}

// accept keeps the step.
func (a *auto) accept(v verdict) {
	a.Radius *= 4
	a.before = anchor{}
	a.renewModel(v, a.Drift > staleDrift)
}

// undo goes back to the anchor before the step, and plans a shorter one.
func (a *auto) undo(v verdict) error {
	a.Radius = v.shrink * span.Norm(a.Step)
	a.here, a.before = a.before, anchor{}
	a.Undone, a.Objective, a.ObjectiveError = a.Undone+1, a.Estimate.Objective, a.Estimate.ObjectiveError
	a.ModelError, a.Drift = math.Max(a.ModelError, 1), 1
	a.Error = math.Max(a.Error, span.Norm(a.Step))
	a.ErrorEstimate, a.Known = relative(a.Error, a.space.Norm(a.here.control)), a.Error
	a.memory.Retreat()
	a.renewModel(v, false)
	return a.plan()
}

// renewModel replaces whatever a step showed to be wrong in the Hessian model.
func (a *auto) renewModel(v verdict, stale bool) {
	switch spent := stale || a.hessian.Room() == 0; {
	case v.recruit != nil:
		a.recruit(v.recruit, v.weight, spent)
	case a.Misses >= 2 && len(a.Points) < maxPoints:
		a.usePoints((len(a.Points) + 1) / 2 * 4)
	case spent:
		a.hessian.Forget()
	}
}
