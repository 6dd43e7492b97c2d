package auto

import (
	"fmt"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/curvature"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/spec"
)

const (
	// smallestStage is the fewest samples that can show their own spread.
	smallestStage = 4
	// keepShare of the fit's residual is the precision at which gradients are stored.
	keepShare = 0.02
	// While the Hessian model's error is above doubtful, a stage repeats up to
	// maxPairs draws of the one before.
	doubtful = 0.5
	maxPairs = 20
)

// sampleCount returns the number of draws for this round, or -1 if the budget
// holds no stage, and whether they complete the stage.
func (a *auto) sampleCount() (count int, completes bool) {
	r := &a.asked
	batch, fresh, taken := a.batch(r.limits), a.memory.Fresh(), r.limits.Remaining-r.left
	fill := func(count int) int { return (taken+count+batch-1)/batch*batch - taken }

	// The last stage takes all that is left, but for a few probes.
	reserve := 2 * len(a.Points)
	if a.Stages == 0 {
		reserve = r.left / 2
	}
	available := r.left - min(reserve, r.left/2)
	wanted := min(fill(max(a.Planned-fresh-batch/2, 1)), available)
	if a.Stages > 0 && available-wanted < a.Planned*2/3 {
		wanted = available
	}
	if wanted < 1 || fresh+wanted < smallestStage || a.Stages > 0 && fresh+wanted < a.Planned/2 {
		return -1, false
	}
	count = min(wanted, fill(a.budget.round))
	if r.points && a.before.control != nil && a.Drift > trustedDrift {
		// The points alone can show that the step must be taken back.
		count = min(count, fill(0))
	}
	return count, count == wanted
}

func (a *auto) drawSamples(count int) method.Request {
	r, request := &a.asked, method.Request{U: a.here.control}
	repeats, _ := a.repeats()
	r.repeats = min(len(repeats), count)
	r.draws = slices.Concat(repeats[:r.repeats], a.sampler.Draws(a.memory, a.Drawn, count-r.repeats))
	for _, d := range r.draws {
		request.Ys, request.Weights = append(request.Ys, a.joint.ToY(d.Point)), append(request.Weights, d.Weight)
	}
	r.left -= count
	return request
}

// store compresses gradients to a small part of the fit's residual. What is cut
// off acts as noise that the mean averages out, provided that it has no mean of
// its own; so their mean is kept more precisely.
func (a *auto) store(draws []fit.Draw, evaluations []spec.Evaluation) {
	gradients, costs := split(evaluations)
	mean, weights := make([]float64, a.space.Size()), 0.0
	for _, d := range draws {
		weights += d.Weight
	}
	for i, d := range draws {
		kernel.Axpy(d.Weight/weights, gradients[i], mean)
	}
	tolerance := keepShare * a.hessian.Lowest() * a.Estimate.Residual
	if !a.hessian.Settled() {
		tolerance /= 100
	}
	tolerances := append(slices.Repeat([]float64{tolerance}, len(draws)), tolerance/math.Sqrt(float64(10*a.Planned)))
	coordinates := a.basis.Add(append(gradients, mean), tolerances)
	if a.Unstored = 0; a.basis.Capped() {
		a.Unstored = a.space.Distance(mean, a.basis.Expand(coordinates[len(draws)])[0])
	}
	_, earlier := a.repeats()
	for i, d := range draws[:a.asked.repeats] {
		a.Pairs = append(a.Pairs, curvature.Pair{Point: d.Point, Weight: d.Weight, Change: span.Sum(coordinates[i], -1, earlier[i])})
	}
	a.memory.Append(draws, costs, coordinates[:len(draws)])
	a.Drawn += len(draws) - a.asked.repeats
}

// unitMetric stands in for the Hessian model before the first probe.
type unitMetric struct{}

func (unitMetric) Apply(x []float64) []float64         { return x }
func (unitMetric) SolveFlattest(g []float64) []float64 { return g }

func (a *auto) metric() fit.Hessian {
	if len(a.hessian.Directions()) == 0 {
		return unitMetric{}
	}
	return &a.hessian
}

// finishStage fits the memory, judges the step that led here, and plans the next.
func (a *auto) finishStage() error {
	estimate := a.memory.Estimate(a.metric(), a.basis.Rank(), draw.Source(a.options.Seed, fitStream, uint64(a.Stages)))
	if !spec.Finite(span.Norm(estimate.Gradient) + estimate.Noise) {
		return fmt.Errorf("the gradients are too large to average: the cost is about %g", a.here.costs[0])
	}
	a.Stages++
	scatter := rootMeanSquare(estimate.Scatter, a.metric().SolveFlattest)
	if a.before.control != nil {
		v, err := a.checkStepOnMean(estimate)
		if err != nil {
			return err
		}
		if v.shrink < 1 {
			return a.undo(v)
		}
		a.accept(v)
	}
	a.Estimate, a.FitScatter = estimate, scatter
	a.Objective, a.ObjectiveError = estimate.Objective, estimate.ObjectiveError
	if a.Steps == 0 {
		a.GradientNorm = span.Norm(estimate.Gradient)
	}
	return a.plan()
}

// rootMeanSquare is the typical length of some vectors under a linear map.
func rootMeanSquare(vectors [][]float64, apply func([]float64) []float64) float64 {
	sum := 0.0
	for _, v := range vectors {
		sum = math.Hypot(sum, span.Norm(apply(v)))
	}
	return sum / math.Sqrt(float64(len(vectors)))
}

// repeats returns the draws of the stage before that are yet to be evaluated
// again, with their gradients. While the Hessian model is in doubt, differences
// at equal y measure the curvature with none of the gradient's own spread.
func (a *auto) repeats() ([]fit.Draw, [][]float64) {
	if a.before.control == nil || a.ModelError < doubtful {
		return nil, nil
	}
	draws, gradients := a.memory.Previous(maxPairs)
	return draws[len(a.Pairs):], gradients[len(a.Pairs):]
}
