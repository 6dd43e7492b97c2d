package auto

import (
	"errors"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/certificate"
	"github.com/sglscv/sglscv/internal/engine/auto/estimate"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/scale"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/engine/auto/verdict"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/spec"
)

// Iterate implements method.Iterator.
func (a *auto) Iterate(solver method.Solver) (err error) {
	a.problem.Use(solver)
	defer a.problem.Use(nil)
	a.strategy.Rule.TakeAnswers(nil)
	next := a.estimator.Plan
	if !a.Opened {
		// Idle slots may draw the next stage, here and in each iteration.
		err, next = a.open(), a.estimator.PlanAhead
	}
	for ; err == nil && a.Opened; next = a.estimator.PlanAhead {
		plan := next(a.needs())
		if plan.Empty() {
			break
		}
		err = a.iterate(plan)
	}
	return a.survive(err)
}

// iterate is the loop's body in docs/auto.md.
func (a *auto) iterate(plan estimate.Plan) error {
	if sampled, err := a.sample(plan); !sampled {
		return err
	}
	r := a.review()
	if a.strategy.Settled {
		var moved bool
		var err error
		if r, moved, err = a.check(r); moved || err != nil {
			return err
		}
	}
	c := a.candidate(r)
	a.keepBest(r, c)
	a.outgrow()
	switch {
	case a.done():
		a.measureGain(c)
	case a.best.Losses >= tuning.MostLosses:
		a.retreat(a.best.Control)
	case a.readyForFinerLevel(r):
		return a.join(r)
	case a.wantsBreaks(r):
		a.estimator.FindBreaks(a.strategy.Meter.Noise.Cost)
	case a.worthMoving(r):
		return a.move(r)
	}
	return nil
}

// open finds the scales, and descends on the medians of y.
func (a *auto) open() error {
	p := a.problem
	_, boxed := scale.OfBounds(p.Description)
	if p.FindsScales() && !a.Probed && !boxed && p.Left(p.Base) >= tuning.ProbingBudget {
		a.rescale(tuning.UnitSpread)
	}
	// A centre that is settled already has its first stage drawn beside the medians.
	a.strategy.Settled = a.hurries()
	point, answer, err := a.strategy.Solvable()
	if point == nil {
		return err
	}
	if p.Length == 0 && a.estimator.Centre.Norm == 0 && kernel.Largest(answer.Outcomes[0].Gradient) == 0 {
		// At a stationary 0 nothing else gives a length.
		_, p.Length = scale.Find(p, a.estimator.Centre, [][]float64{point}, math.Inf(1))
	}
	a.Opened = true
	trials := min(max(tuning.FirstTrials, p.Left(p.Base)/10), tuning.MaxOpening)
	if a.strategy.Settled {
		trials = 0
	}
	if err := a.strategy.Open(point, answer, trials, a.fewestPairs()+max(a.fewestPairs(), estimate.SmallestStage)); err != nil {
		return err
	}
	// A descent in poor scales is worth making again.
	if !a.Probed && a.mayRescale() && a.rescale(tuning.UnitSpread*tuning.UnitSpread) {
		a.Opened = false
	}
	return nil
}

// hurries reports that rounds are dearer than solves, so that a stage and its Newton step beat the opening's
// many rounds. That is so if the budget is no limit, or if each round would be made up to a wide batch.
func (a *auto) hurries() bool {
	p := a.problem
	return p.Batch() >= tuning.WideBatch && p.Left(p.Base) > tuning.HurriedBudget || p.BatchIsGiven() && p.Batch() >= tuning.FewDirections && p.Fills()
}

func (a *auto) mayRescale() bool {
	p := a.problem
	return p.FindsScales() && p.Top == p.Base && p.Left(p.Base) >= tuning.RescalingBudget
}

// rescale changes the scales if the entries' sizes at the centre differ by over a factor, and reports whether it did.
func (a *auto) rescale(spread float64) bool {
	p, centre := a.problem, a.estimator.Centre
	scales, length := scale.Find(p, centre, fit.Points(a.estimator.Draws(scale.Points)), spread)
	changed := !slices.Equal(scales, p.Scales)
	if a.Probed = true; changed {
		u := p.Stated(centre.Entries)
		p.Reset(scales, p.Base)
		p.Length = length
		a.strategy.Forget(p.From(u))
	} else if !a.Opened {
		p.Length = length
	}
	return changed
}

// needs are those of the next stage.
func (a *auto) needs() estimate.Needs {
	needs, s := a.Needs, a.strategy
	needs.Reserve = a.pairs()
	if s.Settled {
		needs.Reserve += max(2*len(s.Rule.Points), estimate.SmallestStage)
	} else {
		needs.Least = tuning.DrawsPerPoint * s.RuleSize
	}
	return needs
}

// reserve is the number of solves that a move must leave, for the stage that judges it.
func (a *auto) reserve() int {
	return a.pairs() + max(a.fewestPairs(), a.problem.Spent/tuning.JudgingShare)
}

// sample draws a stage at the centre, and reports whether that gave a new estimate.
func (a *auto) sample(plan estimate.Plan) (bool, error) {
	err := a.estimator.Sample(plan)
	if errors.Is(err, estimate.ErrUnsolved) && a.strategy.Previous != nil && a.estimator.Unsolved() > 0.75 {
		// Far more y fail here than at the last centre, so the move is to blame.
		a.retreat(a.strategy.Previous)
	}
	if errors.Is(err, estimate.ErrUnsolved) || errors.Is(err, estimate.ErrBudget) {
		return false, nil
	}
	return err == nil && a.estimator.Ready(), err
}

// review returns Newton's step with its errors. Curvature is measured only once it holds over
// such a step, or once the step may be the last.
func (a *auto) review() verdict.Review {
	s := a.strategy
	if !s.Settled {
		r := a.judge.Refresh()
		a.Idle++
		// A centre that several stages have found no reason to move is as near as descents get.
		if s.Settled = r.Step.Length() == 0 || a.Idle > tuning.IdleStages || a.problem.RelativeError(math.Hypot(r.Sampling, r.Step.Length()), r.Target, r.Typical) < a.goal() && r.Sampling > r.Step.Length()/100; !s.Settled {
			return r
		}
	}
	return a.judge.Tighten(a.judge.Review(s.Refine()), a.goal()*a.estimator.Size())
}

// check makes the checks that a verdict needs, if the error is small enough for one or can fall no
// further, or if the model is in doubt. It reports whether they have moved the centre.
func (a *auto) check(r verdict.Review) (_ verdict.Review, moved bool, err error) {
	j, start := a.judge, a.problem.Space().Norm(a.problem.From(a.best.Start).Entries)
	if j.AverageNoise(r, a.goal()*a.estimator.Size()); !a.estimator.Ready() {
		return r, true, nil
	}
	if a.within(r) || r.Step.Length() == 0 && r.Total == 0 || j.Stall(r, start) != "" || j.Doubts() && a.problem.Spent > tuning.PatientSolves {
		if r, moved, err = j.Explore(r, a.reserve()); moved || err != nil {
			return r, moved, err
		}
	}
	if a.within(r) && a.problem.Top == 0 || j.Doubts() || a.strategy.Stuck > 1 {
		r = j.Verify(r)
	}
	if a.within(r) && a.problem.Top == 0 && a.problem.Base > 0 && !j.ComparedHere() {
		if err := j.CompareLevels(r); err != nil {
			return r, false, err
		}
		r = j.Refresh()
	}
	if a.Stall = j.Stall(r, start); a.Stall != "" && a.problem.Base > 0 {
		return r, false, estimate.Unfit{Reason: "they gave no answer to build on", All: true}
	}
	if !spec.Finite(r.Step.Length()) {
		return r, false, errors.New("the Newton step is not finite: the cost or its gradient is too large to compute with")
	}
	return r, false, nil
}

// within reports that a review's error is small enough, on enough draws.
func (a *auto) within(r verdict.Review) bool {
	return r.Error <= a.goal() && (a.problem.Top > 0 || a.estimator.DrawnEnough())
}

// done reports that the run will end, unless it is resumed with other limits.
func (a *auto) done() bool {
	certified := a.best.Certified && a.best.Error <= a.problem.Limits().Tolerance
	return certified || a.Stall != "" || a.problem.Left(a.problem.Base) < a.pairs()+estimate.SmallestStage
}

// wantsBreaks reports a cost that may have a kink or a jump across one parameter. A
// limit's kink moves with the control, and across several.
func (a *auto) wantsBreaks(r verdict.Review) bool {
	return a.strategy.Settled && a.best.Close && a.estimator.Strains(r.Sampling) && r.Error > 2*a.goal()
}

// worthMoving reports that the centre is too far from the end of a step for the
// model to bridge. Flat directions can swamp the step's length with their noise,
// so a clear fall of the cost counts too.
func (a *auto) worthMoving(r verdict.Review) bool {
	step, length := r.Step.Coordinates, r.Step.Length()
	if length == 0 || a.estimator.Exact() {
		return length > 0
	}
	if !a.strategy.Settled {
		return a.strategy.RuleSize == 0 && !a.strategy.Exhausted || !(a.strategy.Signal(r.Estimate, r.Step) < tuning.MoveSignal)
	}
	falls := a.newton.Energy(step)/2 > math.Hypot(r.CostError, certificate.Slope(r.Scatter, step))
	return r.Error > a.goal()/2 && (r.Drift()*length > tuning.MoveShare*min(r.Likely, r.Sampling) ||
		length > tuning.FarMove*a.estimator.Size() && (a.estimator.Bent || a.strategy.Quadratic == 0 || falls))
}

func (a *auto) move(r verdict.Review) error {
	a.ahead, a.Idle = func() {}, 0
	err := a.strategy.Move(r.Estimate, r.Step, a.reserve())
	a.ahead()
	a.ahead = nil
	// Curvature varies along the way, but scales that have served are kept unless they are far off.
	if err == nil && !a.estimator.Ready() && a.mayRescale() {
		a.rescale(tuning.UnitSpread * tuning.UnitSpread)
	}
	return err
}

func (a *auto) retreat(u []float64) {
	a.best.Losses = 0
	a.strategy.Retreat(u)
}
