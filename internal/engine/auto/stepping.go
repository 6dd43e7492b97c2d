package auto

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
)

const (
	// A stage adds growthShare of the memory and growthBase more: little enough
	// that a run never goes far past its tolerance.
	growthShare, growthBase = 0.16, 15
	// stallGrowth enlarges the stage after one that gained nothing.
	stallGrowth = 1.4
	// Sampling limits the accuracy when its noise is above limitingShare of the
	// Hessian model's error.
	limitingShare = 0.3
)

// take moves the anchor along a step, and opens the next stage there.
func (a *auto) take(n newton) {
	length, share := span.Norm(n.step), 1.0
	limited := a.Radius > 0 && length > a.Radius
	if limited {
		share = a.Radius / length
	}
	// A step that is noisier than the anchor is wrong would mostly add noise.
	known := math.Max(a.Known*a.Known, length*length-n.noise*n.noise)
	if a.Steps > 0 && known < n.noise*n.noise {
		share = math.Min(share, math.Max(2*known/(known+n.noise*n.noise), 0.02))
	}
	a.Step, a.Pairs = span.Scaled(share, n.step), nil
	control := n.target
	if control == nil || share < 1 {
		control = a.basis.Expand(a.Step)[0]
		floats.Add(control, a.here.control)
		a.space.Clip(control)
	}
	a.before, a.here = a.here, anchor{control: control}
	a.predictObjective()
	a.GradientNorm = span.Norm(a.hessian.Apply(n.step))

	size, modelled, previous := a.space.Norm(control), a.ModelError*length, a.Error
	a.Error = floats.Norm([]float64{n.noise, modelled, n.doubt, (1 - share) * length, a.unstored()}, 2)
	a.ErrorEstimate, a.Known = relative(a.Error, size), a.Error
	if a.Steps > 0 {
		a.Known = math.Min(a.Error, 2*math.Sqrt(known)+share*length)
	}
	a.followScale(size)
	if !limited {
		a.resizeStage(n.noise > limitingShare*modelled, a.Steps > 0 && a.Error > previous)
	}
	a.followMetric()
	a.memory.Advance(a.Step, size, a.ModelError, a.samples()-a.Planned)
	a.Steps, a.ProbeRounds = a.Steps+1, 0
}

// followScale sizes the probes by the control, unless that vanishes beside the
// controls that single points would choose. A control that has vanished to
// rounding is final, although its relative error is not small.
func (a *auto) followScale(size float64) {
	// One point gives the order of magnitude.
	spread := a.space.Norm(a.before.gradients[0]) / a.hessian.Highest()
	if scale := math.Max(size, 1e-3*spread); scale > 0 {
		a.ProbeLength = relativeLength * scale
	}
	a.Largest = math.Max(a.Largest, size)
	a.Stationary = a.Error > 0 && size+a.Error < math.Max(1e-13*spread, 1e-40*a.Largest)
}

// unstored is the error that the part of the mean gradient which a capped basis
// could not hold may leave in the control.
func (a *auto) unstored() float64 { return a.Unstored / a.hessian.Lowest() }

func (a *auto) resizeStage(samplingLimits, stalled bool) {
	if samplingLimits {
		a.Planned = max(a.Planned+1, int(growthShare*float64(a.memory.Size()))+growthBase)
	}
	if stalled {
		a.Planned = int(stallGrowth * float64(a.Planned))
	}
	a.Planned = min(a.Planned, a.samples()/2)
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

// predictObjective carries the objective and its error along the step.
func (a *auto) predictObjective() {
	e, rise := a.Estimate, span.Dot(a.Step, a.hessian.Apply(a.Step))/2
	slopeNoise := rootMeanSquare(e.Scatter, func(x []float64) []float64 { return []float64{span.Dot(x, a.Step)} })
	a.Objective = e.Objective + span.Dot(e.Gradient, a.Step) + rise
	a.ObjectiveError = floats.Norm([]float64{e.ObjectiveError, slopeNoise, a.ModelError * rise}, 2)
}
