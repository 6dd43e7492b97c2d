package hilbert

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Bounded reports whether any entry of the control has a bound.
func (s *Space) Bounded() bool { return s.lower != nil }

// Bounds returns the bounds of a Bounded space, infinite where there is none.
// The caller must not change them.
func (s *Space) Bounds() (lower, upper []float64) { return s.lower, s.upper }

// Project replaces u with the nearest control within the bounds. Clipping is not
// the same, since M couples neighbouring entries.
func (s *Space) Project(u []float64) {
	switch {
	case !s.Bounded():
	case s.mass == nil:
		s.Clip(u)
	default:
		s.ProjectIn(s.Apply, u, slices.Clone(u), 0)
	}
}

// Clip moves each entry of u to its bounds.
func (s *Space) Clip(u []float64) {
	for i := range s.lower {
		u[i] = math.Min(math.Max(u[i], s.lower[i]), s.upper[i])
	}
}

// ProjectIn moves the guess u to the control within the bounds that is nearest
// to target in the metric of a. See MinimizeWithin for the precision.
func (s *Space) ProjectIn(a Operator, u, target []float64, precision float64) {
	s.Clip(u)
	gradient := make([]float64, s.size)
	a(gradient, floats.SubTo(make([]float64, s.size), u, target))
	s.MinimizeWithin(a, u, gradient, precision)
}

// MinimizeWithin moves u, which is within the bounds, by the d that keeps it so
// and minimizes gradient·d + d·Ad/2. It alternates projected gradient steps, which
// find the active bounds, with conjugate gradients on the free entries (Moré and
// Toraldo, 1991), until they move u by less than precision times d.
func (s *Space) MinimizeWithin(a Operator, u, gradient []float64, precision float64) {
	guess := slices.Clone(u)
	p := projection{Space: s, metric: a, u: u, start: guess, gradient: gradient, fixed: make([]bool, s.size)}
	for _, v := range []*[]float64{&p.descent, &p.move, &p.image} {
		*v = make([]float64, s.size)
	}
	direction := make([]float64, s.size)
	const rounding = 1e-15
	for range 500 {
		p.linearize()
		for i, fixed := range p.fixed {
			direction[i] = 0
			if !fixed {
				direction[i] = p.descent[i] / s.diagonal[i]
			}
		}
		a(p.image, direction)
		curvature := floats.Dot(direction, p.image)
		if !(curvature > 0) {
			return
		}
		floats.Scale(floats.Dot(direction, p.descent)/curvature, direction)
		moved := p.search(direction)

		p.linearize()
		for i := range p.fixed {
			p.fixed[i] = u[i] == s.lower[i] || u[i] == s.upper[i]
		}
		s.conjugateGradients(a, direction, slices.Clone(p.descent), p.fixed, math.Max(precision, 1e-9), s.mostIterations())
		moved += p.search(direction)
		if moved <= rounding*floats.Norm(u, math.Inf(1))+precision*floats.Distance(u, guess, math.Inf(1)) {
			return
		}
	}
}

type projection struct {
	*Space
	metric               Operator
	u, start, gradient   []float64
	descent, move, image []float64
	fixed                []bool
}

// linearize finds the descent direction at u and the bounds that block it.
func (p *projection) linearize() {
	p.metric(p.descent, floats.SubTo(p.move, p.start, p.u))
	floats.Sub(p.descent, p.gradient)
	for i, d := range p.descent {
		p.fixed[i] = d <= 0 && p.u[i] == p.lower[i] || d >= 0 && p.u[i] == p.upper[i]
	}
}

// search halves a step until its clipped form descends, takes it, and returns
// the largest change of an entry.
func (p *projection) search(direction []float64) float64 {
	trial := make([]float64, p.size)
	for length := 1.0; length > 1e-30; length /= 2 {
		p.Clip(floats.AddScaledTo(trial, p.u, length, direction))
		p.metric(p.image, floats.SubTo(p.move, trial, p.u))
		slope := floats.Dot(p.descent, p.move)
		if slope >= 0 && 0.5*floats.Dot(p.move, p.image) <= 0.99*slope {
			copy(p.u, trial)
			return floats.Norm(p.move, math.Inf(1))
		}
	}
	return 0
}
