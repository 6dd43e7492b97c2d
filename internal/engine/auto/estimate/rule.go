package estimate

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
)

// Medians is the point of each parameter's median. It keeps a drawn scenario, since the medians of
// its columns may be no valid one.
func (e *Estimator) Medians() []float64 {
	point, domain := e.Draws(1)[0].Point, e.cost().domain
	for j := range point {
		if !domain.Measured(j) {
			point[j] = domain.Quantile(j, 0.5)
		}
	}
	return point
}

// Draws returns some from the law itself, which are not those of any stage.
func (e *Estimator) Draws(count int) []fit.Draw {
	const first = 1 << 24
	return e.base().sampler.Draws(fit.Law, first+e.problem.Spent, count)
}

// Latest returns up to count of the base's last solved draws at the centre.
func (e *Estimator) Latest(count int) fit.Sample {
	if e.Exact() {
		count = e.cost().domain.Rows()
	}
	return e.cost().memory.Latest(count).Solved()
}

// Explains reports that the fit has shown itself to hold most of how the gradient varies with y.
func (e *Estimator) Explains() bool {
	s := e.cost()
	return !s.Distrusted && s.Quality.VarianceRatio > tuning.Explained
}

// Rough reports that a rule should not rest on the fit. It does if that explains the gradient, or if the
// Hessian does not depend on the control, and so is as smooth in y as any coefficient. But the curvature
// may lie in a few y that no rule has met, if those hold nearly all of the residual.
func (e *Estimator) Rough() bool {
	rough := !e.Explains() && e.Bent || e.cost().Distrusted && e.base().Focus.Share > tuning.FocusShare/2
	return rough && e.Latest(SmallestStage).Draws != nil
}

// Spread is how far one y moves the control, and Residual how far it does beyond what the fit expects.
func (e *Estimator) Spread() (spread, residual float64) {
	q := e.cost().Quality
	return math.Sqrt(q.VarianceRatio * q.HeldOut.Gradient), math.Sqrt(q.HeldOut.Gradient)
}

// Cubature returns a rule of at most size points that integrates the fitted gradient under the
// risk's law, or as few as do so to within a change of control. It keeps to points
// that have been solved if the solver has ever failed.
func (e *Estimator) Cubature(size int, tolerance float64) fit.Rule {
	s := e.cost()
	if s.exact() && (e.kinked() || size >= s.domain.Rows()) {
		rule, _ := e.Subsample(size, fit.Sample{})
		return rule
	}
	sketch, law := e.sketch(s), e.local(s).Tilted
	rule := s.memory.Rule(size, tolerance, s.surrogate, sketch, law)
	if e.problem.Failure != "" {
		return rule
	}
	return s.memory.Place(rule, s.surrogate, sketch, law)
}

// Subsample returns a rule of about size of the draws at the centre, under the risk's law, with their
// evaluations. It tends to the truth for any cost, where a Cubature is right only for what the fit holds.
//
// Draws are picked in proportion to their share in the gradient's spread, in equal parts with plain
// chance, and have Horvitz and Thompson's weights. So the rule holds the few y beyond a limit, in which
// all of a penalty's curvature lies.
func (e *Estimator) Subsample(size int, kept fit.Sample) (rule fit.Rule, known fit.Sample) {
	s := e.cost()
	sample := e.Latest(tuning.RuleCandidates)
	if !e.Exact() {
		sample = fit.Sample{Draws: slices.Concat(kept.Draws, sample.Draws), Costs: slices.Concat(kept.Costs, sample.Costs), Gradients: slices.Concat(kept.Gradients, sample.Gradients)}
	}
	weights, mean := make([]float64, len(sample.Draws)), sample.Mean()
	for i, d := range sample.Draws {
		weights[i] = d.Weight
	}
	if _, weights = s.risk.Derivatives(sample.Costs, weights); e.kinked() {
		sample, weights = e.tailWeights(s)
	}
	var order []int
	spreads := make([]float64, len(weights))
	for i, w := range weights {
		if w > 0 {
			order, spreads[i] = append(order, i), w*span.Norm(span.Sum(sample.Gradients[i], -1, mean.Gradient))
		}
	}
	// In the order of their costs, the picks are stratified.
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(sample.Costs[i], sample.Costs[j]) })
	chances, total := make([]float64, len(order)), floats.Sum(spreads)
	for k, i := range order {
		if chances[k] = 1 / float64(len(order)); total > 0 {
			chances[k] += spreads[i] / total
		}
	}
	size = inclusions(chances, size)
	for _, k := range slices.Compact(fit.Resample(chances, size)) {
		i := order[k]
		rule.Points, rule.Weights = append(rule.Points, sample.Draws[i].Point), append(rule.Weights, weights[i]/chances[k])
		known.Costs, known.Gradients = append(known.Costs, sample.Costs[i]), append(known.Gradients, sample.Gradients[i])
	}
	floats.Scale(1/floats.Sum(rule.Weights), rule.Weights)
	return rule, known
}

// inclusions scales chances to probabilities of at most 1 whose sum is a size, which it
// returns. That is less than the one asked for if there are too few.
func inclusions(chances []float64, size int) int {
	size = min(size, len(chances))
	sorted, rest := slices.Sorted(slices.Values(chances)), floats.Sum(chances)
	open := float64(size)
	for _, chance := range slices.Backward(sorted) {
		if open*chance < rest || open == 1 {
			break
		}
		open, rest = open-1, rest-chance
	}
	for k := range chances {
		chances[k] = min(chances[k]*open/rest, 1)
	}
	return size
}
