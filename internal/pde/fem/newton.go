package fem

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/pde/sparse"
)

const (
	// Far above a solution, a step on z⁴ gains a factor 4/3 and one on exp(z) a unit of z.
	maxNewtonSteps = 100
	// A step of this relative size leaves an error below rounding, and a Jacobian that good for the adjoint.
	stepTolerance = 1e-12
	// An ill-conditioned system's steps stop shrinking earlier. That is accepted
	// up to this size, once the residual is no larger than its own rounding errors.
	stagnationTolerance = 1e-6
	residualRounding    = 0x1p-50
	// sufficientDecrease is the usual constant of Armijo's rule.
	sufficientDecrease = 1e-4
	shortestStep       = 0x1p-60
)

// errDiverges is no bad input: another u may well have a solution.
var errDiverges = errors.New("the nonlinear equation was not solved")

// newton is the memory of the method.
type newton struct {
	iterates                [2]iterate
	current, trial          *iterate
	jacobian, step, weights []float64
}

// solveNonlinear solves for the unknowns of w.state, whose fixed nodes are set. It
// leaves the Jacobian at the solution in w.operator and its factors in w.solver.
//
// It starts from a constant: the mean of the fixed values or, where there are
// none, the level at which the sources and sinks balance. Failing that it starts from 0.
func (s *System) solveNonlinear(ctx context.Context, w *workspace, y []float64) error {
	n := &w.newton
	s.guess(w, y)
	guessedZero := kernel.Largest(n.current.x) == 0
	err := s.iterateNewton(ctx, w, y)
	if err != nil && !guessedZero && ctx.Err() == nil {
		clear(n.current.x)
		if s.iterateNewton(ctx, w, y) == nil {
			err = nil
		}
	}
	if err != nil {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		return err
	}
	w.operator = n.jacobian
	s.unknowns.expand(w.state, n.current.x)
	for k, l := range s.stateLoads {
		if err := s.inspectSlope(l.slope, l.patch, n.current.loads[k].slope, n.current.loads[k].z); err != nil {
			return err
		}
	}
	return nil
}

// iterateNewton is the Newton–Armijo method (Kelley, Iterative Methods for
// Linear and Nonlinear Equations, chapter 8), from the unknowns of the current iterate.
func (s *System) iterateNewton(ctx context.Context, w *workspace, y []float64) error {
	n := &w.newton
	s.evaluateAt(n.current, w, y)
	if err := s.inspect(n.current); err != nil {
		return err
	}
	step, previous := sized(&n.step, len(w.reduced)), math.Inf(1)
	for range maxNewtonSteps {
		jacobian := s.jacobian(n.current, w)
		err := s.factor(ctx, w, jacobian)
		if err == nil {
			err = w.solver.Solve(ctx, step, n.current.residual)
		}
		if !s.affine && (errors.Is(err, errFloating) || errors.Is(err, sparse.ErrSingular) ||
			errors.Is(err, sparse.ErrInaccurate) || errors.Is(err, sparse.ErrNotFinite)) {
			return s.diverges(n.current, "its Jacobian became singular")
		} else if err != nil {
			return err
		}
		s.weighRows(n, jacobian)
		length, size := kernel.Largest(step), kernel.Largest(n.current.z)
		stagnates := length > previous/2 && length <= stagnationTolerance*size && n.merit(n.current) <= residualRounding*size
		if s.affine || length <= stepTolerance*size || stagnates {
			kernel.Axpy(1, step, n.current.x)
			return nil
		}
		if !s.searchLine(w, y, residualRounding*size) {
			return s.diverges(n.current, "no step lowers its residual")
		}
		previous = length
	}
	return s.diverges(n.current, fmt.Sprintf("%d steps were not enough", maxNewtonSteps))
}

// searchLine halves the step until it lowers the residual, and takes it.
func (s *System) searchLine(w *workspace, y []float64, noise float64) bool {
	n := &w.newton
	before := n.merit(n.current)
	for t := 1.0; t >= shortestStep; t /= 2 {
		for i, x := range n.current.x {
			n.trial.x[i] = x + t*n.step[i]
		}
		s.evaluateAt(n.trial, w, y)
		after := n.merit(n.trial)
		if (after < (1-sufficientDecrease*t)*before || after <= noise) && !crossesPole(n.current, n.trial) {
			n.current, n.trial = n.trial, n.current
			return true
		}
	}
	return false
}

// weighRows scales each equation to size 1, which gives its residual the unit of z.
func (s *System) weighRows(n *newton, jacobian []float64) {
	weights := sized(&n.weights, len(n.current.x))
	for i := range weights {
		sum := 0.0
		for _, value := range jacobian[s.unknowns.rowStart[i]:s.unknowns.rowStart[i+1]] {
			sum += math.Abs(value)
		}
		weights[i] = 1 / sum
	}
}

// merit is the root mean square of the weighted residual. It is NaN or infinite where a law is.
func (n *newton) merit(it *iterate) float64 {
	sum := 0.0
	for i, r := range it.residual {
		sum += (r * n.weights[i]) * (r * n.weights[i])
	}
	return math.Sqrt(sum / float64(len(it.residual)))
}

func (s *System) diverges(it *iterate, why string) error {
	low, high := math.Inf(1), math.Inf(-1)
	for _, z := range it.z {
		low, high = min(low, z), max(high, z)
	}
	return fmt.Errorf("%v: %w by Newton's method: %s, with z from %.4g to %.4g. There may be no steady state for this u and y; "+
		"look for a source that grows with z, a jump in z's law, or a control that needs bounds",
		s.stateLoads[0].value.Place, errDiverges, why, low, high)
}

// guess sets the unknowns of the current iterate to the starting constants.
func (s *System) guess(w *workspace, y []float64) {
	n := &w.newton
	n.current, n.trial = &n.iterates[0], &n.iterates[1]
	for i := range n.iterates {
		it := &n.iterates[i]
		if it.loads == nil {
			it.x, it.residual = make([]float64, len(w.reduced)), make([]float64, len(w.reduced))
			it.z, it.loads = make([]float64, len(w.state)), make([]loadValues, len(s.stateLoads))
		}
		copy(it.z, w.state)
	}
	it, level := n.current, 0.0
	if !s.affine {
		for _, c := range s.unknowns.couplings {
			level += it.z[c.node] / float64(len(s.unknowns.couplings))
		}
	}
	for i := range it.x {
		it.x[i] = level
	}
	if !s.affine {
		for _, part := range s.unknowns.floating {
			s.balance(w, y, part)
		}
	}
}

// balance sets the unknowns of a part to a constant c at which its equations
// sum to about 0. From c = 0 it goes the way that the net source drives the
// state, by Newton steps that at most double c, and so stops at the first
// stable level. Once that is bracketed, bisection guards the steps.
func (s *System) balance(w *workspace, y []float64, part []int32) {
	const maxSteps, tolerance = 100, 1e-3
	it := w.newton.current
	set := func(c float64) {
		for _, i := range part {
			it.x[i] = c
		}
	}
	c, low, high := 0.0, math.Inf(-1), math.Inf(1)
	for range maxSteps {
		set(c)
		s.evaluateAt(it, w, y)
		jacobian, net, slope := s.jacobian(it, w), 0.0, 0.0
		for _, i := range part {
			net += it.residual[i]
			for _, value := range jacobian[s.unknowns.rowStart[i]:s.unknowns.rowStart[i+1]] {
				slope += value
			}
		}
		// Where a law is not defined, as log(z) below 0, its domain most likely lies further up.
		step := max(1, math.Abs(c))
		if net < 0 {
			high, step = c, -step
		} else {
			low = c
		}
		if slope > 0 && math.Abs(net) < slope*math.Abs(step) {
			step = net / slope
		}
		if net == 0 || math.Abs(step) <= tolerance*math.Abs(c) {
			return
		}
		c += step
		if c <= low || c >= high {
			c = (low + high) / 2
		}
	}
	set(0)
}
