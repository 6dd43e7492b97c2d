package estimate

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/spec"
)

// SmallestStage is the fewest draws that can show their own spread.
const SmallestStage = 4

var (
	// ErrBudget says that no stage fits in the budget.
	ErrBudget = errors.New("no stage fits in the budget")
	// ErrUnsolved says that too few draws of a stage were solved, and that it should go on.
	ErrUnsolved = errors.New("too few draws were solved")
)

// takesCensus reports that y has so few values that a stage evaluates them all.
func (e *Estimator) takesCensus() bool {
	rows := e.cost().domain.Rows()
	return rows > 0 && rows <= max(tuning.CensusRows, e.base().Drawn) && rows <= e.storable()/2 && !e.Repeats && e.problem.Base == 0
}

// Exact reports that the estimate is from all the values of y.
func (e *Estimator) Exact() bool { return e.cost().exact() }

// Sample draws a stage of each term that the plan gives any draws, and learns from them.
// The plan may have none, if draws were made ahead.
func (e *Estimator) Sample(plan Plan) error {
	for left := slices.Clone(plan.counts); slices.Max(left) > 0; {
		round := e.problem.NewRound()
		var complete []func()
		for k, t := range e.terms {
			count := min(left[k], roundUp(e.problem.InFlight(t.Level), e.problem.Batch()))
			if count == 0 {
				continue
			}
			measure, draws := e.measure(t), []fit.Draw(nil)
			if plan.census {
				draws = e.cost().domain.Census()[plan.counts[k]-left[k]:][:count]
			} else {
				draws = t.sampler.Draws(measure, t.Drawn, count)
			}
			round.Then(e.request(round, t, e.Centre, draws, measure.Prior))
			if left[k] -= count; left[k] == 0 {
				complete = append(complete, func() { t.outputs[0].memory.Prepare(draws) })
			}
		}
		// The factor of a fit's design needs no gradient.
		round.Meanwhile = func() {
			for _, prepare := range complete {
				prepare()
			}
		}
		if !round.Solve() {
			return ErrBudget
		}
	}
	for k, t := range e.terms {
		if plan.census {
			t.Unfitted = plan.counts[k]
		}
		if plan.counts[k] > 0 || plan.ahead && t.isBase() {
			if err := e.finishStage(t, plan.census); err != nil {
				return err
			}
		}
	}
	if e.Ready() {
		e.setGauge(e.Of(0).Scatter)
	}
	return nil
}

// Fill adds draws of the base at a control to a round that has idle slots. The function that it
// returns stores them, and is for when the round is solved and that control is the centre.
func (e *Estimator) Fill(round *reduced.Round, at reduced.Control, count int) (store func()) {
	if e.takesCensus() {
		return func() {}
	}
	t := e.base()
	measure := e.measure(t)
	return e.request(round, t, at, t.sampler.Draws(measure, t.Drawn, count), measure.Prior)
}

// Unsolved is the share of the base's unfitted draws on which the solver failed, beyond what is usual.
func (e *Estimator) Unsolved() float64 {
	fresh := e.cost().memory.Latest(e.base().Unfitted)
	return 1 - float64(len(fresh.Solved().Draws))/float64(len(fresh.Draws))/e.Failures.success()
}

// finishStage lets a term's new draws judge its last fits, and then join the next.
func (e *Estimator) finishStage(t *term, exact bool) error {
	fresh := t.outputs[0].memory.Latest(t.Unfitted)
	solved := fresh.Solved()
	const patience = 1000 // draws that must all fail
	switch magnitude := span.RootMeanSquare(solved.Gradients); {
	case len(solved.Draws) < len(fresh.Draws) && e.problem.Base > 0:
		// Levels fail on different y, so their terms would not add up to any one law.
		return Unfit{fmt.Sprintf("the solver failed on a level (%s)", e.problem.Failure), true}
	case len(solved.Draws) < min(SmallestStage, len(fresh.Draws)) && !exact && len(fresh.Draws) < patience:
		return ErrUnsolved
	case len(solved.Draws) == 0:
		return fmt.Errorf("the solver failed for all of %d values of y in a row: %s", len(fresh.Draws), e.problem.Failure)
	case !spec.Finite(magnitude * magnitude):
		return fmt.Errorf("the gradients are too large to average: the cost is about %g", solved.Costs[0])
	}
	e.followMetric()
	if last := len(t.Witnesses) - 1; last < 0 || t.Witnesses[last].Distance > 0 {
		t.Witnesses = append(t.Witnesses, witness{})
	}
	t.Witnesses[len(t.Witnesses)-1].add(t.Unfitted, t.Fair)
	for i, s := range t.outputs {
		e.problem.Poll()
		own, sketch := s.memory.Latest(t.Unfitted), e.sketch(s)
		guess := own.Solved().Mean()
		if s.surrogate != nil {
			guess = s.surrogate.Mean()
		}
		lengths := e.certify(t, s, own, exact, sketch)
		if i == 0 {
			e.aim(t, own, lengths, exact, sketch)
		}
		e.refit(t, s, sketch, guess)
		e.guide(t, s, sketch)
	}
	t.Stages, t.Unfitted, t.Fair = t.Stages+1, 0, 0
	if t.Stages == 1 && !t.isBase() {
		// A difference is about proportional to the control.
		t.Drift = min(2*span.RootMeanSquare(e.metric.Whiten(solved.Gradients...))/e.Size(), 1)
	}
	e.setGauge(e.estimate(t, t.outputs[0]).Scatter)
	e.judgeMove(t)
	if t.isBase() {
		return e.checkFinite()
	}
	return e.judgeSaving(t)
}

// aim chooses where the next draws go, from the cost's stage.
func (e *Estimator) aim(t *term, fresh fit.Sample, lengths []float64, exact bool, sketch span.Sketch) {
	keep := tuning.FocusMemory
	if t.Stages == 0 {
		keep /= 2
	}
	least := tuning.FocusGain
	if e.Bent && !e.Explains() {
		least = tuning.RoughGain
	}
	t.Focus.Learn(t.outputs[0].domain, fresh.Draws, lengths, keep, least)
	t.Extreme = max(largest(fresh.Draws, lengths), keep*t.Extreme)
	if t.isBase() {
		e.tallyFailures(fresh, exact, sketch)
		e.widenTails(sketch)
	}
}

// sketch measures a series' errors of the gradient as changes of control.
func (e *Estimator) sketch(s *series) span.Sketch {
	var typical [][]float64
	if batches := s.Pool.Batches; batches != nil {
		typical = batches[len(batches)-1].Scatter
	}
	return span.NewSketch(e.metric.Whiten, e.problem.Basis.Rank(), tuning.SketchWidth, typical, e.problem.Random(reduced.CheckStream))
}

// mostTerms is the number of polynomials that fit in the memory.
func (e *Estimator) mostTerms() int {
	return int(min(tuning.MaxTerms, math.Sqrt(e.share()/16)))
}

// share is each series' part of the memory for its coordinates, and for its fit.
func (e *Estimator) share() float64 {
	return e.problem.Memory.Bytes / 8 / float64(len(e.problem.Levels)*len(e.risks))
}

// storable is the number of draws whose coordinates fit.
func (e *Estimator) storable() int {
	const overhead, fewest = 12, 48
	each := 8 * float64(e.problem.Basis.Rank()+e.problem.Joint.Len()+overhead)
	return int(min(max(e.share()/each, fewest), math.MaxInt32))
}

// keptDraws is the size of a fit's memory. Older draws still count in the
// certificate, so that a long run's own time grows only linearly.
func (e *Estimator) keptDraws(t *term) int {
	wanted := float64(max(tuning.MaxMemory, 2*t.Unfitted))
	if rarest := e.problem.Limits().Rarest; rarest > 0 {
		wanted = max(wanted, 2*witnessFactor/tuning.PriorShare/rarest)
	}
	return int(min(wanted, float64(e.storable())))
}
