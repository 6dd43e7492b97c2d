// Package step has the ways from an estimate of the gradient to the next control. Newton
// minimizes the quadratic model within the bounds. Survey measures the curvature that such a
// step needs. Descent takes trust-region steps on a few draws, which is right for any cost.
package step

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/curvature"
	"github.com/sglscv/sglscv/internal/engine/auto/estimate"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// Newton is the Hessian model together with the bounds. It is an estimate.Metric.
type Newton struct {
	curvature.Model
	problem *reduced.Problem
	held
}

// held's fields are a stored format.
type held struct {
	// Active marks the entries that a bound surely holds.
	Active []bool
	// Flattest, unless 0, is the lowest curvature on the other entries.
	Flattest float64
	// Leak is the part of a gradient that Whiten adds.
	Leak float64
}

// NewNewton knows no curvature.
func NewNewton(p *reduced.Problem) *Newton {
	n := &Newton{problem: p}
	n.Reset(1)
	return n
}

// Snapshot lists the state.
func (n *Newton) Snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &n.held)
	n.Model.Snapshot(c)
}

// Release forgets which entries are held.
func (n *Newton) Release() { n.held = held{} }

// Step leads from a control to the model's minimizer.
type Step struct {
	Coordinates []float64
	from        reduced.Control
	// target is nil until it is needed, unless bounds made it known.
	target []float64
}

// Length is the step's.
func (s Step) Length() float64 { return span.Norm(s.Coordinates) }

// Step minimizes the quadratic model with a given gradient within the bounds.
func (n *Newton) Step(from reduced.Control, gradient []float64) Step {
	p := n.problem
	n.Recheck(gradient)
	s := Step{Coordinates: span.Scaled(-1, n.Solve(gradient)), from: from}
	if !p.Space().Bounded() {
		return s
	}
	if s.target = n.Target(s, 1); floats.Equal(s.target, span.Sum(from.Entries, 1, p.Basis.Expand(p.Top, s.Coordinates)[0])) {
		return s
	}
	s.target = slices.Clone(from.Entries)
	p.Space().MinimizeWithin(n.operator(), s.target, n.duals(gradient)[0], n.precision())
	s.Coordinates = p.Between(from.Entries, s.target)
	return s
}

// Target returns the entries at a share of a step.
func (n *Newton) Target(s Step, share float64) []float64 {
	p := n.problem
	if s.target != nil && share == 1 {
		return s.target
	}
	way := span.Sum(s.target, -1, s.from.Entries)
	if s.target == nil {
		way = p.Basis.Expand(p.Top, s.Coordinates)[0]
	}
	floats.AddScaledTo(way, s.from.Entries, share, way)
	p.Space().Clip(way)
	return way
}

// precision is the fall of a residual that leaves a thousandth of an error.
func (n *Newton) precision() float64 { return max(1e-3*n.Model.Lowest()/n.Highest(), 1e-13) }

// duals are M times the vectors with the given coordinates.
func (n *Newton) duals(coordinates ...[]float64) [][]float64 {
	p := n.problem
	vectors := p.Basis.Expand(p.Top, coordinates...)
	for i, v := range vectors {
		vectors[i] = p.Levels.Dual(v, p.Top, p.Top)
	}
	return vectors
}

// operator is M times the model, on whole vectors.
func (n *Newton) operator() hilbert.Operator {
	p, typical := n.problem, n.Typical()
	return func(dst, x []float64) {
		p.Poll()
		p.Space().Apply(dst, x)
		coordinates := p.Basis.Project(p.Top, dst)
		image := p.Basis.Expand(p.Top, span.AddTo(n.Apply(coordinates), -typical, coordinates))[0]
		p.Space().Apply(dst, span.AddTo(image, typical, x))
	}
}

// Holds reports that a bound holds some entry, and HoldsAll every one.
func (n *Newton) Holds() bool { return slices.Contains(n.Active, true) }

// HoldsAll reports that bounds hold every entry.
func (n *Newton) HoldsAll() bool { return n.Active != nil && !slices.Contains(n.Active, false) }

// Respond returns the changes of the minimizer that small changes of the gradient
// cause, up to their sign: the inverse of the model on the free entries.
func (n *Newton) Respond(gradients ...[]float64) [][]float64 {
	if len(gradients) == 0 || !n.Holds() {
		return n.solveAll(gradients)
	}
	p, responses := n.problem, make([][]float64, len(gradients))
	operator, tolerances := n.operator(), make([]float64, len(gradients))
	// The mass matrix takes about 30 iterations, and each term of low rank a few more.
	iterations := 40 + 4*n.Rank()
	for k, dual := range n.duals(gradients...) {
		responses[k] = make([]float64, len(dual))
		p.Space().SolveFree(operator, responses[k], dual, n.Active, 10*n.precision(), iterations)
		tolerances[k] = 1e-3 * p.Space().Norm(responses[k])
	}
	return p.Basis.Add(p.Top, responses, tolerances)
}

// Whiten measures errors of the gradient by about the changes of control that they cause. Respond is dear on
// many entries, so it leaves the bounds out, unless they hold directions that are far flatter than the free
// ones. It then adds a little of what they hold back: the fit must still find the sign of the gradient there.
func (n *Newton) Whiten(gradients ...[]float64) [][]float64 {
	if !n.Holds() || n.Flattest < tuning.HeldFlatter*n.Model.Lowest() {
		return n.solveAll(gradients)
	}
	responses := n.Respond(gradients...)
	for k, g := range gradients {
		responses[k] = span.AddTo(responses[k], n.Leak, g)
	}
	return responses
}

func (n *Newton) solveAll(gradients [][]float64) (steps [][]float64) {
	for _, g := range gradients {
		steps = append(steps, n.Solve(g))
	}
	return steps
}

// Lowest is the lowest curvature along which the control is free to move.
func (n *Newton) Lowest() float64 { return max(n.Model.Lowest(), n.Flattest) }

// IdleShare of a gradient is what solves with the mass matrix leave in entries on which only a declared
// penalty acts, as in a mesh's corner. Such entries stay on their bounds.
const IdleShare = 1e-7

// FindActive marks the entries that a step ends on a bound, and that the gradient there pushes
// against it by over three standard errors. It reports whether they have changed.
func (n *Newton) FindActive(e estimate.Estimate, s Step) bool {
	p := n.problem
	lower, upper := p.Space().Bounds()
	if lower == nil {
		return false
	}
	// The scatter has the error's shape, and the noise is the safer figure for its size.
	margin := 3 * max(e.Noise/span.RootMeanSquare(n.Whiten(e.Scatter[:tuning.FewScatterDraws]...)), 1)
	if math.IsNaN(margin) || math.IsInf(margin, 0) {
		margin = 3
	}
	vectors := n.duals(append([][]float64{span.Sum(e.Gradient, 1, n.Apply(s.Coordinates))}, e.Scatter...)...)
	before, active, short := n.Active, make([]bool, len(lower)), s.Length() < tuning.FarMove*p.Size(s.from.Norm)
	idle := 0.0
	if p.Penalty() > 0 {
		idle = IdleShare * kernel.Largest(vectors[0])
	}
	for i, x := range s.target {
		variance := 0.0
		for _, scatter := range vectors[1:] {
			variance += scatter[i] * scatter[i] / float64(len(vectors)-1)
		}
		push, least := vectors[0][i], margin*math.Sqrt(variance)
		if from := s.from.Entries[i]; math.Abs(push)+least < idle && (from == lower[i] || from == upper[i]) {
			x, least = from, -idle
		}
		// At the end of a long step the model cannot be sure of the push.
		reached := x == s.from.Entries[i] || short
		active[i] = lower[i] == upper[i] || reached && (x == lower[i] && push > least || x == upper[i] && push < -least)
	}
	n.Active, n.Leak = active, 1e-3/max(n.Highest(), span.Norm(e.Gradient)/p.Size(s.from.Norm))
	changed := !slices.Equal(before, active) && (n.Holds() || slices.Contains(before, true))
	if changed {
		n.Flattest = 0
	}
	if n.Holds() && n.Flattest == 0 {
		// Two steps of inverse iteration, since the flattest directions may all be held.
		x := n.Respond(span.Signs(p.Random(reduced.PointStream), p.Basis.Rank(), 1))[0]
		n.Flattest = n.Highest()
		if length := span.Norm(x); length > 0 {
			n.Flattest = min(n.Flattest, length/span.Norm(n.Respond(x)[0]))
		}
	}
	return changed
}
