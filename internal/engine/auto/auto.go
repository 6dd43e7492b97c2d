// Package auto is SG-LSCV with nothing to tune.
//
// It works in stages. Each stage samples gradients at one control, estimates
// their mean with an adaptive least-squares control variate (package fit), and
// takes a Newton step with a Hessian model probed at a few points (package
// curvature). Stages grow for as long as sampling noise, rather than the Hessian
// model, limits the accuracy. All of it runs on coordinates (package span).
package auto

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/draw"
	"github.com/sglscv/sglscv/internal/engine/auto/curvature"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/poly"
	"github.com/sglscv/sglscv/internal/hilbert"
	"github.com/sglscv/sglscv/internal/snapshot"
	"github.com/sglscv/sglscv/internal/spec"
)

// The streams of random numbers.
const (
	sampleStream = iota
	pointStream
	fitStream
)

var firstPoints = 4
var firstStage = 12

// anchor is a control at which a stage samples.
type anchor struct {
	control []float64
	// gradients and costs are those of the Hessian model's points, once known.
	gradients [][]float64
	costs     []float64
}

func (a *anchor) snapshot(c *snapshot.Codec) {
	c.Floats(&a.control)
	c.Rows(&a.gradients)
	c.Floats(&a.costs)
}

// progress is the state that is small. Its fields are a stored format.
type progress struct {
	// Stages counts those whose fit was made, and Drawn the samples.
	Stages, Drawn int
	// Planned is the size of the current stage.
	Planned int
	// Estimate is the mean gradient at the last anchor that has a fit.
	Estimate fit.Estimate
	// FitScatter is the size of Estimate.Scatter in the metric of its fit.
	FitScatter float64

	// Points are the standardized points of the Hessian model.
	Points [][]float64
	// Probes are the directions to probe next. Without any, the method samples.
	Probes [][]float64
	// ProbeLength is that of a finite difference, and ProbeRounds counts the
	// rounds spent on this step.
	ProbeLength float64
	ProbeRounds int

	// Step led to the current anchor, and changed the points' gradients by Changes.
	Step    []float64
	Changes [][]float64
	Secants []curvature.Secant
	// Radius limits the length of a step; 0 does not.
	Radius float64
	// ModelError is the relative error to expect of a Newton step.
	ModelError float64
	// Drift is how far from quadratic the cost was over the last step.
	Drift float64
	// Misses counts the steps in a row on which the points misjudged the Hessian.
	Misses int

	Steps, Undone int
	Objective     float64
	ErrorEstimate float64
	Stationary    bool
}

type auto struct {
	space   *hilbert.Space
	laws    []*poly.Law
	options method.Options
	budget  budget

	progress
	here, before anchor
	basis        *span.Basis
	memory       *fit.Memory
	hessian      curvature.Model

	// asked is the round that Tell will get the answers to.
	asked round
}

// round is one Ask: first the points at the anchor, if they are wanted, then
// the probes, then the draws.
type round struct {
	limits method.Limits
	points bool
	probes []probe
	draws  []fit.Draw
	// completes says that the draws are the last of their stage.
	completes bool
	// left is the budget after the round.
	left int
}

// New returns the method, which reads the seed, the batch and the memory budget.
func New(setup method.Setup) (method.Method, error) {
	if err := setup.Options.Only("auto"); err != nil {
		return nil, err
	}
	laws, err := poly.NewLaws(setup.Description.Parameters)
	if err != nil {
		return nil, err
	}
	budget, err := newBudget(setup.Space.Size(), setup.Options.MemoryBudget)
	if err != nil {
		return nil, err
	}
	a := &auto{
		space: setup.Space, laws: laws, options: *setup.Options, budget: budget,
		here:   anchor{control: slices.Clone(setup.Initial)},
		basis:  span.New(setup.Space, budget.rank),
		memory: fit.NewMemory(laws, budget.terms),
	}
	a.Planned, a.ModelError, a.Drift = firstStage+min(len(laws), 24), 1, 1
	a.Objective, a.ErrorEstimate = math.NaN(), math.NaN()
	a.usePoints(firstPoints)
	return a, nil
}

// usePoints starts the Hessian model afresh on count points.
func (a *auto) usePoints(count int) {
	a.Points = curvature.Points(draw.Source(a.options.Seed, pointStream, uint64(count)), a.laws, count)
	a.hessian = curvature.Model{Weights: slices.Repeat([]float64{1 / float64(count)}, count)}
	a.here.gradients, a.Secants, a.Misses = nil, nil, 0
}

func (a *auto) batch(limits method.Limits) int {
	if a.options.Batch > 0 {
		return a.options.Batch
	}
	return max(limits.Capacity, 1)
}

func (a *auto) Ask(limits method.Limits) []method.Request {
	a.asked = round{limits: limits, points: a.here.gradients == nil, left: limits.Remaining}
	r := &a.asked
	points := make([][]float64, len(a.Points))
	for i, point := range a.Points {
		points[i] = poly.ToY(a.laws, point)
	}
	var requests []method.Request
	if r.points {
		requests = append(requests, method.Request{U: a.here.control, Ys: points})
		r.left -= len(points)
	}
	var count int
	if len(a.Probes) > 0 {
		for _, p := range a.layProbes() {
			if cost := len(p.controls) * len(points); cost <= r.left {
				for _, u := range p.controls {
					requests = append(requests, method.Request{U: u, Ys: points})
				}
				r.probes, r.left = append(r.probes, p), r.left-cost
			}
		}
		if len(r.probes) == 0 {
			return nil
		}
		count = min(max(a.options.Batch-(limits.Remaining-r.left), 0), r.left)
	} else if count, r.completes = a.sampleCount(); count < 0 || a.Stationary {
		return nil
	}
	if count > 0 {
		requests = append(requests, a.drawSamples(count))
	}
	return requests
}

// Overlap factors the design of a stage, which needs no gradient.
func (a *auto) Overlap() {
	if a.asked.completes {
		a.memory.Prepare(a.asked.draws)
	}
}

func (a *auto) Tell(answers [][]spec.Evaluation) error {
	r := a.asked
	if r.points {
		a.here.gradients, a.here.costs = split(answers[0])
		answers = answers[1:]
		if a.before.control != nil {
			if shrink := a.checkStepOnPoints(); shrink < 1 {
				a.Drawn += len(r.draws)
				return a.undo(shrink)
			}
		}
	}
	if len(r.draws) > 0 {
		a.store(r.draws, answers[len(answers)-1])
	}
	switch {
	case len(r.probes) > 0:
		return a.learnProbes(answers)
	case r.completes:
		return a.finishStage()
	}
	return nil
}

func split(evaluations []spec.Evaluation) (gradients [][]float64, costs []float64) {
	for _, e := range evaluations {
		gradients, costs = append(gradients, e.Gradient), append(costs, e.Value)
	}
	return gradients, costs
}

func (a *auto) State() method.State {
	s := method.State{
		Control: a.here.control, Iterations: a.Steps, StepsUndone: a.Undone, Stationary: a.Stationary,
		Objective: a.Objective, ErrorEstimate: a.ErrorEstimate,
		ObjectiveError: math.NaN(), GradientNorm: math.NaN(), VarianceRatio: math.NaN(), Condition: math.NaN(),
		SpaceSize: a.memory.Terms(), MemorySize: a.memory.Size(),
		Notes: a.budget.notes(a.basis, a.memory),
	}
	if e := a.Estimate; a.Stages > 0 {
		s.ObjectiveError, s.GradientNorm = e.ObjectiveError, span.Norm(e.Gradient)
		s.VarianceRatio, s.Condition = e.VarianceRatio, e.Condition
	}
	return s
}

func (a *auto) Snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &a.progress)
	a.here.snapshot(c)
	a.before.snapshot(c)
	a.basis.Snapshot(c)
	a.memory.Snapshot(c)
	a.hessian.Snapshot(c)
}
