package estimate

import (
	"fmt"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
)

// Unfit is a reason not to go on with the levels as they are.
type Unfit struct {
	Reason string
	// All says that a finer base would do no better.
	All bool
}

func (u Unfit) Error() string { return u.Reason }

// judgeSaving compares a difference with the base. Where it varies as much for its work,
// the finer level alone would do as well.
func (e *Estimator) judgeSaving(t *term) error {
	levels, base, s := e.problem.Levels, e.cost(), t.outputs[0]
	if base.Distrusted && !base.risk.IsMean() {
		return Unfit{"the coarsest level is too rough in y to carry a risk", true}
	}
	if t.Drift >= tuning.MostDrift {
		return Unfit{"steps with the coarsest level's curvature do not converge", t.Coarser != e.problem.Base}
	}
	allowed := e.problem.Limits().Accuracy() * e.Size()
	noise := e.estimate(t, s).Noise
	if noise < allowed/2 {
		return nil
	}
	draws, plain := float64(s.memory.Size()), variance(s.here(), s.Sketch).Gradient
	own, whole := min(noise*noise*draws, plain), base.Quality.VarianceRatio*base.Quality.HeldOut.Gradient
	// A level with a noise of its own, as a loose solver has, leaves it in the difference, although
	// the base's fit shows a smooth cost. It then falls only at the rate of plain sampling.
	fitted := max(s.Quality.VarianceRatio, plain/own)
	rough := draws > tuning.RoughDraws && fitted < tuning.Explained && base.Quality.VarianceRatio > tuning.RoughRatio*fitted && s.risk.IsMean() &&
		e.work(t)*draws*square(noise/allowed) > tuning.RoughWork
	if own*e.work(t) > tuning.UnrelatedShare*whole || rough {
		return Unfit{fmt.Sprintf("levels %d and %d differ too much, or too roughly, to save work", levels[t.Level].Index, levels[t.Coarser].Index), t.Coarser != e.problem.Base}
	}
	return nil
}

// Finest describes the finest term so far: its mean and the noise that a first stage would
// have left in it, as changes of control, and its drift.
func (e *Estimator) Finest() (size, firstNoise, drift float64) {
	t := e.terms[len(e.terms)-1]
	own := e.estimate(t, t.outputs[0])
	// The noise falls no faster than the square of the draws.
	return span.Norm(e.metric.Whiten(own.Gradient)[0]), own.Noise * square(math.Max(float64(t.Drawn)/tuning.FirstStage, 1)), t.Drift
}

// Differences are the mean gradients of the terms after the base, from the finest, with their noise.
func (e *Estimator) Differences() (gradients [][]float64, noises []float64) {
	for _, t := range slices.Backward(e.terms[1:]) {
		own := e.estimate(t, t.outputs[0])
		gradients, noises = append(gradients, own.Gradient), append(noises, own.Noise)
	}
	return gradients, noises
}
