package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/curvature"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/spec"
)

const (
	// relativeLength of a finite difference is short for a cost that is not
	// quadratic, and long for a solver that is not exact.
	relativeLength = 1e-3
	// lengthTries bounds the search for the control's scale.
	lengthTries = 8
	// imageShare of the lowest curvature is the precision at which probes are stored.
	imageShare = 0.01
)

// probe is a finite difference of the points' gradients along a unit direction.
type probe struct {
	direction []float64
	length    float64
	// controls are its far end, and its near end if that is not the anchor.
	controls [][]float64
}

// probeCost is the most evaluations that a probe takes at one point.
func (a *auto) probeCost() int {
	if a.space.Bounded() {
		return 2
	}
	return 1
}

func (a *auto) layProbes() []probe {
	var probes []probe
	for i, vector := range a.basis.Expand(a.Probes...) {
		p := probe{direction: a.Probes[i], length: a.ProbeLength}
		if a.space.Bounded() {
			p.length, p.controls = a.probeWithinBounds(vector, p.length)
		} else {
			p.controls = [][]float64{floats.AddScaledTo(vector, a.here.control, p.length, vector)}
		}
		probes = append(probes, p)
	}
	return probes
}

// chooseProbes takes the unknown part of a step, and as many other directions
// as the batch has room for: those in which the next steps are likely to go.
func (a *auto) chooseProbes(step []float64, likely [][]float64) {
	width := max(a.batch(a.asked.limits)/len(a.Points), 1)
	width = min(width, max(a.budget.round/len(a.Points), 1), a.hessian.Room())
	known := slices.Clone(a.hessian.Directions())
	a.Probes = nil
	for candidates := [][]float64{step}; len(a.Probes) < width; candidates = likely {
		var best []float64
		for _, c := range candidates {
			if rest := span.Orthogonal(c, known); span.Norm(rest) > math.Max(span.Norm(best), 1e-13*span.Norm(c)) {
				best = rest
			}
		}
		if best == nil {
			return
		}
		best = span.Scaled(1/span.Norm(best), best)
		a.Probes, known = append(a.Probes, best), append(known, best)
	}
}

// firstLength guesses a probe's length before anything but the cost and its
// gradient has given the control a scale.
func (a *auto) firstLength() float64 {
	gradient := a.typicalGradient()
	length := math.Abs(a.Estimate.Objective) / gradient
	if spread := a.Estimate.ObjectiveError; spread > 1e-12*math.Abs(a.Estimate.Objective) {
		length = math.Min(length, 10*spread/gradient)
	}
	if length = math.Max(length/10, a.space.Norm(a.here.control)); length > 0 && !math.IsInf(length, 0) {
		return relativeLength * length
	}
	return relativeLength
}

func (a *auto) typicalGradient() float64 {
	largest := span.Norm(a.Estimate.Gradient)
	for _, gradient := range a.here.gradients {
		largest = math.Max(largest, a.space.Norm(gradient))
	}
	return largest
}

func (a *auto) learnProbes(answers [][]spec.Evaluation) error {
	var directions, images [][]float64
	var tolerances []float64
	for _, p := range a.asked.probes {
		far, _ := split(answers[0])
		near := a.here.gradients[len(a.Points)-len(far):]
		if len(p.controls) > 1 {
			near, _ = split(answers[1])
		}
		answers = answers[len(p.controls):]
		for i, image := range far {
			floats.Scale(1/p.length, floats.SubTo(image, image, near[i]))
			tolerance := imageShare * a.hessian.Lowest()
			if !a.hessian.Settled() {
				tolerance = 0
			}
			tolerances = append(tolerances, tolerance)
		}
		directions, images = append(directions, p.direction), append(images, far...)
	}
	a.ProbeRounds++
	if a.Steps == 0 && len(a.hessian.Directions()) == 0 {
		if retry, err := a.checkLength(images[:len(a.Points)]); retry || err != nil {
			return err
		}
	}
	var err error
	if coordinates := a.basis.Add(images, tolerances); a.Newcomer > 0 {
		err = a.hessian.LearnPoint(a.Newcomer, coordinates)
	} else {
		err = a.hessian.Learn(directions, coordinates)
	}
	if a.Newcomer = 0; err != nil {
		return err
	}
	return a.plan()
}

// checkLength corrects the first guess of a probe's length, and reports whether
// that guess was too poor to use.
func (a *auto) checkLength(images [][]float64) (retry bool, err error) {
	steepest := 0.0
	for _, image := range images {
		steepest = math.Max(steepest, a.space.Norm(image))
	}
	used := a.ProbeLength
	if steepest == 0 {
		if a.ProbeLength *= 1e6; a.ProbeRounds >= lengthTries {
			return false, curvature.ErrFlat
		}
		return true, nil
	}
	if scale := math.Max(a.typicalGradient()/steepest, a.space.Norm(a.here.control)); scale > 0 {
		a.ProbeLength = relativeLength * scale
	}
	return a.ProbeRounds < lengthTries && (used > 30*a.ProbeLength || used < 1e-4*a.ProbeLength), nil
}
