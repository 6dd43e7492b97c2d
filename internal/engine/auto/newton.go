package auto

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
)

var (
	growth       = 0.17
	growBase     = 20.0
	innerShare   = 0.1
	noiseShare   = 0.3
	limitedShare = 0.3
)

const maxProbeRounds = 60

// newton is the minimizer of the quadratic model at the anchor.
type newton struct {
	step []float64
	// scatter are the changes of the step under random errors of the gradient.
	scatter [][]float64
	// noise is the step's error from sampling, and doubt that from directions
	// not yet probed.
	noise, doubt float64
	// target is the control that the step leads to, where bounds made it known.
	target []float64
}

func (a *auto) solve() newton {
	var n newton
	for _, e := range a.Estimate.Scatter {
		n.scatter = append(n.scatter, a.hessian.SolveFlattest(e))
	}
	if a.FitScatter > 0 {
		n.noise = a.Estimate.Noise * rootMeanSquare(n.scatter, identity) / a.FitScatter
	}
	if a.space.Bounded() {
		a.solveWithinBounds(&n)
	} else {
		n.step = span.Scaled(-1, a.hessian.Solve(a.Estimate.Gradient))
	}
	n.doubt = a.hessian.Doubt() * span.Norm(a.hessian.Unknown(n.step))
	return n
}

func identity(x []float64) []float64 { return x }

// plan probes until the Newton step is known about as well as the gradient and
// the Hessian model allow, and then takes it.
func (a *auto) plan() error {
	if len(a.hessian.Directions()) == 0 {
		if a.ProbeLength == 0 {
			a.ProbeLength = a.firstLength()
		}
		a.chooseFirstProbes()
		if a.Stationary = len(a.Probes) == 0; a.Stationary {
			a.ErrorEstimate = 0
		}
		return nil
	}
	n := a.solve()
	length := span.Norm(n.step)
	if math.IsNaN(length) || math.IsInf(length, 0) {
		return fmt.Errorf("the Newton step is not finite: the lowest curvature found is %g, so the cost may not be strongly convex", a.hessian.Lowest())
	}
	a.Probes = nil
	cost := len(a.Points)
	if a.space.Bounded() {
		cost *= 2
	}
	noise := n.noise * a.hessian.Lowest() / a.hessian.Typical()
	if n.doubt > math.Max(innerShare*length, noiseShare*noise) && a.ProbeRounds < maxProbeRounds && a.asked.left >= cost {
		a.chooseProbes(n.step, n.scatter)
	}
	if len(a.Probes) == 0 {
		a.take(n)
	}
	return nil
}

// chooseFirstProbes starts from the gradient, or from its noise if it is zero.
func (a *auto) chooseFirstProbes() {
	candidates := append([][]float64{a.Estimate.Gradient}, a.Estimate.Scatter...)
	if a.space.Bounded() {
		candidates = a.withoutPinned(candidates)
	}
	for a.Probes = nil; len(a.Probes) == 0 && len(candidates) > 0; candidates = candidates[1:] {
		a.chooseProbes(candidates[0], candidates[1:])
	}
}

// take moves the anchor along a step, and opens the next stage there.
func (a *auto) take(n newton) {
	length, share := span.Norm(n.step), 1.0
	if a.Radius > 0 && length > a.Radius {
		share = a.Radius / length
	}
	a.Step = span.Scaled(share, n.step)
	control := n.target
	if control == nil || share < 1 {
		control = a.basis.Expand(a.Step)[0]
		floats.Add(control, a.here.control)
		a.space.Clip(control)
	}
	a.before, a.here = a.here, anchor{control: control}
	a.Objective = a.Estimate.Objective + span.Dot(a.Estimate.Gradient, a.Step) + span.Dot(a.Step, a.hessian.Apply(a.Step))/2

	size, modelled := a.space.Norm(control), a.ModelError*length
	a.ErrorEstimate = relative(floats.Norm([]float64{n.noise, modelled, n.doubt}, 2)+(1-share)*length, size)
	if size > 0 {
		a.ProbeLength = relativeLength * size
	}
	if n.noise > limitedShare*modelled && share == 1 {
		a.Planned = max(a.Planned+1, int(growth*float64(a.memory.Size())+growBase))
	}
	a.followMetric()
	a.memory.Advance(a.Step, a.ModelError)
	a.Steps, a.ProbeRounds = a.Steps+1, 0
}

// followMetric converts what the fit measured to the Hessian model as it is now.
func (a *auto) followMetric() {
	scatter := rootMeanSquare(a.Estimate.Scatter, a.hessian.SolveFlattest)
	if factor := scatter / a.FitScatter; factor > 0 && !math.IsInf(factor, 0) {
		a.memory.Rescale(factor)
		a.Estimate.Noise, a.Estimate.Residual, a.FitScatter = factor*a.Estimate.Noise, factor*a.Estimate.Residual, scatter
	}
}

// relative is an error over a size, kept finite and never below rounding.
func relative(err, size float64) float64 {
	if err == 0 {
		return 0
	}
	return min(max(err/size, 1e-15), 1e3)
}
