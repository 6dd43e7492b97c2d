package rivals

import (
	"errors"
	"math"

	"github.com/sglscv/sglscv/internal/engine/frame"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/spec"
)

// descentVectors is about how many vectors a descent holds whatever its stepper.
const descentVectors = 16

// NewGD returns projected gradient descent on a rule. Without a step from the
// user it follows the curvature between its last two iterates, by Malitsky and
// Mishchenko's rule, which needs no line search.
func NewGD(setup method.Setup) (method.Method, error) {
	g := &gradientDescent{space: setup.Space}
	var err error
	g.formula, err = optionalFormula(setup.Options.Step)
	if err != nil {
		return nil, err
	}
	return newDescent(setup, "gd", g, descentVectors, func(int) float64 { return 1e-2 })
}

func optionalFormula(source string) (*frame.Formula, error) {
	if source == "" {
		return nil, nil
	}
	formula, err := frame.NewFormula(source)
	if err == nil {
		_, err = formula.At(0, 0, 0)
	}
	return formula, err
}

var errDiverged = errors.New("the iteration diverged: the cost may not be convex, or its gradient may be wrong")

type gradientDescent struct {
	space   *hilbert.Space
	formula *frame.Formula
	stepSize
	previous point
}

// stepSize is stored in checkpoints under these field names.
type stepSize struct {
	Iterations int
	// Growth is the last step over the one before, or 0 until the curvature has been seen.
	Step, Growth float64
	// An automatic step is taken back if it ends above the Ceiling, the first cost
	// on this rule. Rejections counts them since the cost was last below it.
	Ceiling    float64
	Rejections int
}

func (g *gradientDescent) advance(p point) (move, error) {
	const mostRejections = 30
	if g.previous.control == nil {
		g.Ceiling = p.Cost
	}
	rejected := g.formula == nil && !(p.Cost <= g.Ceiling+costNoise*g.previous.CostSize)
	switch {
	case g.formula != nil:
		var err error
		g.Step, err = g.formula.At(g.Iterations, 0, 0)
		if err != nil {
			return move{}, err
		}
	case rejected:
		p, g.Step, g.Growth = g.previous, g.Step/4, 1
		g.Rejections++
	default:
		g.adapt(p)
		if p.Cost < g.Ceiling {
			g.Rejections = 0
		}
	}
	g.Iterations++
	g.previous = p
	next, residual := along(p.control, -g.Step, p.gradient), g.space.Norm(p.gradient)
	if g.space.Bounded() && residual > 0 && frame.Representable(next) {
		g.space.Project(next)
		residual = g.space.Distance(next, p.control) / g.Step
	}
	m := move{control: next, trial: next, cost: p.Cost, smoothing: p.Smoothing, residual: residual, iterated: !rejected, stuck: g.Rejections >= mostRejections}
	if rejected {
		m.control = p.control
	}
	return m, nil
}

func (g *gradientDescent) adapt(p point) {
	if g.Step == 0 {
		g.Step = firstStep(g.space, p)
	}
	if g.previous.control == nil {
		return
	}
	curvature := g.space.Distance(p.gradient, g.previous.gradient) / g.space.Distance(p.control, g.previous.control)
	switch {
	case !spec.Finite(curvature):
	case g.Growth == 0 && g.Step*curvature < 1e-2:
		g.Step *= 100
	case g.Growth == 0:
		g.Step, g.Growth = 1/curvature, 1
	default:
		stiffness := g.Step * curvature
		excess := 2*stiffness*stiffness - 1
		g.Growth = min(math.Sqrt(2.0/3+g.Growth), 1/math.Sqrt(max(excess, 0)))
		g.Step *= g.Growth
	}
}

// firstStep is short, since it only serves to measure the curvature.
func firstStep(space *hilbert.Space, p point) float64 {
	norm := space.Norm(p.gradient)
	if norm == 0 {
		return 0
	}
	return 10 * frame.FirstMove(space.Norm(p.control), p.Cost, norm) / norm
}

func (g *gradientDescent) restart(trustCurvature bool) {
	g.previous = (point{})
	if !trustCurvature {
		g.Step, g.Growth = 0, 0
	}
}

func (g *gradientDescent) diverged() error {
	if g.formula == nil {
		return errDiverged
	}
	return g.formula.Diverged(g.Step, g.Iterations)
}

func (g *gradientDescent) snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &g.stepSize)
	g.previous.snapshot(c)
}
