package rivals

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/frame"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/quadrature"
	"github.com/sglscv/sglscv/internal/numeric/risk"
	"github.com/sglscv/sglscv/internal/spec"
)

// stepper is a deterministic method. Nothing changes the vectors that it is given or returns.
type stepper interface {
	// advance takes the evaluation that it asked for.
	advance(p point) (move, error)
	// restart says that the next point is on another rule, and whether what was
	// learnt about the curvature still holds.
	restart(trustCurvature bool)
	// diverged returns the error of an iteration that blew up.
	diverged() error
	snapshot(c *snapshot.Codec)
}

type move struct {
	// control is the best guess, and trial is what to evaluate next.
	control, trial []float64
	// residual is the norm of the gradient, less what the bounds hold back.
	cost, residual float64
	// smoothing is the part of cost that is due to the smoothing of a risk.
	smoothing float64
	iterated  bool
	// stuck says that no step could be found.
	stuck bool
}

// descent runs a stepper on a rule, or on ever finer rules. It gives no error
// estimate: a rule's minimizer is not the problem's.
type descent struct {
	stepper stepper
	rules   quadrature.Rules
	space   *hilbert.Space
	seed    uint64
	width   int
	refines bool
	risk    risk.Risk
	// afford refuses a rule that is too large, or that the memory budget has no room for.
	afford func(quadrature.Choice) error
	// reduction returns how far the residual must fall on a rule before the next.
	reduction func(points int) float64

	standing
	sweep sweep
	// grid and profits, which are those at the present control, serve an adaptive rule.
	grid    *quadrature.Grid
	profits map[*quadrature.Difference]float64
	// last is the previous evaluation on this rule.
	last point
	// best had the least residual on this rule, and entry was the first on it.
	control, best, entry []float64
}

// standing is stored in checkpoints under these field names.
type standing struct {
	Choice quadrature.Choice
	// JoeKuo is false in runs that began before Sobol points had those direction numbers.
	JoeKuo bool
	// Answered is the rule that the cost and the residual are from.
	Answered                      quadrature.Choice
	AnsweredPoints                int
	Sweeps, Iterations            int
	Cost, Residual                float64
	Stationary, Rising, NotConvex bool
	// Scale is the largest size of the gradient's terms at the start of any rule.
	Scale float64
	// These are about this rule. Idle counts the sweeps since the least residual.
	FirstCost, FirstResidual, LeastResidual, BestCost float64
	Idle                                              int
	// Refined are the indices that an adaptive grid has refined, in order.
	Refined []poly.Index
	Growing bool
	// Sharpened counts the times that the smoothing was narrowed, and Smoothing is its part of Cost.
	Sharpened int
	Smoothing float64
}

// Ask does not start a sweep that it cannot finish.
func (d *descent) Ask(limits method.Limits) []method.Request {
	if d.Stationary || d.sweep.left() > limits.Remaining {
		return nil
	}
	// Equal rounds leave no replica idle in a short last one.
	rounds := (d.sweep.left() + d.width - 1) / d.width
	return []method.Request{d.sweep.request((d.sweep.left() + rounds - 1) / rounds)}
}

func (d *descent) Tell(answers [][]spec.Evaluation) error {
	for _, e := range answers[0] {
		d.sweep.add(d.space, e)
	}
	if d.sweep.left() > 0 {
		return nil
	}
	if d.Growing {
		d.grow()
		if d.Growing {
			return nil
		}
	}
	if !d.risk.IsMean() {
		d.sweep.measure(d.space, d.risk, smoothingWidth(d.risk, d.sweep.rule.Len())*math.Pow(sharpening, float64(d.Sharpened)))
	}
	p := d.sweep.point
	if d.concave(p) {
		return d.leaveSignedRule()
	}
	first := d.last.control == nil
	d.Sweeps++
	if first {
		d.Scale = max(d.Scale, p.GradientSize)
	} else if moved := d.space.Distance(p.control, d.last.control); d.Sweeps == 2 && moved > 0 {
		// From a start at the minimizer, only the curvature shows what rounding is.
		d.Scale = max(d.Scale, d.space.Distance(p.gradient, d.last.gradient)/moved*d.space.Norm(d.last.control))
	}
	d.last = p
	m, err := d.stepper.advance(p)
	if err != nil {
		return err
	}
	if !(m.residual <= 1e6*d.Scale) || !frame.Representable(m.trial) {
		d.control = d.best
		if !first {
			d.Cost, d.Residual = d.BestCost, d.LeastResidual
		}
		return d.stepper.diverged()
	}
	d.record(m, first)
	if m.stuck && d.Sharpened == 0 && d.LeastResidual > 1e-6*d.Scale {
		return errors.New("no step along the gradient lowers the cost, so the gradient may be wrong; `optimizer check` tests it")
	}
	// Solves have rounding errors of their own, so the residual may stop above ours.
	solved := m.stuck || m.residual <= 1e-15*d.Scale || d.Idle >= 8 && d.LeastResidual <= 1e-11*d.Scale
	if finer := d.Choice.Finer(d.rules.Free()); d.refines &&
		(solved || m.residual <= d.reduction(d.sweep.rule.Len())*d.FirstResidual) && d.afford(finer) == nil {
		d.stepper.restart(true)
		return d.enter(finer)
	}
	if d.rules.Exact(d.Choice) && d.risk.HasTail() && !d.risk.IsMean() && d.Sharpened < mostSharpenings &&
		(solved || m.residual <= 1e-2*d.FirstResidual) {
		d.Sharpened++
		d.stepper.restart(true)
		return d.enter(d.Choice)
	}
	d.Stationary = solved
	d.begin(m.trial)
	return nil
}

func (d *descent) record(m move, first bool) {
	d.control, d.Cost, d.Smoothing, d.Residual = m.control, m.cost, m.smoothing, m.residual
	d.Answered, d.AnsweredPoints = d.Choice, d.sweep.rule.Len()
	if first {
		d.FirstCost, d.FirstResidual = m.cost, m.residual
	}
	d.Idle++
	if first || m.residual < d.LeastResidual {
		d.LeastResidual, d.BestCost, d.Idle = m.residual, m.cost, 0
		if !first {
			d.best = m.control
		}
	}
	if m.iterated {
		d.Iterations++
	}
	d.Rising = m.cost > d.FirstCost+1e-3*math.Abs(d.FirstCost) && d.Idle >= 5
}

// concave reports that negative weights have bent the cost down between the last two points.
func (d *descent) concave(p point) bool {
	if d.sweep.rule.Positive() || d.last.control == nil {
		return false
	}
	s, y := difference(p.control, d.last.control), difference(p.gradient, d.last.gradient)
	return d.space.Dot(s, y) < -1e-7*d.space.Norm(s)*max(d.Scale, p.GradientSize)
}

func (d *descent) leaveSignedRule() error {
	if !d.refines {
		return spec.BadInput("the cost is not convex on the rule %s, which has negative weights; use another level, gauss or sobol", d.Choice)
	}
	d.control, d.NotConvex = d.entry, true
	d.stepper.restart(false)
	return d.enter(quadrature.First(quadrature.Sobol))
}

func difference(a, b []float64) []float64 { return floats.SubTo(make([]float64, len(a)), a, b) }

// along returns u + step·direction.
func along(u []float64, step float64, direction []float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(u)), u, step, direction)
}

func (d *descent) State() method.State {
	state := frame.Blank(d.control)
	state.Iterations, state.Objective, state.GradientNorm, state.Stationary = d.Iterations, d.Cost-d.Smoothing, d.Residual, d.Stationary
	if d.AnsweredPoints > 0 {
		state.Notes = append(state.Notes, ruleNote(d.rules, d.Answered, d.AnsweredPoints))
	} else if d.sweep.done > 0 {
		state.Objective = d.sweep.RoughCost
	}
	if d.risk.HasTail() && !d.risk.IsMean() {
		state.Notes = append(state.Notes, "The control minimizes a smoothed CVaR; the objective is its unsmoothed risk on the rule.")
	}
	if d.NotConvex {
		state.Notes = append(state.Notes, "The negative weights of a sparse grid made the cost concave, so the run went on with Sobol points.")
	}
	if d.Rising {
		state.Notes = append(state.Notes, frame.RisingNote)
	}
	return state
}

func (d *descent) Snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &d.standing)
	if c.Loading() && c.Err() == nil {
		if err := d.build(); err != nil {
			c.Fail(fmt.Errorf("rebuilding the rule: %w", err))
		}
	}
	d.sweep.snapshot(c)
	d.last.snapshot(c)
	for _, v := range []*[]float64{&d.control, &d.best, &d.entry} {
		c.Floats(v)
	}
	d.stepper.snapshot(c)
}
