package step

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/engine/auto/curvature"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/spec"
)

// A cost gives no gradient where its solver fails.
type cost func(u []float64, y float64) (float64, []float64)

// solver keeps the controls that it was asked for.
type solver struct {
	method.Solver
	cost      cost
	remaining int
	asked     [][]float64
}

func (s *solver) Limits() method.Limits { return method.Limits{Remaining: s.remaining} }
func (s *solver) Poll()                 {}

func (s *solver) Solve(requests []method.Request, _ func()) [][]spec.Outcome {
	answers := make([][]spec.Outcome, len(requests))
	for i, r := range requests {
		s.remaining, s.asked = s.remaining-len(r.Ys), append(s.asked, r.U)
		for _, y := range r.Ys {
			var o spec.Outcome
			if o.Value, o.Gradient = s.cost(r.U, y[0]); o.Gradient == nil {
				o.Failure = errors.New("diverged")
			}
			answers[i] = append(answers[i], o)
		}
	}
	return answers
}

// newProblem has a y that is its own standardized point.
func newProblem(t *testing.T, d spec.Description) *reduced.Problem {
	d.Parameters = []spec.Parameter{{Distribution: spec.Uniform, Min: -1, Max: 1}}
	p, err := reduced.New(method.Setup{Description: d, Space: hilbert.New(d), Options: &method.Options{}})
	if err != nil {
		t.Fatal(err)
	}
	p.Length = 1
	return p
}

// trip is a descent on a rule of three points, in which y has the mean 0.
type trip struct {
	cost         cost
	from         []float64
	lower, upper []float64
	// gradient, unless nil, is the one that is wanted at the start.
	gradient []float64
	bounds
}

const budget = 3000

var patient = bounds{trials: 500, least: 1e-9}

func (c trip) run(t *testing.T) (*descent, *solver, error) {
	p, s := newProblem(t, spec.Description{Size: len(c.from), Lower: c.lower, Upper: c.upper}), &solver{cost: c.cost, remaining: budget}
	p.Use(s)
	rule := &curvature.Rule{Rule: fit.Rule{Points: [][]float64{{-0.5}, {0}, {1}}, Weights: []float64{0.5, 0.25, 0.25}}}
	d, at, round := &descent{problem: p, newton: NewNewton(p), rule: rule, bounds: c.bounds, radius: 1}, p.From(c.from), p.NewRound()
	if c.gradient != nil {
		c.gradient = p.Basis.Exact(0, c.gradient)
	}
	if here := round.Add(0, at, rule.Points...); !round.Solve() || !d.start(at, here, c.gradient) {
		t.Fatal("the start was not solved")
	}
	return d, s, d.run(nil)
}

// arrive descends again from where a descent ended, since one may stop once it gains little.
func (c trip) arrive(t *testing.T, want ...float64) (asked [][]float64) {
	t.Helper()
	start := c.from
	for range 10 {
		d, s, err := c.run(t)
		end := d.at.control.Entries
		if way := span.Sum(c.from, 1, d.problem.Basis.Expand(0, d.travel)[0]); err != nil || !floats.EqualApprox(way, end, 1e-9) {
			t.Fatalf("from %v the travel leads to %v and the descent to %v, with the error %v", c.from, way, end, err)
		}
		if c.from, asked = end, append(asked, s.asked...); floats.Distance(end, want, 2) < 1e-5 {
			return asked
		}
	}
	t.Errorf("descents from %v end at %v, not %v", start, c.from, want)
	return asked
}

// rosenbrock has the mean of Rosenbrock's function, up to a constant.
func rosenbrock(u []float64, y float64) (float64, []float64) {
	a, b := u[0]-1-y, u[1]-u[0]*u[0]
	return a*a + 100*b*b, []float64{2*a - 400*b*u[0], 200 * b}
}

func bowl(u []float64, y float64) (float64, []float64) {
	a, b := u[0]-3-y, u[1]+2
	return (a*a + 10*b*b) / 2, []float64{a, 10 * b}
}

func TestDescentsReachTheEndOfRosenbrocksValley(t *testing.T) {
	trip{cost: rosenbrock, from: []float64{-1.2, 1}, bounds: patient}.arrive(t, 1, 1)
	for seed := range uint64(10) {
		rng := draw.Source(seed, 0, 0)
		trip{cost: rosenbrock, from: []float64{2 * rng.NormFloat64(), 2 * rng.NormFloat64()}, bounds: patient}.arrive(t, 1, 1)
	}
}

// Only y = 1 is beyond the limit at the minimizer, where u − 5 + 1000 (u − 1) / 4 = 0.
func TestDescentsFindTheFootOfAHinge(t *testing.T) {
	hinge := func(u []float64, y float64) (float64, []float64) {
		excess := max(u[0]+y-2, 0)
		return ((u[0]-5)*(u[0]-5) + 1000*excess*excess) / 2, []float64{u[0] - 5 + 1000*excess}
	}
	for _, from := range []float64{-30, 0, 1.5, 40} {
		trip{cost: hinge, from: []float64{from}, bounds: patient}.arrive(t, 255.0/251)
	}
}

func TestDescentsStayWithinTheBounds(t *testing.T) {
	c := trip{cost: rosenbrock, from: []float64{-1.2, 1}, lower: []float64{-2, -1}, upper: []float64{0.5, 2}, bounds: patient}
	for _, u := range c.arrive(t, 0.5, 0.25) {
		if floats.Min(span.Sum(u, -1, c.lower)) < 0 || floats.Min(span.Sum(c.upper, -1, u)) < 0 {
			t.Errorf("a trial was at %v", u)
		}
	}
}

func TestDescentsBackAwayFromFailures(t *testing.T) {
	failures := 0
	fragile := func(u []float64, y float64) (float64, []float64) {
		if u[1] < -2.01 && y > 0 {
			failures++
			return 0, nil
		}
		return bowl(u, y)
	}
	if (trip{cost: fragile, from: []float64{2.9, -1.9}, bounds: patient}).arrive(t, 3, -2); failures == 0 {
		t.Error("no trial failed")
	}
}

// The draws differ by a constant, so the correction holds all the way, to u − H⁻¹g.
func TestACorrectedDescentMinimizesForTheWantedGradient(t *testing.T) {
	d, _, err := trip{cost: bowl, from: []float64{1, 1}, gradient: []float64{2, -5}, bounds: patient}.run(t)
	if end := d.at.control.Entries; err != nil || !floats.EqualApprox(end, []float64{-1, 1.5}, 1e-3) {
		t.Errorf("the descent ends at %v, with the error %v", end, err)
	}
}

// The valley takes more trials than any of these allow.
func TestADescentKeepsToItsTrialsReserveAndReach(t *testing.T) {
	c := trip{cost: rosenbrock, from: []float64{-1.2, 1}}
	for n := range 5 {
		c.bounds = bounds{trials: n}
		if d, s, err := c.run(t); err != nil || d.tried != n || len(s.asked) != 1+n || d.whole {
			t.Errorf("%d trials took %d rounds, with the outcome %+v and the error %v", n, len(s.asked)-1, d.outcome, err)
		}
	}
	for spare := 3; spare < 15; spare++ {
		c.bounds = bounds{trials: 500, reserve: budget - spare}
		if _, s, err := c.run(t); err != nil || s.remaining < c.reserve || s.remaining >= c.reserve+3 {
			t.Errorf("a reserve of %d left %d solves, with the error %v", c.reserve, s.remaining, err)
		}
	}
	for _, reach := range []float64{0.01, 0.1, 1} {
		c = trip{cost: bowl, from: []float64{0, 0}, bounds: bounds{trials: 500, reach: reach}}
		d, _, err := c.run(t)
		if way := span.Norm(d.at.control.Entries); err != nil || way > reach*(1+1e-12) || way < reach/2 {
			t.Errorf("a reach of %v led %v far, with the error %v", reach, way, err)
		}
	}
}

func TestAGradientOfTheWrongSignIsNamed(t *testing.T) {
	wrong := func(u []float64, y float64) (float64, []float64) {
		value, gradient := bowl(u, y)
		return value, span.Scaled(-1, gradient)
	}
	if d, _, err := (trip{cost: wrong, from: []float64{1, 1}, bounds: patient}).run(t); !errors.Is(err, ErrUphill) || d.travel != nil {
		t.Errorf("the descent went %v, with the error %v", d.travel, err)
	}
}

func TestACostWithoutAMinimizerRunsAway(t *testing.T) {
	dome := func(u []float64, y float64) (float64, []float64) { return y - u[0]*u[0], []float64{-2 * u[0]} }
	if d, _, err := (trip{cost: dome, from: []float64{1}, bounds: patient}).run(t); err != nil || !d.runaway {
		t.Errorf("the outcome is %+v, with the error %v", d.outcome, err)
	}
}

func TestRegressIsLeastSquaresThroughTheRulesMeans(t *testing.T) {
	x, y, weights := []float64{1, 2, 4}, []float64{2, -1, 9}, []float64{0.5, 0.25, 0.25}
	// The means are 2 and 3.
	_, want := stat.LinearRegression([]float64{-1, 0, 2}, []float64{-1, -4, 6}, []float64{4, 1, 1}, true)
	if got := regress(x, y, weights); !(math.Abs(got-want) < 1e-12) {
		t.Errorf("the slope is %v, not %v", got, want)
	}
	if got := regress(x, []float64{4, 1, -5}, weights); !(math.Abs(got+3) < 1e-12) {
		t.Errorf("the slope of 7 − 3x is %v", got)
	}
	if got := regress([]float64{2, 2, 2}, y, weights); got != 1 {
		t.Errorf("the slope on a constant is %v", got)
	}
}
