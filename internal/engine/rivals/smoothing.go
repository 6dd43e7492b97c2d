package rivals

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/numeric/risk"
)

// The sum over scenarios has no error of its own to hide the smoothing, which is
// therefore narrowed by this factor, so many times.
const sharpening, mostSharpenings = 0.25, 8

// smoothingWidth returns the ε of smoothed, in standard deviations of the cost,
// for a rule of so many points. The bias is of order ε², and so falls about as
// fast as the error of Sobol points on an integrand with a jump.
func smoothingWidth(r risk.Risk, points int) float64 {
	// Of 0.03, 0.1, 0.3, 0.5 and 0.8, this did best overall on the benchmark problems.
	const factor = 0.3
	return factor * math.Cbrt(1/max((1-r.Level)*float64(points), 1))
}

// smoothed returns a risk of a weighted sample and its derivatives by the costs.
// In CVaR, min over t of t + E[(g - t)₊] / (1 - level), it replaces x₊ by
// ε log(1 + exp(x/ε)) (Chen and Mangasarian's function). It minimizes over t
// exactly, and ε is width times the costs' standard deviation, so that no unit
// or starting control enters. The weights sum to 1.
func smoothed(r risk.Risk, width float64, costs, weights []float64) (value float64, derivatives []float64) {
	mean, stddev := stat.PopMeanStdDev(costs, weights)
	epsilon, tail, share := width*stddev, 1-r.Level, r.TailWeight()
	if !r.HasTail() || !(epsilon > 0) || slices.Min(costs) == slices.Max(costs) {
		return r.Derivatives(costs, weights)
	}
	// From here on costs are x = (g - mean) / ε, and the threshold likewise.
	x := make([]float64, len(costs))
	for i, g := range costs {
		x[i] = (g - mean) / epsilon
	}
	t := smoothThreshold(x, weights, tail)
	derivatives = make([]float64, len(costs))
	excess, byEpsilon := 0.0, 0.0
	for i, w := range weights {
		gap := x[i] - t
		plus, slope := max(gap, 0)+math.Log1p(math.Exp(-math.Abs(gap))), logistic(gap)
		excess += w * plus / tail
		byEpsilon += w * (plus - gap*slope) / tail
		derivatives[i] = w * (1 - share + share*slope/tail)
	}
	for i, w := range weights {
		derivatives[i] += share * byEpsilon * width * width * w * x[i]
	}
	return mean + share*epsilon*(t+excess), derivatives
}

func logistic(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

// smoothThreshold solves Σ w logistic(x - t) = tail by Newton's method within a bracket.
func smoothThreshold(x, weights []float64, tail float64) float64 {
	shift := math.Log((1 - tail) / tail)
	low, high := floats.Min(x)+shift, floats.Max(x)+shift
	t := min(max(risk.Quantile(1-tail, x, weights), low), high)
	for range 200 {
		surplus, slope := -tail, 0.0
		for i, w := range weights {
			p := logistic(x[i] - t)
			surplus, slope = surplus+w*p, slope+w*p*(1-p)
		}
		if surplus > 0 {
			low = t
		} else {
			high = t
		}
		next := t + surplus/slope
		if math.Abs(surplus) <= 1e-12*tail {
			break
		}
		t = next
		if !(low < t && t < high) {
			t = (low + high) / 2
		}
	}
	return t
}
