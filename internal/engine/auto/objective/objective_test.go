package objective

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/risk"
	"github.com/sglscv/sglscv/internal/spec"
)

// normals fits functions of two standard normal coordinates, which give the cost and then
// the gradient. It also returns points to integrate them on.
func normals(t *testing.T, seed uint64, functions ...func(z []float64) []float64) (Sum, []fit.Draw) {
	joint, err := poly.NewJoint(spec.Description{Parameters: slices.Repeat([]spec.Parameter{{Distribution: spec.Normal, StdDev: 1}}, 2)})
	if err != nil {
		t.Fatal(err)
	}
	var sum Sum
	var sampler *fit.Sampler
	for _, f := range functions {
		domain := fit.NewDomain(joint)
		if sampler, err = fit.NewSampler(domain, seed); err != nil {
			t.Fatal(err)
		}
		sample, memory := fit.Sample{Draws: sampler.Draws(fit.Law, 0, 128)}, fit.NewMemory(domain, 100)
		for _, d := range sample.Draws {
			v := f(d.Point)
			sample.Costs, sample.Gradients = append(sample.Costs, v[0]), append(sample.Gradients, v[1:])
		}
		memory.Append(sample)
		s, _ := memory.Fit(fit.Inputs{Hessian: slices.Clone[[]float64], Sketch: span.Sketch{{1}, {0, 1}}, Rank: 2, Spread: 1, CostShare: 0.5})
		sum = append(sum, s)
	}
	return sum, MorePoints(nil, 0, joint, sampler)
}

func near(a, b []float64, tolerance float64) bool { return span.Norm(span.Sum(a, -1, b)) < tolerance }

// The first term has fewer coordinates, as if the basis had grown since.
func coarse(z []float64) []float64     { return []float64{1 + 3*z[0], 2 + z[0]} }
func difference(z []float64) []float64 { return []float64{1 + 4*z[1], -1, z[1]} }

// whole is their sum: the cost u₁ − 1 + u·z at u = (3, 4).
func whole(z []float64) []float64 { return []float64{2 + 3*z[0] + 4*z[1], 1 + z[0], z[1]} }

func TestASumIsItsTermsAddedUp(t *testing.T) {
	sum, points := normals(t, 0, coarse, difference)
	if mean := sum.Mean(); !near(append([]float64{mean.Cost}, mean.Gradient...), []float64{2, 1, 0}, 1e-6) {
		t.Errorf("the mean is %v", mean)
	}
	draws, weights := points[:4], []float64{0.5, -1, 2, 3}
	costs, gradients := sum.Costs(draws), sum.Gradients(draws)
	var combined []float64
	for i, d := range draws {
		want := whole(d.Point)
		if got := append([]float64{costs[i]}, gradients[i]...); !near(got, want, 1e-6) {
			t.Errorf("at %v the sum is %v, not %v", d.Point, got, want)
		}
		combined = span.AddTo(combined, weights[i], want[1:])
	}
	if got := sum.Combine(draws, weights); !near(got, combined, 1e-6) {
		t.Errorf("the combination is %v, not %v", got, combined)
	}
}

// The cost is normal with the deviation σ = |u|, so each risk is its mean plus some f(σ). With n = u / σ,
// that adds f′ n to the gradient, and f″ n nᵀ + f′/σ (I − n nᵀ) to the Hessian.
func TestRisksOfANormalCostHaveTheirClosedForms(t *testing.T) {
	const sigma = 5
	along, across := []float64{0.6, 0.8}, []float64{0.8, -0.6}
	tail := distuv.UnitNormal.Prob(distuv.UnitNormal.Quantile(0.9)) / 0.1
	for seed := range uint64(3) {
		terms, points := normals(t, seed, coarse, difference, whole)
		for r, f := range map[risk.Risk][3]float64{
			{Kind: risk.CVaR, Level: 0.9}:                   {tail * sigma, tail, 0},
			{Kind: risk.MeanCVaR, Level: 0.9, Weight: 0.25}: {tail * sigma / 4, tail / 4, 0},
			{Kind: risk.MeanStdDev, Weight: 2}:              {2 * sigma, 2, 0},
			{Kind: risk.MeanVariance, Weight: 0.1}:          {0.1 * sigma * sigma, 0.2 * sigma, 0.2},
			{Kind: risk.Entropic, Weight: 0.1}:              {0.05 * sigma * sigma, 0.1 * sigma, 0.1},
		} {
			for name, s := range map[string]Fit{"sum": terms[:2], "single fit": terms[2]} {
				l := OfSurrogate(r, s, points, false)
				if want := span.Sum([]float64{1, 0}, f[1], along); !(math.Abs(l.Cost-2-f[0]) < 0.02*f[0]) || !near(l.Gradient, want, 0.03*f[1]) {
					t.Errorf("seed %d, %v of a %s: got %.4f, want %.4f and %.4f", seed, r, name, l.Value, 2+f[0], want)
				}
				bends := span.Sketch(l.Curvature())
				got, want := []float64{math.Pow(bends.Norm(along), 2), math.Pow(bends.Norm(across), 2)}, []float64{f[2], f[1] / sigma}
				if !near(got, want, 0.35*span.Norm(want)) {
					t.Errorf("seed %d, %v of a %s: the curvatures are %.4f, not %.4f", seed, r, name, got, want)
				}
			}
		}
	}
}

func TestTheCVaROfASampleSplitsTheValueAtItsQuantile(t *testing.T) {
	// The worst half has the third value's probability of 0.2, and 0.3 of the first's 0.4.
	s := fit.Sample{Draws: []fit.Draw{{Weight: 2}, {Weight: 2}, {Weight: 1}}, Costs: []float64{5, 1, 10}, Gradients: [][]float64{{1}, {9, 9}, {0, 1}}}
	l := OfSample(risk.Risk{Kind: risk.CVaR, Level: 0.5}, s)
	if !(math.Abs(l.Cost-7) < 1e-12) || !floats.EqualApprox(l.Gradient, []float64{0.6, 0.4}, 1e-12) || l.CostError != 0 {
		t.Errorf("the risk is %v ± %v", l.Value, l.CostError)
	}
}
