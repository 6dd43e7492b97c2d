package verdict

import (
	"math"

	"github.com/sglscv/sglscv/internal/engine/auto/curvature"
	"github.com/sglscv/sglscv/internal/engine/auto/estimate"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
)

// CompareLevels checks that the model B, which is the base's, holds on the level Top.
//
// It takes a few steps of the power method on B⁻¹(H − H₀), for the Hessians H there and H₀ on the base at
// the medians of y. It starts from a review's errors plus a vector with equal energy in each known
// direction, since the steps would hardly go where the base alone is stiff. The same differences on
// the levels between give each term's drift.
func (j *Judge) CompareLevels(r Review) error {
	p, n, s := j.problem, j.newton, j.strategy
	energy := func(x []float64) float64 { return math.Sqrt(math.Abs(n.Energy(x))) }
	var x []float64
	for _, part := range [][]float64{
		n.EqualEnergy(span.Signs(p.Random(reduced.CheckStream), len(n.Directions()), 1)), span.Sum(r.Step.Coordinates, 1, r.Typical[0]),
	} {
		if size := energy(part); size > 0 {
			x = span.AddTo(x, 1/size, part)
		}
	}
	levels := j.estimator.Levels()
	rules, drifts := make([]curvature.Rule, len(levels)), make([]float64, len(levels))
	for k, level := range levels {
		rules[k] = curvature.Rule{Rule: fit.Rule{Points: [][]float64{j.estimator.Medians()}, Weights: []float64{1}}, Level: level}
	}
	// A hundredth of the control stands out from a loose solver's noise.
	reach, least, most := s.Span(), 0.0, 0.0
	reach.Least = j.estimator.Size() / 100
	margin := tuning.DriftMargin
	for pass, before := 0, 0.0; pass < tuning.PowerSteps && span.Norm(x) > 0; pass++ {
		x = span.Scaled(1/span.Norm(x), x)
		images, err := j.imagesByLevel(rules, x, reach)
		if images == nil {
			return err
		}
		for k := 1; k < len(levels); k++ {
			drifts[k] = max(drifts[k], margin*span.Norm(n.Whiten(span.Sum(images[k], -1, images[k-1]))[0]))
		}
		defect := span.Sum(images[len(levels)-1], -1, images[0])
		miss := n.Solve(defect)
		ratio := energy(miss) / energy(x)
		least, most = min(least, span.Dot(x, defect)/n.Energy(x)), max(most, ratio)
		// An outlier shows by growing from one step to the next.
		if most >= tuning.FailedCheck || pass > 0 && ratio < min(tuning.PowerGrowth*before, tuning.FailedCheck/2) || ratio < tuning.AlikeLevels/math.Sqrt(float64(n.Rank()+1)) {
			break
		}
		x, before, margin = miss, ratio, 1
	}
	if !(most < tuning.FailedCheck) || most > tuning.CoarseBase && p.Top > 0 && p.MayRaiseBase() {
		return estimate.Unfit{Reason: "the coarsest level's curvature is far from the others'", All: len(levels) > 2 && drifts[len(levels)-1] > drifts[1]}
	}
	for k := 1; k < len(levels); k++ {
		j.estimator.SetDrift(levels[k], drifts[k])
	}
	if p.Top == 0 {
		j.Compared, j.LevelExcess = j.estimator.Restarts, 1/(1+least)-1
	}
	return nil
}

// imagesByLevel returns nil, and no error, if the budget is too small.
func (j *Judge) imagesByLevel(rules []curvature.Rule, direction []float64, reach curvature.Span) (images [][]float64, err error) {
	p, round := j.problem, j.problem.NewRound()
	var readers []func() []curvature.Product
	for k := range rules {
		readers = append(readers, j.strategy.Meter.Request(p, round, j.estimator.Centre, &rules[k], [][]float64{direction}, reach))
	}
	if !round.Solve() {
		return nil, nil
	}
	for _, read := range readers {
		products := read()
		if products == nil {
			return nil, estimate.Unfit{Reason: "the solver failed on a level (" + p.Failure + ")", All: true}
		}
		images = append(images, products[0].Image)
	}
	return images, nil
}

// ComparedHere reports that there are no levels, or that the problem as stated has been compared with the base near the centre.
func (j *Judge) ComparedHere() bool { return j.problem.Base == 0 || j.Compared == j.estimator.Restarts }
