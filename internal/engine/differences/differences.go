// Package differences gives gradients to a solver that returns only its cost.
//
// Each gradient is a second-order difference in every free entry of u. The
// steps come from the cost's measured noise and smoothness, and are measured
// again as the control moves. Every solve goes to the wrapped oracle as a
// request of its own, so it is journaled, and the replicas share a gradient.
package differences

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/solves"
	"github.com/sglscv/sglscv/internal/spec"
)

// Oracle gives partial derivatives from the values of another. Tune must come
// before the first gradient, and never while one is being computed.
type Oracle struct {
	values      spec.Oracle
	description spec.Description
	// free are the entries of u that their bounds leave room to move.
	free  []int
	state tuning
}

// New wraps the oracle of a description that has ValuesOnly.
func New(values spec.Oracle, d spec.Description) *Oracle {
	o := &Oracle{values: values, description: d}
	o.description.ValuesOnly, o.description.PartialDerivatives = false, true
	for i := range d.Size {
		if lower, upper := o.bounds(i); lower < upper {
			o.free = append(o.free, i)
		}
	}
	return o
}

// Description is that of the problem as a method sees it, with gradients.
func (o *Oracle) Description() spec.Description { return o.description }

// Describe implements spec.Oracle.
func (o *Oracle) Describe(context.Context) (spec.Description, error) { return o.description, nil }

// Solves is the cost of one gradient. A nil Oracle stands for a solver that has
// gradients of its own, so the driver need not tell the two apart.
func (o *Oracle) Solves() int {
	if o == nil {
		return 1
	}
	return 1 + 2*len(o.free)
}

// Capacity is the number of gradients that keep every replica busy.
func (o *Oracle) Capacity() int {
	slots := 1
	if parallel, ok := o.values.(spec.Parallel); ok {
		slots = max(parallel.Capacity(), 1)
	}
	return (slots + o.Solves() - 1) / o.Solves()
}

// Evaluate implements spec.Oracle.
func (o *Oracle) Evaluate(ctx context.Context, u []float64, ys [][]float64) ([]spec.Evaluation, error) {
	outcomes, err := o.differentiate(ctx, u, ys, spec.Abort)
	evaluations := make([]spec.Evaluation, len(outcomes))
	for k, outcome := range outcomes {
		if outcome.Failure != nil {
			return nil, &spec.SampleError{Y: ys[k], Err: outcome.Failure}
		}
		evaluations[k] = outcome.Evaluation
	}
	return evaluations, err
}

// Attempt implements spec.Attempter. A y fails if any of its solves does.
func (o *Oracle) Attempt(ctx context.Context, u []float64, ys [][]float64) ([]spec.Outcome, error) {
	return o.differentiate(ctx, u, ys, spec.Continue)
}

// differentiate takes the slope at u of the parabola through the costs at u and
// at u + a and u + b in one entry:
//
//	g' = (b/a (g(a) - g(0)) - a/b (g(b) - g(0))) / (b - a)
//
// With b = -a that is the central difference, and with b = 2a the one-sided one.
func (o *Oracle) differentiate(ctx context.Context, u []float64, ys [][]float64, onFailure spec.OnFailure) ([]spec.Outcome, error) {
	points := [][]float64{u}
	for k, i := range o.free {
		for _, x := range o.neighbours(i, u[i], o.state.Steps[k]) {
			points = append(points, with(u, i, x))
		}
	}
	costs, err := o.solveAll(ctx, points, ys, onFailure)
	if err != nil {
		return nil, err
	}
	outcomes := make([]spec.Outcome, len(ys))
	for s := range ys {
		centre, gradient := costs[0][s].Value, make([]float64, len(u))
		for k, i := range o.free {
			a, b := points[2*k+1][i]-u[i], points[2*k+2][i]-u[i]
			gradient[i] = (b/a*(costs[2*k+1][s].Value-centre) - a/b*(costs[2*k+2][s].Value-centre)) / (b - a)
		}
		outcomes[s].Evaluation = spec.Evaluation{Value: centre, Gradient: gradient}
		if p := slices.IndexFunc(costs, func(c []spec.Outcome) bool { return c[s].Failure != nil }); p >= 0 {
			outcomes[s] = spec.Outcome{Failure: costs[p][s].Failure}
		}
	}
	return outcomes, nil
}

// Neighbour returns a control that is one step from u in every free entry.
func (o *Oracle) Neighbour(u []float64) []float64 {
	u = slices.Clone(u)
	for k, i := range o.free {
		u[i] = o.neighbours(i, u[i], o.state.Steps[k])[0]
	}
	return u
}

// neighbours are on both sides of x, or on one where a bound is in the way.
func (o *Oracle) neighbours(i int, x, step float64) [2]float64 {
	lower, upper := o.bounds(i)
	step = max(step, leastStep*math.Abs(x))
	switch {
	case x-step < lower:
		return [2]float64{x + step, x + 2*step}
	case x+step > upper:
		return [2]float64{x - step, x - 2*step}
	}
	return [2]float64{x + step, x - step}
}

func (o *Oracle) bounds(i int) (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	if d := &o.description; len(d.Lower) > 0 {
		lower = d.Lower[i]
	}
	if d := &o.description; len(d.Upper) > 0 {
		upper = d.Upper[i]
	}
	return lower, upper
}

func with(u []float64, i int, x float64) []float64 {
	u = slices.Clone(u)
	u[i] = x
	return u
}

// solveAll returns the cost at every point for every y.
func (o *Oracle) solveAll(ctx context.Context, points, ys [][]float64, onFailure spec.OnFailure) ([][]spec.Outcome, error) {
	costs := make([][]spec.Outcome, len(points))
	err := o.each(ctx, len(points), func(ctx context.Context, p int) (err error) {
		costs[p], err = solves.Call(ctx, o.values, points[p], ys, onFailure)
		if err != nil {
			return err
		}
		if len(costs[p]) != len(ys) {
			return fmt.Errorf("the oracle gave %d costs for %d samples", len(costs[p]), len(ys))
		}
		for s, cost := range costs[p] {
			if cost.Failure == nil && !spec.Finite(cost.Value) {
				costs[p][s].Failure = fmt.Errorf("the oracle gave the cost %v", cost.Value)
			}
		}
		return nil
	})
	return costs, err
}

// each calls do for 0 to n-1: all at once if the oracle queues what it cannot start.
func (o *Oracle) each(ctx context.Context, n int, do func(ctx context.Context, i int) error) error {
	limit := runtime.GOMAXPROCS(0)
	if _, queues := o.values.(spec.Parallel); queues {
		limit = -1
	}
	return solves.Each(ctx, n, limit, do)
}
