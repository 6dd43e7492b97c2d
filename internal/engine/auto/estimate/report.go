package estimate

import (
	"fmt"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/objective"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/risk"
)

// Describe fills in the figures of a state that are the estimator's, and adds its notes.
func (e *Estimator) Describe(s *method.State) {
	cost := e.cost()
	s.VarianceRatio, s.Condition = math.NaN(), math.NaN()
	if cost.surrogate != nil {
		s.VarianceRatio, s.Condition = cost.Quality.VarianceRatio, cost.Quality.Condition
	}
	for _, t := range e.terms {
		s.SpaceSize, s.MemorySize = s.SpaceSize+t.outputs[0].memory.Terms(), s.MemorySize+t.outputs[0].memory.Size()
	}
	note := func(holds bool, format string, args ...any) {
		if holds {
			s.Notes = append(s.Notes, fmt.Sprintf(format, args...))
		}
	}
	note(cost.risk.Kind == risk.Entropic && !cost.risk.IsMean() && e.cutsTails(), "The answer is for the laws without their farthest tails, which the draws showed to be negligible as far as they went. If the cost grows without limit there, as a lognormal one does, the true entropic risk is infinite.")
	note(e.problem.Basis.Capped(), "The memory budget caps the gradients' basis at %d vectors, which may limit the accuracy.", e.problem.Basis.Rank())
	note(e.mostTerms() < tuning.MaxTerms && cost.memory.Capped(), "The memory budget caps the space at %d polynomials, so convergence is slower.", e.mostTerms())
	note(e.storable() < tuning.MaxMemory && cost.memory.Size() >= e.storable(), "The memory budget caps the number of stored gradients, so convergence is slower.")
}

// Explain gives the base's Sobol indices of the gradient, and if asked the fitted law of the cost, at the centre.
func (e *Estimator) Explain(law bool) (insight method.Insight) {
	cost := e.cost()
	if cost.surrogate != nil {
		insight.FirstOrder, insight.Total = cost.surrogate.Sobol()
	}
	if !law || len(cost.Checked) == 0 || !e.Ready() {
		return insight
	}
	var sum objective.Sum
	for _, t := range e.terms {
		sum = append(sum, t.outputs[0].surrogate)
	}
	const count = 1 << 12 // enough for a smooth histogram
	if insight.CostAfter = sum.Costs(e.base().sampler.Draws(fit.Law, 0, count)); len(sum) == 1 {
		insight.CostChecks = slices.Clone(cost.Checked)
	}
	return insight
}

// Stored returns a rule of at most size of the draws at the last control that has any, which
// integrates the gradient to within a tolerance. It gives their gradients, and the move since.
func (e *Estimator) Stored(size int, tolerance float64) (rule fit.Rule, gradients [][]float64, move []float64) {
	s := e.cost()
	samples, moves := s.memory.Stages()
	if s.surrogate == nil {
		return rule, nil, nil
	}
	stored := samples[len(samples)-1].Solved()
	if !slices.ContainsFunc(stored.Draws, func(d fit.Draw) bool { return d.Weight > 0 }) {
		return rule, nil, nil
	}
	candidates := fit.NewMemory(s.domain, e.mostTerms())
	candidates.Append(stored)
	plain := span.NewSketch(func(x ...[]float64) [][]float64 { return x }, e.problem.Basis.Rank(), tuning.SketchWidth, stored.Gradients, e.problem.Random(reduced.CheckStream))
	rule = candidates.Rule(size, tolerance, s.surrogate, plain, e.local(s).Tilted)
	for _, point := range rule.Points {
		gradients = append(gradients, stored.Gradients[slices.IndexFunc(stored.Draws, func(d fit.Draw) bool { return slices.Equal(d.Point, point) })])
	}
	return rule, gradients, moves[len(moves)-1]
}

// Certified is the base's last estimate of the gradient from fresh draws.
func (e *Estimator) Certified() []float64 {
	batches := e.cost().Pool.Batches
	return batches[len(batches)-1].Gradient
}
