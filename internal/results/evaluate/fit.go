package evaluate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

// trust lets a fit with a relative residual of 0.5% exceed its data by their range. More
// lets wild predictions widen the errors in the tail, and less cuts off a smooth one.
const trust = 0.005

// trainingSet holds the solves that succeeded.
type trainingSet struct {
	points         [][]float64
	weights, costs []float64
}

func (s *trainingSet) add(points [][]float64, weights, costs []float64) {
	for i, cost := range costs {
		if spec.Finite(cost) {
			s.points, s.weights, s.costs = append(s.points, points[i]), append(s.weights, weights[i]), append(s.costs, cost)
		}
	}
}

// meanSquare is the weighted one of a residual for each solve.
func (s trainingSet) meanSquare(residuals []float64) float64 {
	return stat.MomentAbout(2, residuals, 0, s.weights)
}

// predictor turns a fitted polynomial into a cost.
type predictor struct {
	polynomial *fit.Scalar
	// low and high bound its values, since a polynomial runs wild beyond its data.
	low, high float64
	// squared says that the cost is base plus the square of the polynomial.
	squared bool
	base    float64
	// missed is the mean square of the cost's leave-one-out residuals.
	missed float64
	// floor is a cost that no solve has gone under, and no prediction may.
	floor float64
	// relative says that it fits the difference from the first control's cost.
	relative bool
}

// newPolynomial fits the costs as they are.
func newPolynomial(joint *poly.Joint, data trainingSet) predictor {
	f := predictor{polynomial: fit.NewScalar(joint, data.points, data.weights, data.costs), low: slices.Min(data.costs), high: slices.Max(data.costs)}
	f.missed = data.meanSquare(f.polynomial.LeftOut)
	// A fit that misses little may be trusted far, and one that misses much hardly at all.
	if margin := (f.high - f.low) * trust * math.Sqrt(stat.Moment(2, data.costs, data.weights)/f.missed); margin > 0 {
		f.low, f.high = f.low-margin, f.high+margin
	}
	return f
}

// finish turns the polynomial's value into the cost's.
func (f predictor) finish(value float64) float64 {
	value = max(f.low, min(value, f.high))
	if f.squared {
		return f.base + value*value
	}
	return value
}
