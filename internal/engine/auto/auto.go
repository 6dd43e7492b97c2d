// Package auto minimizes with nothing to tune. It descends at once on very few draws, grows
// the sample as its noise comes to matter, and ends with Newton's method on the control variate
// of SG-LSCV, with a stop that rests on fresh draws. docs/auto.md has the mathematics.
//
// The loop is in loop.go. Its parts each own their state:
//
//	reduced    the problem in scaled units, with its levels and its rounds of solves
//	estimate   the objective and its gradient at the centre, with their errors
//	curvature  the model of the Hessian, and its finite differences
//	step       Newton's step, the survey that it needs, and descents on a rule
//	verdict    the error of a step's end, and the checks behind it
//
// best.go keeps the answer, and package tuning has the constants.
package auto

import (
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/estimate"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/scale"
	"github.com/sglscv/sglscv/internal/engine/auto/step"
	"github.com/sglscv/sglscv/internal/engine/auto/verdict"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/risk"
	"github.com/sglscv/sglscv/internal/spec"
)

// version is that of the snapshot's format.
const version = 3

type auto struct {
	risk      risk.Risk
	problem   *reduced.Problem
	newton    *step.Newton
	estimator *estimate.Estimator
	strategy  *step.Strategy
	judge     *verdict.Judge
	best      best
	progress
	// ahead stores the draws that were made at the end of a step on trial, if that becomes the centre.
	ahead func()
}

// progress is what the loop itself remembers. Its fields are a stored format.
type progress struct {
	// Opened says that the first descent has been made, and Probed that the scales have been measured.
	Opened, Probed bool
	// Idle counts the stages since the last move, while the centre is not settled.
	Idle int
	// Needs are those of the next stage.
	Needs estimate.Needs
	// Stall says why more evaluations cannot help, or is empty.
	Stall string
	// Notes are about levels that were given up.
	Notes []string
	// Moves and Undone are the strategy's counts from before it last began afresh.
	Moves, Undone int
	// Inherited is nil unless an earlier release's answer still stands.
	Inherited *inherited
}

// UsesLevels reports that a problem offers levels which are cheap enough to use.
func UsesLevels(d spec.Description) bool { return reduced.ChosenLevels(d) != nil }

// New returns the method, which reads the seed, the batch, the risk and the memory budget.
func New(setup method.Setup) (_ method.Iterator, err error) {
	if err := setup.Options.Only("auto", "risk"); err != nil {
		return nil, err
	}
	a := &auto{best: newBest(setup.Initial)}
	if a.risk, err = risk.Parse(setup.Options.Risk); err != nil {
		return nil, err
	}
	if a.problem, err = reduced.New(setup); err != nil {
		return nil, err
	}
	p := a.problem
	scales, base := p.Scales, p.Base
	if p.FindsScales() {
		scales, _ = scale.OfBounds(p.Description)
	}
	if reason := p.CannotLift(); reason != "" {
		a.Notes, base = []string{droppedNote(reason)}, 0
	}
	return a, a.begin(setup.Initial, scales, base)
}

// begin starts afresh from a control in the oracle's units. Only the best answer stays.
func (a *auto) begin(u, scales []float64, base int) error {
	if a.strategy != nil {
		a.Moves, a.Undone = a.Moves+a.strategy.Moves, a.Undone+a.strategy.Undone
	}
	a.problem.Reset(scales, base)
	a.Opened, a.Needs, a.Stall = false, estimate.Needs{}, ""
	return a.build(a.problem.From(u))
}

func (a *auto) build(centre reduced.Control) (err error) {
	p := a.problem
	a.newton = step.NewNewton(p)
	if a.estimator, err = estimate.New(p, a.newton, centre, a.risk); err != nil {
		return err
	}
	a.strategy = step.NewStrategy(step.NewSurvey(p, a.newton, a.estimator))
	a.judge = verdict.New(p, a.newton, a.estimator, a.strategy)
	p.Spare = a.fill
	return nil
}

// fill makes up a short round with draws for the next stage. Unless the user asked for
// the batch, they must be likely to stay of use.
func (a *auto) fill(round *reduced.Round, slots int) {
	switch {
	case round.Ahead != nil && a.problem.Base == 0:
		target, store := *round.Ahead, a.estimator.Fill(round, *round.Ahead, slots)
		// The draws have no say in whether the step is taken, so they are a fair sample at its end.
		a.ahead = func() {
			if slices.Equal(a.estimator.Centre.Entries, target.Entries) {
				store()
			}
		}
	case a.strategy.Settled || a.problem.BatchIsGiven():
		round.Then(a.estimator.Fill(round, a.estimator.Centre, slots))
	}
}

// Snapshot lists the state. It also reads those of the earlier formats.
func (a *auto) Snapshot(c *snapshot.Codec) {
	h := header{Version: version}
	if snapshot.Value(c, &h); c.Loading() && h.Version < version {
		a.migrate(c, h)
		return
	}
	snapshot.Value(c, &a.progress)
	a.best.snapshot(c)
	if a.problem.Snapshot(c); c.Loading() && c.Err() == nil {
		c.Fail(a.build(reduced.Control{}))
	}
	a.newton.Snapshot(c)
	a.estimator.Snapshot(c)
	a.strategy.Snapshot(c)
	a.judge.Snapshot(c)
}
