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

	"github.com/sglscv/sglscv/internal/engine/auto/curvature"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

// The streams of random numbers.
const (
	pointStream = iota
	fitStream
)

const (
	firstPoints = 4
	// The first stage has one more sample for each parameter, up to a limit.
	firstStage, firstParameters = 12, 24
)

type auto struct {
	space   *hilbert.Space
	joint   *poly.Joint
	laws    []*poly.Law
	options method.Options
	budget  budget
	sampler *fit.Sampler

	progress
	// before is the anchor that a step can still be taken back to, if any.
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
	// repeats is the number of leading draws that the stage before also had.
	repeats int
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
	joint, err := poly.NewJoint(setup.Description)
	if err != nil {
		return nil, err
	}
	if joint.Scenarios() != nil {
		return nil, spec.BadInput("auto cannot use scenarios; use --method saga, gd or lbfgs")
	}
	laws := joint.Laws()
	budget, err := newBudget(setup.Space.Size(), setup.Options.MemoryBudget)
	if err != nil {
		return nil, err
	}
	sampler, err := fit.NewSampler(len(laws), setup.Options.Seed)
	if err != nil {
		return nil, err
	}
	a := &auto{
		space: setup.Space, joint: joint, laws: laws, options: *setup.Options, budget: budget, sampler: sampler,
		here:   anchor{control: slices.Clone(setup.Initial)},
		basis:  span.New(setup.Space, budget.rank),
		memory: fit.NewMemory(laws, budget.terms),
	}
	a.Planned, a.ModelError, a.Drift = firstStage+min(len(laws), firstParameters), 1, 1
	a.Objective, a.ErrorEstimate = math.NaN(), math.NaN()
	a.usePoints(firstPoints)
	return a, nil
}

// usePoints starts the Hessian model afresh on count points.
func (a *auto) usePoints(count int) {
	a.Points = curvature.Points(draw.Source(a.options.Seed, pointStream, uint64(count)), a.laws, count)
	a.hessian.UseEvenPoints(count)
	a.here.gradients, a.Secants, a.Misses, a.Recruits = nil, nil, 0, 0
}

func (a *auto) batch(limits method.Limits) int {
	if a.options.Batch > 0 {
		return a.options.Batch
	}
	return max(limits.Capacity, 1)
}

func (a *auto) Ask(limits method.Limits) []method.Request {
	a.asked = round{limits: limits, points: len(a.here.gradients) < len(a.Points), left: limits.Remaining}
	r := &a.asked
	points := make([][]float64, len(a.Points))
	for i, point := range a.Points {
		points[i] = a.joint.ToY(point)
	}
	if a.Newcomer > 0 {
		points = points[len(points)-1:]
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
		if len(r.probes) == 0 || a.Newcomer > 0 && len(r.probes) < len(a.Probes) {
			return nil
		}
		// Samples for the next fit make up a batch that the user asked for.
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
		gradients, costs := split(answers[0])
		kept := len(a.here.gradients)
		a.here.gradients, a.here.costs = append(a.here.gradients, gradients...), append(a.here.costs[:kept], costs...)
		answers = answers[1:]
		if a.before.control != nil {
			switch shrink, err := a.checkStepOnPoints(); {
			case err != nil:
				return err
			case shrink < 1:
				return a.undo(verdict{shrink: shrink})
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
