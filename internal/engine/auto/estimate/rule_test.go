package estimate

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/risk"
	"github.com/sglscv/sglscv/internal/spec"
)

func TestInclusionsAreProportionalUpToCertainty(t *testing.T) {
	for seed := range uint64(300) {
		rng := draw.Source(seed, 0, 0)
		chances, asked := make([]float64, 1+rng.IntN(20)), 1+rng.IntN(24)
		for i := range chances {
			// Rounding makes ties.
			chances[i] = math.Exp(math.Round(2 * rng.NormFloat64()))
		}
		// Bisection finds the factor c with Σ min(c × chance, 1) = size.
		size, want := min(asked, len(chances)), make([]float64, len(chances))
		for low, high := 0.0, 1/floats.Min(chances); high-low > 1e-13*high; {
			c := (low + high) / 2
			for i, chance := range chances {
				want[i] = min(c*chance, 1)
			}
			if floats.Sum(want) < float64(size) {
				low = c
			} else {
				high = c
			}
		}
		got := slices.Clone(chances)
		if n := inclusions(got, asked); n != size || floats.Max(got) > 1 || !floats.EqualApprox(got, want, 1e-8) {
			t.Errorf("seed %d: %d of %.2g are %d with %.4f, want %.4f", seed, asked, chances, n, got, want)
		}
	}
}

func TestASubsampleHoldsARareScenarioAtItsOwnWeight(t *testing.T) {
	rows := [][]float64{{100, 0}}
	for i := range 39 {
		rows = append(rows, []float64{float64(i) / 39, float64(i % 3)})
	}
	e := census(t, rows, nil)
	rule, known := e.Subsample(8, fit.Sample{})
	i := floats.MaxIdx(known.Costs)
	if y := e.problem.Joint.ToY(rule.Points[i]); len(rule.Points) > 8 || math.Abs(y[0]-100) > 1e-9 || !(math.Abs(40*rule.Weights[i]-1) < 0.2) {
		t.Errorf("the dearest of %d points is %v, with the weight %v", len(rule.Points), y, rule.Weights[i])
	}
}

// subsampled returns the mean gradients of rules that are taken from weighted draws of a target.
func subsampled(t *testing.T, target func(int, []float64) []float64, size, runs int) (means [2][]float64) {
	for seed := range uint64(runs) {
		s := solver{target: target}
		e := newEstimator(t, unitSquare, s, seed, risk.Risk{})
		// These favour the ends of the first coordinate, so the weights matter.
		draws := e.base().sampler.Draws(fit.Measure{Prior: 0.3, Functions: []poly.Index{poly.Index{}.With(0, 1)}}, 0, 64)
		var outcomes []spec.Outcome
		for _, d := range draws {
			outcomes = append(outcomes, s.outcome(0, centre, e.problem.Joint.ToY(d.Point)))
		}
		e.take(e.base(), draws, nil, outcomes)
		rule, known := e.Subsample(size, fit.Sample{})
		for k, x := range e.problem.StatedGradients(span.Combination(rule.Weights, known.Gradients))[0] {
			means[k] = append(means[k], x)
		}
	}
	return means
}

func TestASubsampleIsAboutRightOnAverage(t *testing.T) {
	const runs = 100
	hinge := func(_ int, y []float64) []float64 { return []float64{50 * max(y[0]-0.8, 0), y[1]} }
	for k, means := range subsampled(t, hinge, 16, runs) {
		// The picks are at fixed places and their weights are normalized, which leaves a small bias.
		mean, deviation := stat.MeanStdDev(means, nil)
		if want := centre[k] - []float64{1, 0.5}[k]; !(math.Abs(mean-want) < 0.03+4*deviation/math.Sqrt(runs)) {
			t.Errorf("entry %d of the gradient is %v ± %.2g, not %v", k, mean, deviation/math.Sqrt(runs), want)
		}
	}
}
