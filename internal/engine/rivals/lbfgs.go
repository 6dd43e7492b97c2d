package rivals

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/frame"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// NewLBFGS returns L-BFGS on a rule, in the problem's inner product. Where the
// cost is quadratic along a line, one trial gives the exact minimum on it and the
// gradient there, so that it needs as few sweeps as conjugate gradients. Elsewhere
// it searches for a Wolfe point. The user's step is only its first trial.
func NewLBFGS(setup method.Setup) (method.Method, error) {
	if setup.Space.Bounded() {
		return nil, refuseBounds("lbfgs")
	}
	formula, err := optionalFormula(setup.Options.Step)
	if err != nil {
		return nil, err
	}
	// Sweeps are dear and pairs are cheap, so it keeps many.
	const mostPairs, fewestPairs = 100, 3
	// Some of the memory budget is left for the rule.
	const ruleShare = 0.25
	l := &lbfgs{space: setup.Space, formula: formula, pairs: mostPairs}
	vectors := func() int { return descentVectors + 2*l.pairs }
	for l.pairs > fewestPairs && !frame.Fits(setup, (1+ruleShare)*vectorBytes(setup)*float64(vectors()+roundWidth(setup))) {
		l.pairs--
	}
	// What it learns of the curvature carries over, so it solves cheap rules best.
	reduction := func(points int) float64 { return min(1e-6*float64(points), 0.1) }
	return newDescent(setup, "lbfgs", l, vectors(), reduction)
}

type lbfgs struct {
	space   *hilbert.Space
	formula *frame.Formula
	pairs   int

	search
	// steepest is the largest size of a base's gradient so far.
	steepest float64
	// base is where the search started. Without a direction, the next point replaces it.
	base      point
	direction []float64
	// moves and changes are the pairs s and y, oldest first.
	moves, changes [][]float64
}

func (l *lbfgs) advance(p point) (move, error) {
	if l.direction == nil {
		return l.startSearch(p, 0, false), nil
	}
	slope := l.space.Dot(p.gradient, l.direction)
	if minimum, doubt, ok := l.interpolate(p, slope); ok {
		l.remember(p)
		return l.startSearch(minimum, doubt, true), nil
	}
	switch {
	case l.acceptable(l.base, p, slope):
		l.remember(p)
		return l.startSearch(p, 0, true), nil
	case l.Doubt > 0:
		// The search cannot lean on a base that was never evaluated.
		l.direction = nil
		return l.report(l.base.control, false), nil
	case l.narrow(l.base, p, slope):
		return l.report(along(l.base.control, l.Step, l.direction), false), nil
	case len(l.moves) > 0:
		l.moves, l.changes = nil, nil
		return l.startSearch(l.base, 0, false), nil
	}
	l.direction = nil
	m := l.report(l.base.control, false)
	m.stuck = true
	return m, nil
}

// interpolate returns the minimum on the line if the two costs and slopes fit one
// parabola, with a bound on the error in its gradient.
func (l *lbfgs) interpolate(p point, slope float64) (minimum point, doubt float64, ok bool) {
	const rounding = 1e-15
	base, ratio := l.base, l.Slope/(l.Slope-slope)
	misfit, noise := math.Abs(p.Cost-base.Cost-l.Step*(l.Slope+slope)/2), rounding*(p.CostSize+base.CostSize)
	// Close to its minimum any smooth cost is a parabola, while far from it
	// rounding may hide that it is not.
	misfit += noise
	if l.space.Norm(base.gradient) < 1e-3*l.steepest {
		misfit -= 100 * noise
	}
	// This is the slope that a cubic with that misfit has at the parabola's minimum.
	slopeError := 6 * max(misfit, 0) / l.Step * math.Abs(ratio*(ratio-1))
	// A trial far too long or too short is mostly rounding where it matters.
	if !(ratio > 1e-4 && ratio < 1e4 && slopeError <= -1e-4*l.Slope) {
		return point{}, 0, false
	}
	minimum = point{base.sums, along(base.control, ratio*l.Step, l.direction), along(base.gradient, ratio, difference(p.gradient, base.gradient))}
	minimum.Cost += ratio * l.Step * l.Slope / 2
	doubt = math.Abs(1-ratio)*(l.Doubt+rounding*base.GradientSize) + ratio*rounding*p.GradientSize + slopeError/l.space.Norm(l.direction)
	return minimum, doubt, true
}

func (l *lbfgs) remember(p point) {
	s, y := difference(p.control, l.base.control), difference(p.gradient, l.base.gradient)
	if !(l.space.Dot(s, y) > 1e-12*l.space.Norm(s)*l.space.Norm(y)) {
		return
	}
	l.moves, l.changes = append(l.moves, s), append(l.changes, y)
	if len(l.moves) > l.pairs {
		l.moves, l.changes = slices.Delete(l.moves, 0, 1), slices.Delete(l.changes, 0, 1)
	}
}

func (l *lbfgs) startSearch(base point, doubt float64, iterated bool) move {
	l.base, l.direction, l.steepest = base, nil, max(l.steepest, base.GradientSize)
	if doubt >= 1e-2*l.space.Norm(base.gradient) {
		m := l.report(base.control, iterated)
		m.residual = max(m.residual, doubt)
		return m
	}
	l.direction = l.newtonDirection()
	l.search = search{Step: 1, Slope: l.space.Dot(base.gradient, l.direction), Doubt: doubt}
	l.LowSlope = l.Slope
	return l.report(along(base.control, 1, l.direction), iterated)
}

// newtonDirection is the two-loop recursion.
func (l *lbfgs) newtonDirection() []float64 {
	q := floats.ScaleTo(make([]float64, len(l.base.gradient)), -1, l.base.gradient)
	count := len(l.moves)
	if count == 0 {
		step := firstStep(l.space, l.base)
		if l.formula != nil {
			step, _ = l.formula.At(0, 0, 0) // checked by the constructor
		}
		floats.Scale(step, q)
		return q
	}
	shares, curvatures := make([]float64, count), make([]float64, count)
	for i := count - 1; i >= 0; i-- {
		curvatures[i] = l.space.Dot(l.moves[i], l.changes[i])
		shares[i] = l.space.Dot(l.moves[i], q) / curvatures[i]
		kernel.Axpy(-shares[i], l.changes[i], q)
	}
	floats.Scale(curvatures[count-1]/l.space.Dot(l.changes[count-1], l.changes[count-1]), q)
	for i := range count {
		kernel.Axpy(shares[i]-l.space.Dot(l.changes[i], q)/curvatures[i], l.moves[i], q)
	}
	return q
}

func (l *lbfgs) report(trial []float64, iterated bool) move {
	return move{control: l.base.control, trial: trial, cost: l.base.Cost, smoothing: l.base.Smoothing, residual: l.space.Norm(l.base.gradient), iterated: iterated}
}

func (l *lbfgs) restart(trustCurvature bool) {
	l.direction = nil
	if !trustCurvature {
		l.moves, l.changes = nil, nil
	}
}

func (l *lbfgs) diverged() error { return errDiverged }

func (l *lbfgs) snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &l.search)
	snapshot.Value(c, &l.steepest)
	l.base.snapshot(c)
	c.Floats(&l.direction)
	c.Rows(&l.moves)
	c.Rows(&l.changes)
}
