package rivals

import (
	"math"

	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/quadrature"
	"github.com/sglscv/sglscv/internal/spec"
)

// point is a control with the rule's cost and gradient there.
type point struct {
	sums
	control, gradient []float64
}

// sums is stored in checkpoints under these field names.
type sums struct {
	Cost float64
	// The sums of the terms' sizes, by which rounding goes.
	CostSize, GradientSize float64
	// RoughCost is the mean cost so far under the weights' sizes, which sum to WeightSize.
	RoughCost, WeightSize float64
}

func (p *point) snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &p.sums)
	c.Floats(&p.control)
	c.Floats(&p.gradient)
}

// sweep is one pass over a rule. It sums in the rule's order, so that the width
// of the rounds changes no bit.
type sweep struct {
	point
	joint *poly.Joint
	rule  quadrature.Rule
	done  int
}

func (s *sweep) begin(control []float64) {
	s.point, s.done = point{control: control, gradient: make([]float64, len(control))}, 0
}

func (s *sweep) left() int { return s.rule.Len() - s.done }

func (s *sweep) request(count int) method.Request {
	r, t := method.Request{U: s.control}, make([]float64, s.joint.Len())
	for i := s.done; i < s.done+count; i++ {
		s.rule.Point(i, t)
		r.Ys = append(r.Ys, s.joint.ToY(t))
		if s.rule.Positive() {
			r.Weights = append(r.Weights, float64(s.rule.Len())*s.rule.Weight(i))
		}
	}
	return r
}

func (s *sweep) add(space *hilbert.Space, e spec.Evaluation) {
	weight := s.rule.Weight(s.done)
	s.done++
	kernel.Axpy(weight, e.Gradient, s.gradient)
	s.Cost += weight * e.Value
	if s.WeightSize += math.Abs(weight); s.WeightSize > 0 {
		s.RoughCost += math.Abs(weight) / s.WeightSize * (e.Value - s.RoughCost)
	}
	s.CostSize += math.Abs(weight * e.Value)
	s.GradientSize += math.Abs(weight) * space.Norm(e.Gradient)
}

func (s *sweep) snapshot(c *snapshot.Codec) {
	s.point.snapshot(c)
	snapshot.Value(c, &s.done)
}
