// Package taylor tests a gradient against the changes of its cost, and names
// the likely mistake if they disagree.
//
// Over a segment of controls the cost changes by the integral of its slope.
// Simpson's rule gives that integral from three gradients with a remainder of
// fifth order, so steps can be long enough to drown a solver's noise. Lengths
// come from relative changes alone, so no scale of cost or control is assumed.
// The same three solves test the curvature, which shows a missing term that is
// small far from the minimizer, such as βu, and yet decides where it lies.
package taylor

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/spec"
)

const (
	// A step aims to change the gradient by this share of its norm,
	gradientChange = 0.1
	// and the cost by at least this share, which is well above rounding.
	costChange  = 1e-6
	maxTrials   = 16
	longestLeap = 1e8
	// Each level divides a direction's step by shrink, which is no round number
	// lest the rounding of a cost with few digits repeat from level to level.
	maxLevels = 7
	shrink    = 4.37
)

// Solve returns a finite answer of the right size, or an error.
type Solve func(ctx context.Context, u, y []float64) (spec.Evaluation, error)

// Test measures one oracle. It never leaves the bounds of the control.
type Test struct {
	description  spec.Description
	space        *hilbert.Space
	solve        Solve
	rng          *rand.Rand
	lower, upper []float64
	// length is the last good step, and so the first guess at the next.
	length float64
}

// New returns a test for a valid description.
func New(d spec.Description, solve Solve, rng *rand.Rand) *Test {
	t := &Test{description: d, space: hilbert.New(d), solve: solve, rng: rng, length: 1}
	t.lower, t.upper = slices.Repeat([]float64{math.Inf(-1)}, d.Size), slices.Repeat([]float64{math.Inf(1)}, d.Size)
	copy(t.lower, d.Lower)
	copy(t.upper, d.Upper)
	return t
}

// point is a control with its answer.
type point struct {
	u []float64
	spec.Evaluation
}

func (t *Test) at(ctx context.Context, u, y []float64) (point, error) {
	e, err := t.solve(ctx, u, y)
	return point{u, e}, err
}

// Clip returns the nearest control within the bounds, entry by entry.
func (t *Test) Clip(u []float64) []float64 {
	clipped := make([]float64, len(u))
	for i, x := range u {
		clipped[i] = min(max(x, t.lower[i]), t.upper[i])
	}
	return clipped
}

// Leave returns a control near start, off the bounds and with nothing special
// about it. At u = 0, say, a gradient that lacks the term βu would be right.
func (t *Test) Leave(ctx context.Context, start, y []float64) ([]float64, error) {
	from, err := t.at(ctx, t.Clip(start), y)
	if err != nil {
		return nil, err
	}
	direction := t.randomDirection()
	for i, x := range from.u {
		if x == t.lower[i] || x == t.upper[i] {
			direction[i] = math.Copysign(direction[i], (t.upper[i]-x)-(x-t.lower[i]))
		}
	}
	to, err := t.search(ctx, from, y, func(length float64) []float64 {
		u := slices.Clone(from.u)
		for i, x := range u {
			u[i] += min(max(length*direction[i], (t.lower[i]-x)/2), (t.upper[i]-x)/2)
		}
		return u
	})
	return to.u, err
}

func (t *Test) randomDirection() []float64 {
	direction := make([]float64, t.description.Size)
	for i := range direction {
		direction[i] = math.Copysign(1-t.rng.Float64()/2, t.rng.Float64()-0.5)
	}
	return direction
}

// search returns the point on a path whose distance suits a difference. A solve
// that fails counts as too far.
func (t *Test) search(ctx context.Context, from point, y []float64, path func(length float64) []float64) (point, error) {
	var (
		best       point
		bestMiss   = math.Inf(1)
		failure    error
		short, far = 0.0, math.Inf(1)
		leap       = 100.0
		length     = t.length
	)
	for trial := range maxTrials {
		u := path(length)
		if trial > 0 && length > t.length && slices.Equal(u, best.u) && !slices.Equal(u, from.u) {
			break // the bounds allow no more
		}
		to, err := t.at(ctx, u, y)
		if ctx.Err() != nil {
			return point{}, ctx.Err()
		}
		reach := math.Inf(1)
		if err == nil {
			reach = reached(from, to)
			if miss := math.Abs(math.Log(reach)); miss < bestMiss || best.u == nil {
				best, bestMiss, t.length = to, miss, length
			}
		}
		failure = err
		if reach > 0.2 && reach < 3 {
			break
		}
		if reach < 1 {
			short = length
		} else {
			far = length
		}
		next := length / min(max(reach, 1/longestLeap), longestLeap)
		if reach == 0 || math.IsInf(reach, 1) || trial > 1 {
			// Proportion says nothing, or has failed twice: bisect, or go ever further.
			next, leap = length*math.Pow(leap, math.Copysign(1, 1-reach)), min(leap*leap, longestLeap)
		}
		if next <= short || next >= far {
			next = math.Sqrt(short) * math.Sqrt(far)
		}
		length = next
	}
	if best.u == nil {
		return point{}, failure
	}
	return best, nil
}

// reached is the length of a step as a multiple of the ideal one.
func reached(from, to point) float64 {
	reach := math.Inf(1)
	if norm := floats.Norm(from.Gradient, 2); norm > 0 {
		reach = floats.Distance(from.Gradient, to.Gradient, 2) / norm / gradientChange
	}
	if from.Value != 0 {
		reach = min(reach, math.Abs(to.Value/from.Value-1)/costChange)
	}
	if math.IsInf(reach, 1) || math.IsNaN(reach) {
		return 1 // at a zero of both cost and gradient, any length serves
	}
	return reach
}

// segment is the measurement over center ± step.
type segment struct {
	// step is relative to the longest one along the same direction.
	step float64
	// change is that of the cost from end to end, and span that of the control.
	change float64
	span   []float64
	// mean is Simpson's mean of the gradients, and center the middle one.
	mean, center []float64
	// The cost's second difference should be turn times span.
	second float64
	turn   []float64
}

// line is the segments along one direction, from long to short.
type line struct {
	direction Direction
	sample    int
	segments  []segment
}

// measure shortens the segment until the gradient is shown right or wrong.
func (t *Test) measure(ctx context.Context, center point, y, direction []float64) ([]segment, error) {
	along := func(length float64) []float64 {
		u := slices.Clone(center.u)
		for i, x := range u {
			room := min(x-t.lower[i], t.upper[i]-x) / 2
			u[i] += min(max(length*direction[i], -room), room)
		}
		return u
	}
	ahead, err := t.search(ctx, center, y, along)
	if err != nil {
		return nil, err
	}
	step := floats.SubTo(make([]float64, len(direction)), ahead.u, center.u)
	shifted := func(factor float64) []float64 {
		return floats.AddScaledTo(make([]float64, len(step)), center.u, factor, step)
	}
	var (
		segments []segment
		failure  error
	)
	for level := range maxLevels {
		factor := math.Pow(shrink, -float64(level))
		if level > 0 {
			ahead, failure = t.at(ctx, shifted(factor), y)
			if failure != nil {
				continue
			}
		}
		var behind point
		behind, failure = t.at(ctx, shifted(-factor), y)
		if failure != nil {
			continue
		}
		segments = append(segments, newSegment(factor, behind, center, ahead))
		if t.settled(segments) {
			break
		}
	}
	if len(segments) == 0 {
		return nil, failure
	}
	return segments, ctx.Err()
}

func newSegment(step float64, behind, center, ahead point) segment {
	s := segment{step: step, change: ahead.Value - behind.Value, center: center.Gradient}
	s.second = (ahead.Value - center.Value) + (behind.Value - center.Value)
	for i, g := range center.Gradient {
		s.span = append(s.span, ahead.u[i]-behind.u[i])
		s.mean = append(s.mean, (behind.Gradient[i]+4*g+ahead.Gradient[i])/6)
		s.turn = append(s.turn, (ahead.Gradient[i]-behind.Gradient[i])/4)
	}
	return s
}

// Run tests the gradient at u, which comes from Leave, for each y: along the
// gradient, where its signal is strongest, and along a random direction, which
// also sees what it leaves out.
func (t *Test) Run(ctx context.Context, u []float64, ys [][]float64) (Result, error) {
	var lines []line
	lengths := map[Direction]float64{AlongGradient: t.length, AtRandom: t.length}
	for sample, y := range ys {
		center, err := t.at(ctx, u, y)
		if err != nil {
			return Result{}, err
		}
		for _, kind := range []Direction{AlongGradient, AtRandom} {
			direction := t.randomDirection()
			if largest := floats.Norm(center.Gradient, math.Inf(1)); kind == AlongGradient && largest > 0 {
				floats.ScaleTo(direction, 1/largest, center.Gradient)
			}
			t.length = lengths[kind]
			segments, err := t.measure(ctx, center, y, direction)
			if err != nil {
				return Result{}, err
			}
			lengths[kind] = t.length
			lines = append(lines, line{kind, sample, segments})
		}
	}
	return t.diagnose(lines), nil
}
