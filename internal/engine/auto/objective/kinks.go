package objective

import (
	"math"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/numeric/risk"
)

// TailWeights returns the weights q of the values of y whose mean gradient gives the right
// Newton step for a risk with a tail. responses are B⁻¹ times the gradients.
//
// Over finitely many values CVaR has a kink wherever two costs cross at the quantile, and
// its minimizer usually lies on one. The step should minimize R[g + ∇g·s] + s·Bs/2, as in
// sequential quadratic programming. The dual of that is to maximize
//
//	Σ q[i] g[i] − (Σ q[i] ∇g[i]) · B⁻¹ (Σ q[i] ∇g[i]) / 2
//
// over the risk's envelope, a box with Σ q = 1. It is solved by sequential minimal
// optimization (Platt, 1998), which moves weight between the two values that gain most.
func TailWeights(r risk.Risk, s fit.Sample, responses [][]float64, poll func()) []float64 {
	p := probabilities(s.Draws)
	_, q := r.Derivatives(s.Costs, p)
	least, most := 1-r.TailWeight(), 1-r.TailWeight()+r.TailWeight()/(1-r.Level)
	back := span.Combination(q, responses)
	// Each exchange gains a fixed part of what is left, and a few for each value nearly always reach rounding.
	for range 200 + 20*len(q) {
		poll()
		up, down, high, low, size := -1, -1, math.Inf(-1), math.Inf(1), 0.0
		for i, cost := range s.Costs {
			after := cost - span.Dot(s.Gradients[i], back)
			if size = max(size, math.Abs(cost)); q[i] < most*p[i] && after > high {
				up, high = i, after
			}
			if q[i] > least*p[i] && after < low {
				down, low = i, after
			}
		}
		if !(high-low > 1e-15*size) {
			break
		}
		response := span.Sum(responses[up], -1, responses[down])
		room, held := most*p[up]-q[up], q[down]-least*p[down]
		amount := min((high-low)/max(span.Dot(span.Sum(s.Gradients[up], -1, s.Gradients[down]), response), 0), room, held)
		if q[up], q[down] = q[up]+amount, q[down]-amount; amount == room {
			q[up] = most * p[up]
		} else if amount == held {
			q[down] = least * p[down]
		}
		back = span.AddTo(back, amount, response)
	}
	return q
}
