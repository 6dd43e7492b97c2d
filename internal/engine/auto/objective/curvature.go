package objective

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/numeric/risk"
)

// curvaturePoints give a covariance to about a tenth, as the rule gives the rest.
const curvaturePoints = 256

// localize finds how the risk bends. Its Hessian is E[ζ ∇²g] plus
// E[ζ′(g) (∇g − c)(∇g − c)ᵀ], with c the mean of ∇g under ζ′ρ. For CVaR that is
// f(t) / (1 − α) times the covariance of ∇g given g = t, for the density f of g.
// It uses the first count points.
func (l *Local) localize(f field, count int) {
	points, costs := f.points[:count], f.costs[:count]
	m, weights := l.measure, probabilities(points)
	step := 1e-3 * math.Sqrt(m.Variance)
	if r := m.Risk; r.HasTail() {
		// A band of a quarter of the tail on each side.
		band := min(r.Level, 1-r.Level) / 4
		l.width = (risk.Quantile(r.Level+band, costs, weights) - risk.Quantile(r.Level-band, costs, weights)) / 2
		step = 1e-3 * l.width
	}
	rates, tilts := make([]float64, len(points)), make([]float64, len(points))
	for i, cost := range costs {
		if step > 0 {
			rates[i] = weights[i] * max(l.density(cost+step)-l.density(cost-step), 0) / (2 * step)
		}
		tilts[i] = weights[i] * max(m.Density(cost), 0)
		l.Spread += weights[i] * m.Density(cost) * m.Density(cost)
	}
	for _, i := range fit.Resample(tilts, 4*curvaturePoints) {
		l.Tilted = append(l.Tilted, fit.Draw{Point: points[i].Point, Weight: 1.0 / (4 * curvaturePoints)})
	}
	total := floats.Sum(rates)
	if !(total > 0) || math.IsInf(total, 0) {
		return
	}
	floats.Scale(1/total, rates)
	l.centre = f.combine(0, rates)
	if m.Risk.Kind == risk.MeanStdDev {
		for i, cost := range costs {
			tilts[i] = weights[i] * (cost - m.Mean) / m.Variance
		}
		l.slope = span.AddTo(f.combine(0, tilts), -floats.Sum(tilts), l.centre)
	}
	picks := fit.Resample(rates, curvaturePoints)
	deviations := f.gradients(picks)
	for k, i := range picks {
		// The standard deviation does not bend along what only scales the cost's spread.
		deviation := span.AddTo(span.Sum(deviations[k], -1, l.centre), m.Mean-costs[i], l.slope)
		deviations[k] = span.Scaled(math.Sqrt(total/curvaturePoints), deviation)
		l.rates = append(l.rates, total*rates[i]/weights[i])
	}
	l.bends = deviations
}

// Sensitivity is E[ζ′² |∇g − c|²], by which the variance of an error in the cost
// shows in the gradient's influence.
func (l *Local) Sensitivity(sketch span.Sketch) (sum float64) {
	for k, z := range l.bends {
		sum += l.rates[k] * math.Pow(sketch.Norm(z), 2)
	}
	return sum
}

// Curvature returns a few vectors z with Hessian = E[ζ ∇²g] + Σ z zᵀ.
func (l *Local) Curvature() [][]float64 {
	if l.bends == nil {
		return nil
	}
	return principal(l.bends)
}

// principal returns a few vectors with nearly the same Σ z zᵀ.
func principal(vectors [][]float64) (leading [][]float64) {
	width := len(slices.MaxFunc(vectors, func(a, b []float64) int { return len(a) - len(b) }))
	if width == 0 {
		return nil
	}
	rows := mat.NewDense(len(vectors), width, nil)
	for i, v := range vectors {
		copy(rows.RawRowView(i), v)
	}
	var svd mat.SVD
	if !svd.Factorize(rows, mat.SVDThinV) {
		return nil
	}
	var axes mat.Dense
	svd.VTo(&axes)
	for k, value := range svd.Values(nil) {
		if k < curvatureRank && value > 0 {
			leading = append(leading, span.Scaled(value, mat.Col(nil, k, &axes)))
		}
	}
	return leading
}
