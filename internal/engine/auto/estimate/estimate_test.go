package estimate

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/risk"
	"github.com/sglscv/sglscv/internal/spec"
)

// identity is the Metric of a unit Hessian.
type identity struct{}

func (identity) Apply(x []float64) []float64          { return slices.Clone(x) }
func (identity) ApplyMean(x []float64) []float64      { return slices.Clone(x) }
func (identity) Solve(g []float64) []float64          { return slices.Clone(g) }
func (m identity) Respond(g ...[]float64) [][]float64 { return m.Whiten(g...) }
func (identity) Lowest() float64                      { return 1 }
func (identity) LowestConverged() bool                { return true }
func (identity) Correct(_, _ []float64)               {}

func (identity) Whiten(gradients ...[]float64) (steps [][]float64) {
	for _, g := range gradients {
		steps = append(steps, slices.Clone(g))
	}
	return steps
}

// solver has the cost |u − target(level, y)|² / 2.
type solver struct {
	method.Solver
	target func(level int, y []float64) []float64
}

func (solver) Limits() method.Limits { return method.Limits{Remaining: 1e6} }
func (solver) Poll()                 {}

func (s solver) outcome(level int, u, y []float64) spec.Outcome {
	g := span.Sum(u, -1, s.target(level, y))
	return spec.Outcome{Evaluation: spec.Evaluation{Value: span.Dot(g, g) / 2, Gradient: g}}
}

func (s solver) Solve(requests []method.Request, meanwhile func()) [][]spec.Outcome {
	if meanwhile != nil {
		meanwhile()
	}
	answers := make([][]spec.Outcome, len(requests))
	for i, r := range requests {
		for _, y := range r.Ys {
			answers[i] = append(answers[i], s.outcome(r.Level, r.U, y))
		}
	}
	return answers
}

var (
	unitSquare = spec.Description{Size: 2, Parameters: slices.Repeat([]spec.Parameter{{Distribution: spec.Uniform, Max: 1}}, 2)}
	centre     = []float64{1, -1}
	// smooth has the mean (e − 1, 1/4) on the problem as stated, and is off on a coarser level.
	smooth = solver{target: func(level int, y []float64) []float64 {
		return []float64{math.Exp(y[0]) + 0.1*float64(level)*y[1], y[0] * y[1]}
	}}
)

// smoothAt is the mean cost of smooth, and then its gradient.
func smoothAt(u []float64) []float64 {
	mean, squares := []float64{math.E - 1, 0.25}, (math.E*math.E-1)/2+1.0/9
	return append([]float64{(span.Dot(u, u)+squares)/2 - span.Dot(u, mean)}, span.Sum(u, -1, mean)...)
}

func newEstimator(t *testing.T, d spec.Description, s solver, seed uint64, risks ...risk.Risk) *Estimator {
	p, err := reduced.New(method.Setup{Description: d, Space: hilbert.New(d), Options: &method.Options{Seed: seed}})
	if err != nil {
		t.Fatal(err)
	}
	p.Use(s)
	e, err := New(p, identity{}, p.From(centre), risks...)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// sample draws stages of a fixed size on every term, whatever a Plan would choose.
func sample(t *testing.T, e *Estimator, stages, count int) {
	for range stages {
		if err := e.Sample(Plan{counts: slices.Repeat([]int{count}, len(e.terms))}); err != nil {
			t.Fatal(err)
		}
	}
}

// holds checks that an output's errors are below a bound, and that they cover a cost and its gradient.
func holds(t *testing.T, e *Estimator, output int, want []float64, bound float64) {
	t.Helper()
	got := e.Of(output)
	gradient := e.problem.StatedGradients(got.Gradient)[0]
	costMiss, miss := math.Abs(got.Cost-want[0]), floats.Distance(gradient, want[1:], 2)
	if !(costMiss < 5*got.CostError+1e-12 && miss < 5*got.Noise+got.Bias+1e-12 && max(got.CostError, got.Noise+got.Bias) < bound) {
		t.Errorf("output %d has the cost %v ± %.2g and the gradient %v ± %.2g, want %v", output, got.Cost, got.CostError, gradient, got.Noise+got.Bias, want)
	}
}

// Plain sampling of so few draws would have an error of 0.04.
func TestTheEstimateBeatsPlainSamplingAndFollowsTheCentre(t *testing.T) {
	for seed := range uint64(4) {
		e := newEstimator(t, unitSquare, smooth, seed, risk.Risk{})
		sample(t, e, 4, 40)
		holds(t, e, 0, smoothAt(centre), 4e-3)
		to := e.problem.From([]float64{1.1, -0.8})
		e.SetDrift(0, 0)
		e.Advance(to, e.problem.Between(centre, to.Entries))
		holds(t, e, 0, smoothAt(to.Entries), 4e-3)
		e.Restart(e.problem.From([]float64{3, 2}))
		sample(t, e, 4, 40)
		holds(t, e, 0, smoothAt([]float64{3, 2}), 4e-3)
	}
}

// The base alone is off by 0.05.
func TestLevelsAddUpToTheProblemAsStated(t *testing.T) {
	d := unitSquare
	d.Levels = []spec.Level{{Cost: 0.01}}
	for seed := range uint64(4) {
		e := newEstimator(t, d, smooth, seed, risk.Risk{})
		sample(t, e, 4, 40)
		if err := e.Join(0); err != nil || e.Ready() {
			t.Fatalf("joining gave %v, and readiness %t", err, e.Ready())
		}
		sample(t, e, 3, 30)
		holds(t, e, 0, smoothAt(centre), 4e-3)
	}
}

func TestEachOutputGetsItsOwnMeanAndOnlyTheCostTheOffset(t *testing.T) {
	for seed := range uint64(4) {
		e := newEstimator(t, unitSquare, smooth, seed, risk.Risk{}, risk.Risk{})
		base, offset := e.base(), []float64{0.5, 2}
		for range 4 {
			draws := base.sampler.Draws(e.measure(base), base.Drawn, 40)
			var costs, others []spec.Outcome
			for _, d := range draws {
				y := e.problem.Joint.ToY(d.Point)
				costs = append(costs, smooth.outcome(0, centre, y))
				others = append(others, spec.Outcome{Evaluation: spec.Evaluation{Value: 10 + y[1]*y[1], Gradient: []float64{3 * y[0], math.Cos(y[1])}}})
			}
			e.take(base, draws, e.problem.Basis.Exact(0, offset), costs, others)
			if err := e.finishStage(base, false); err != nil {
				t.Fatal(err)
			}
		}
		holds(t, e, 0, span.Sum(smoothAt(centre), 1, []float64{0, offset[0], offset[1]}), 4e-3)
		holds(t, e, 1, []float64{10 + 1.0/3, 1.5, math.Sin(1)}, 4e-3)
	}
}

// census has solved a few scenarios, each of which is its own target.
func census(t *testing.T, rows [][]float64, weights []float64) *Estimator {
	d := spec.Description{Size: 2, Parameters: slices.Repeat([]spec.Parameter{{Distribution: spec.Measured}}, 2), Scenarios: &spec.Scenarios{Rows: rows, Weights: weights}}
	e := newEstimator(t, d, solver{target: func(_ int, y []float64) []float64 { return y }}, 0, risk.Risk{})
	if err := e.Sample(e.Plan(Needs{})); err != nil || !e.Exact() {
		t.Fatalf("the census gave %v, and exactness %t", err, e.Exact())
	}
	return e
}

func TestACensusIsExact(t *testing.T) {
	// The gradients are (1, −1), (−2, −4) and (0, −3).
	e := census(t, [][]float64{{0, 0}, {3, 3}, {1, 2}}, []float64{5, 2, 1})
	holds(t, e, 0, []float64{29.5 / 8, 1.0 / 8, -2}, 1e-12)
	rule, known := e.Subsample(9, fit.Sample{})
	if gradient := e.problem.StatedGradients(span.Combination(rule.Weights, known.Gradients))[0]; !floats.EqualApprox(gradient, []float64{1.0 / 8, -2}, 1e-12) {
		t.Errorf("a subsample of all has the weights %v, and the gradient %v", rule.Weights, gradient)
	}
}
