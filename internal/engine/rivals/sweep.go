package rivals

import (
	"math"

	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/quadrature"
	"github.com/sglscv/sglscv/internal/numeric/risk"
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
	// Smoothing is the part of Cost that is due to the smoothing of a risk.
	Smoothing float64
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
	// The answers are kept if their weights are not known until the sweep ends.
	keeps     bool
	costs     []float64
	gradients [][]float64
}

func (s *sweep) begin(control []float64, keeps bool) {
	s.keeps, s.costs, s.gradients = keeps, nil, nil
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
	if s.keeps {
		s.costs, s.gradients = append(s.costs, e.Value), append(s.gradients, e.Gradient)
	}
	s.sum(space, s.rule.Weight(s.done), e)
	s.done++
}

// resum sums the kept answers again, with other weights.
func (s *sweep) resum(space *hilbert.Space, weight func(i int) float64) {
	s.sums = sums{}
	clear(s.gradient)
	for i, cost := range s.costs {
		s.sum(space, weight(i), spec.Evaluation{Value: cost, Gradient: s.gradients[i]})
	}
}

// measure replaces the mean of the kept answers by their smoothed risk.
func (s *sweep) measure(space *hilbert.Space, r risk.Risk, width float64) {
	weights := make([]float64, len(s.costs))
	for i := range weights {
		weights[i] = s.rule.Weight(i)
	}
	value, derivatives := smoothed(r, width, s.costs, weights)
	s.resum(space, func(i int) float64 { return derivatives[i] })
	s.Cost, s.Smoothing = value, value-r.Of(s.costs, weights).Value
}

func (s *sweep) sum(space *hilbert.Space, weight float64, e spec.Evaluation) {
	kernel.Axpy(weight, e.Gradient, s.gradient)
	s.Cost += weight * e.Value
	s.WeightSize += math.Abs(weight)
	if s.WeightSize > 0 {
		s.RoughCost += math.Abs(weight) / s.WeightSize * (e.Value - s.RoughCost)
	}
	s.CostSize += math.Abs(weight * e.Value)
	s.GradientSize += math.Abs(weight) * space.Norm(e.Gradient)
}

func (s *sweep) snapshot(c *snapshot.Codec) {
	s.point.snapshot(c)
	snapshot.Value(c, &s.done)
	if s.keeps {
		c.Floats(&s.costs)
		c.Rows(&s.gradients)
	}
}
