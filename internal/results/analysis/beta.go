package analysis

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/results/evaluate"
	"github.com/sglscv/sglscv/internal/results/format"
	"github.com/sglscv/sglscv/internal/spec"
)

// Along one direction with the misfit's curvature λ, the best control is the
// share λ/(λ+β) of the one that would remove the misfit. The penalty is then a
// small part of the cost both where β ≫ λ and where β ≪ λ.
const (
	// usefulShare is β/λ in a suggested β.
	// The control then does nearly all that it can, and the problem is well conditioned.
	usefulShare = 1e-2
	// idleCurvature is the λ/β below which the control removes under a tenth of what it could.
	idleCurvature = 0.05
	// negligibleShare is a penalty so small that β is worth a remark even without a test.
	negligibleShare = 1e-4
	// Below these β/λ, sampling noise swamps the penalty, and then rounding does.
	hopelessRatio, invisibleRatio = 1e-6, 1e-12
	// fewEntries are usually all felt by the state, and so need no penalty.
	fewEntries = 50
	// hopelessError is an estimated error at which a run has hardly a correct digit.
	hopelessError = 0.1
	// patientEvaluations is when a run with a sensible β has long had a few digits.
	patientEvaluations = 2000
)

// powerOfTen rounds a suggestion, which is good to no more than that.
func powerOfTen(x float64) string {
	return format.Number(math.Pow(10, math.Round(math.Log10(x))), 1)
}

// penaltyShare is β/2 ‖u‖² over the misfit, or NaN if there is no such β or misfit.
func penaltyShare(d spec.Description, state engine.Progress) float64 {
	penalty, known := evaluate.Penalty(d, state.Control)
	if misfit := state.Objective - penalty; known && d.Annotations.Penalty.Beta > 0 && misfit > 0 {
		return d.Annotations.Penalty.Beta / 2 * hilbert.New(d).Dot(state.Control, state.Control) / misfit
	}
	return math.NaN()
}

// BetaWatch tells from a run's progress whether β is too small. The zero BetaWatch is ready.
type BetaWatch struct {
	// curvature is λ, or 0 until it is known.
	curvature float64
}

// Observe takes the run's figures in order. The first that are known give λ: a
// sum of squares m with the gradient G has a curvature of at least ‖G‖² / 2m.
func (w *BetaWatch) Observe(gradientNorm, objective float64) {
	if curvature := gradientNorm * gradientNorm / (2 * objective); w.curvature == 0 && curvature > 0 && spec.Finite(curvature) {
		w.curvature = curvature
	}
}

// Advice is empty unless the run is getting nowhere for want of a penalty, or
// has converged with one that rounding would hide.
func (w BetaWatch) Advice(d spec.Description, state engine.Progress, converged bool) string {
	p := d.Annotations.Penalty
	if p == nil || p.Beta == 0 {
		return ""
	}
	effect := "very different controls cost almost the same, and the run cannot tell which is best"
	switch ratio := p.Beta / w.curvature; {
	case ratio < hopelessRatio && state.Evaluations >= patientEvaluations && state.ErrorEstimate > hopelessError:
	case ratio < invisibleRatio && converged && d.Size > fewEntries:
		effect = "very different controls cost almost the same, and this one's details may be arbitrary"
	default:
		return ""
	}
	return fmt.Sprintf("beta = %s is probably too small: it is %s of the misfit's curvature, so %s. Try beta = %s.",
		format.Number(p.Beta, 3), format.Number(p.Beta/w.curvature, 1), effect, powerOfTen(usefulShare*w.curvature))
}

func (a *analyst) judgeBeta(ctx context.Context, maySolve bool) {
	r := a.result
	var watch BetaWatch
	for _, record := range r.History {
		watch.Observe(record.GradientNorm, record.Objective)
	}
	if advice := watch.Advice(r.Description, r.Progress, r.Status == engine.Converged); advice != "" {
		a.Notes = append(a.Notes, advice)
		return
	}
	if r.Status == engine.Converged && !slices.ContainsFunc(r.Control, func(u float64) bool { return u != 0 }) {
		a.Idle = true
		a.note("The best control is 0 everywhere: within its bounds, no use of it pays. Check its sign, its bounds and its price.")
		return
	}
	share := penaltyShare(r.Description, r.Progress)
	if !(share > 0 && share < usefulShare) || r.Status == engine.Failed || r.Status == engine.Interrupted || r.ErrorEstimate > hopelessError {
		return
	}
	// At the optimum the misfit m has the gradient −βu. A sum of squares then
	// has a curvature of at least ‖βu‖² / 2m along u.
	beta := r.Description.Annotations.Penalty.Beta
	least := beta * share
	curvature := math.NaN()
	if maySolve && a.gradientsLeft() >= 2 {
		curvature = a.curvature(ctx) - beta
	}
	// Below this, the difference of two gradients is rounding.
	if curvature > 1e-6*beta {
		least = max(least, curvature)
	}
	improvement, _ := r.Improvement()
	switch helped := improvement > r.Objective || len(r.CostBefore) > 0 && stat.Mean(r.CostBefore, nil) > 2*r.Objective; {
	case curvature < idleCurvature*beta:
		a.Idle = true
		a.note("The control changes almost nothing: it lowers the cost by %s of itself, because beta = %s makes it too dear. Try beta = %s.",
			format.Number(share, 1), format.Number(beta, 3), powerOfTen(usefulShare*least))
	case math.IsNaN(curvature) && share < negligibleShare && !helped:
		a.note("The penalty is only %s of the misfit. If the control changes almost nothing, beta = %s makes it too dear: try beta = %s.",
			format.Number(share, 1), format.Number(beta, 3), powerOfTen(usefulShare*least))
	}
}

// curvature is the cost's secant curvature from the least control to the run's,
// at the mean y. It is NaN if that cannot be had.
func (a *analyst) curvature(ctx context.Context) float64 {
	d, u := a.result.Description, a.result.Control
	space, least := hilbert.New(d), make([]float64, len(u))
	if space.Bounded() {
		space.Clip(least)
	}
	y, err := evaluate.MeanY(d)
	if err != nil || d.ValuesOnly {
		return math.NaN()
	}
	step, slopes := floats.SubTo(make([]float64, len(u)), u, least), [2]float64{}
	for k, control := range [][]float64{least, u} {
		a.Solves.Gradients++
		answers, err := a.oracle.Evaluate(ctx, control, [][]float64{y})
		if err != nil {
			return math.NaN()
		}
		slopes[k] = space.Dot(answers[0].Gradient, step)
		if d.PartialDerivatives {
			slopes[k] = floats.Dot(answers[0].Gradient, step)
		}
	}
	return (slopes[1] - slopes[0]) / space.Dot(step, step)
}
