package auto

import (
	"errors"
	"fmt"

	"github.com/sglscv/sglscv/internal/engine/auto/estimate"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/engine/auto/verdict"
	"github.com/sglscv/sglscv/internal/engine/mesherror"
	"github.com/sglscv/sglscv/internal/engine/method"
)

// goal is the relative error at which the level Top is done. The next one joins
// when it can stay where it starts: at an error that its drift, at most half of
// this one's, makes a small part of the tolerance. As in full multigrid, an error
// below its own correction, about a quarter of this one's, would gain nothing.
func (a *auto) goal() float64 {
	p := a.problem
	tolerance := p.Limits().Accuracy()
	switch p.Top {
	case 0:
		return p.Limits().Tolerance
	case p.Base:
		return max(tolerance, tuning.RoughError)
	}
	correction, _, drift := a.estimator.Finest()
	return max(tolerance, min(max(tolerance/4/drift, correction/4/a.estimator.Size()), tuning.RoughError))
}

func (a *auto) readyForFinerLevel(r verdict.Review) bool {
	return a.problem.Top > 0 && a.strategy.Settled && r.Error <= a.goal()
}

// join moves to the end of the step, and adds the next finer level.
func (a *auto) join(r verdict.Review) error {
	p, level := a.problem, a.problem.Top-1
	if a.worthMoving(r) || r.Step.Length() > a.goal()*a.estimator.Size() {
		if err := a.move(r); err != nil || !a.strategy.Settled {
			return err
		}
	}
	if rows := p.Joint.Scenarios(); p.Joint.Len() == 0 || rows != nil && len(rows.Coordinates) == p.Joint.Len() && len(rows.Rows) <= tuning.CensusRows {
		return estimate.Unfit{Reason: "y has so few values that all are evaluated", All: true}
	}
	// If the finest difference so far would have met the tolerance with its first stage, all finer ones
	// can be one term, which spares a level's solves. Together they are about a third of it.
	if correction, noise, drift := a.estimator.Finest(); level == 1 && p.Top < p.Base && max(noise, drift*correction) < p.Limits().Tolerance*a.estimator.Size() {
		level = 0
	}
	first := p.Top == p.Base
	if first {
		p.Carry = a.newton.LowRank()
	}
	if err := a.estimator.Join(level); err != nil {
		return err
	}
	a.newton.Release()
	if first || level == 0 {
		// For a few solves, that shows a base which is too coarse before more work builds on it.
		return a.judge.CompareLevels(r)
	}
	return nil
}

func droppedNote(reason string) string {
	return fmt.Sprintf("The cheaper levels were dropped, since %s. The run went on with the problem as stated alone.", reason)
}

// survive answers an error on the levels by starting again without the base, or else without all cheaper
// levels. The answer so far stays until there is a better one.
func (a *auto) survive(err error) error {
	p := a.problem
	if err == nil || p.Base == 0 {
		return err
	}
	unfit, known := errors.AsType[estimate.Unfit](err)
	if !known {
		unfit = estimate.Unfit{Reason: "on the coarsest level " + err.Error(), All: true}
	}
	base, note := 0, droppedNote(unfit.Reason)
	if !unfit.All && p.MayRaiseBase() {
		base, note = p.Base-1, fmt.Sprintf("Level %d was dropped, since %s.", p.Levels[p.Base].Index, unfit.Reason)
	}
	// Many shares go by the solves so far, and those were cheaper ones.
	a.Notes, p.Failure, p.Spent = append(a.Notes, note), "", 0
	a.best.distrust()
	return a.begin(a.best.Start, p.Scales, base)
}

// meshError extrapolates the two finest differences.
func (a *auto) meshError() *method.MeshError {
	p, centre, levels := a.problem, a.estimator.Centre, a.estimator.Levels()
	whole := a.estimator.Of(0).Gradient
	answer := a.newton.Step(centre, whole)
	gradients, noises := a.estimator.Differences()
	var differences []mesherror.Difference
	for k, gradient := range gradients[:min(len(gradients), 2)] {
		without := a.newton.Step(centre, span.Sum(whole, -1, gradient))
		differences = append(differences, mesherror.Difference{
			Width: p.Levels[levels[len(levels)-2-k]].Width,
			Size:  span.Norm(span.Sum(without.Coordinates, -1, answer.Coordinates)) / a.estimator.Size(),
			Noise: noises[k] / a.estimator.Size(),
		})
	}
	return mesherror.Extrapolate(differences, mesherror.Kinked(p.Levels, a.newton.Target(answer, 1)))
}
