package auto

import (
	"fmt"
	"math"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/spec"
)

const (
	// Probing ends when unknown directions leave less doubt than a share of the
	// step's length or of its noise.
	lengthShare    = 0.1
	noiseShare     = 0.3
	maxProbeRounds = 60
)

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
	if a.Newcomer > 0 {
		return nil
	}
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
	if !spec.Finite(length) {
		return fmt.Errorf("the Newton step is not finite: the lowest curvature found is %g, so the cost may not be strongly convex", a.hessian.Lowest())
	}
	a.Probes = nil
	cost := len(a.Points) * a.probeCost()
	// The noise is a cautious figure, which must not excuse a rough step.
	noise := n.noise * a.hessian.Lowest() / a.hessian.Typical()
	if n.doubt > math.Max(lengthShare*length, noiseShare*noise) && a.ProbeRounds < maxProbeRounds && a.asked.left >= cost {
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
