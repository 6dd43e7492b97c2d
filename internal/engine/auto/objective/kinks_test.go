package objective

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/risk"
)

// bruteRisk tries every cost as the t of CVaR = min t + E[(g − t)₊] / (1 − α).
func bruteRisk(r risk.Risk, costs, p []float64) float64 {
	cvar := math.Inf(1)
	for _, threshold := range costs {
		value := threshold
		for i, cost := range costs {
			value += p[i] * max(cost-threshold, 0) / (1 - r.Level)
		}
		cvar = min(cvar, value)
	}
	return (1-r.TailWeight())*floats.Dot(p, costs) + r.TailWeight()*cvar
}

// minimize finds the least value of a convex function by ternary search.
func minimize(f func(float64) float64) float64 {
	low, high := -20.0, 20.0
	for high-low > 1e-7 {
		if third := (high - low) / 3; f(low+third) < f(high-third) {
			high -= third
		} else {
			low += third
		}
	}
	return f(low)
}

func TestTailWeightsGiveTheStepThatASearchFinds(t *testing.T) {
	risks := []risk.Risk{{Kind: risk.CVaR, Level: 0.5}, {Kind: risk.CVaR, Level: 0.95}, {Kind: risk.MeanCVaR, Level: 0.7, Weight: 0.6}}
	for seed := range uint64(18) {
		rng, r := draw.Source(seed, 0, 0), risks[seed%3]
		var s fit.Sample
		var responses [][]float64
		var p []float64
		// The Hessian is B = diag(2, 1/2).
		for range 7 {
			g, weight := []float64{rng.NormFloat64(), rng.NormFloat64()}, 0.2+rng.Float64()
			s.Draws, s.Costs, s.Gradients = append(s.Draws, fit.Draw{Weight: weight}), append(s.Costs, rng.Float64()), append(s.Gradients, g)
			responses, p = append(responses, []float64{g[0] / 2, g[1] * 2}), append(p, weight)
		}
		if seed%2 == 0 {
			// Between equal gradients the dual has no curvature.
			s.Gradients[1], responses[1] = s.Gradients[0], responses[0]
		}
		floats.Scale(1/floats.Sum(p), p)
		moved := make([]float64, len(p))
		model := func(a, b float64) float64 {
			for i, g := range s.Gradients {
				moved[i] = s.Costs[i] + g[0]*a + g[1]*b
			}
			return bruteRisk(r, moved, p) + a*a + b*b/4
		}
		want := minimize(func(a float64) float64 { return minimize(func(b float64) float64 { return model(a, b) }) })

		q := TailWeights(r, s, responses, func() {})
		back := span.Combination(q, responses)
		primal, dual := model(-back[0], -back[1]), floats.Dot(q, s.Costs)-span.Dot(span.Combination(q, s.Gradients), back)/2
		// Where three costs meet, the exchanges may end short of rounding.
		if !(math.Abs(primal-want) < 1e-3 && math.Abs(dual-want) < 1e-3 && math.Abs(floats.Sum(q)-1) < 1e-12) {
			t.Errorf("seed %d, %v: the weights %.4f reach %.8f with the dual %.8f, not %.8f", seed, r, q, primal, dual, want)
		}
		for i, w := range q {
			if share := (w/p[i] - 1 + r.TailWeight()) / r.TailWeight() * (1 - r.Level); share < -1e-12 || share > 1+1e-12 {
				t.Errorf("seed %d, %v: the weight %v of a probability %v is outside the envelope", seed, r, w, p[i])
			}
		}
	}
}
