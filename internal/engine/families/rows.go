package families

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sglscv/sglscv/internal/spec"
)

// rareRows is a convex bowl with a spring across it. A row gives the spring's stiffness,
// its load and a drift of the bowl, and a continuous parameter scales the bowl.
func rareRows(r random) *Problem {
	n := r.count(2, 6)
	p := &Problem{size: n, Tolerance: 1e-4}
	if r.chance(0.5) {
		p.laws = []law{[]law{uniform(0.5, 1.5), lognormal(0.3)}[r.IntN(2)]}
	} else if r.chance(1.0 / 3) {
		p.aversion = aversion{"mean-cvar", 1 - r.logUniform(0.02, 0.5), 1}
	}
	p.table = r.rareTable(1 - p.aversion.level)
	centre, drift := r.vector(n, func() float64 { return r.between(0.5, 2) }), r.vector(n, r.NormFloat64)
	curvatures, axis := r.vector(n, func() float64 { return r.logUniform(0.2, 2) }), r.direction(n)
	rest, quartic := floats.Dot(axis, centre)+math.Copysign(r.between(0.5, 1), r.NormFloat64()), float64(r.IntN(2))
	p.cost = func(x, y, gradient []float64) (value float64) {
		stiffness, load, scale := y[0], y[1], 1.0
		if len(p.laws) > 0 {
			scale = y[3]
		}
		for i, curvature := range curvatures {
			miss := x[i] - centre[i] - y[2]*drift[i]
			value += scale * curvature * miss * miss * (1 + quartic*miss*miss/2) / 2
			gradient[i] = scale * curvature * miss * (1 + quartic*miss*miss)
		}
		stretch := floats.Dot(axis, x) - rest - load
		floats.AddScaled(gradient, stiffness*stretch, axis)
		return value + stiffness*stretch*stretch/2
	}
	if r.chance(0.3) {
		p.units = r.mixedUnits(n)
	}
	return p
}

// rareTable has one or two rare rows. Their stiffness or load is so large that they weigh
// 0.2 to 2 times as much as all the others, in a mean over the worst share of the law.
func (r random) rareTable(share float64) *spec.Scenarios {
	count := int(r.logUniform(2, 41))
	table := &spec.Scenarios{Weights: r.vector(count, func() float64 { return r.logUniform(0.2, 1) })}
	for range count {
		table.Rows = append(table.Rows, []float64{math.Exp(0.2 * r.NormFloat64()), 0.2 * r.NormFloat64(), 0.1 * r.NormFloat64()})
	}
	rare := r.Perm(count)[:min(r.count(1, 2), count-1)]
	chances := r.vector(len(rare), func() float64 { return r.logUniform(1e-3, 5e-2) })
	for _, i := range rare {
		table.Weights[i] = 0
	}
	floats.Scale((1-floats.Sum(chances))/floats.Sum(table.Weights), table.Weights)
	for k, i := range rare {
		table.Weights[i] = chances[k]
		effect := 1 + r.logUniform(0.2, 2)*share/chances[k]
		if r.chance(0.5) {
			table.Rows[i][0] *= effect
		} else {
			table.Rows[i][1] = math.Copysign(effect, r.NormFloat64())
		}
	}
	return table
}

// discreteTail returns the mix of the mean and CVaR of a rule's costs, and a subgradient
// by them. The dearest nodes fill the tail, the last of them in part.
func (a aversion) discreteTail(costs, weights []float64) (float64, []float64) {
	order, derivatives, room := make([]int, len(costs)), make([]float64, len(costs)), 1-a.level
	floats.Argsort(slices.Clone(costs), order)
	for _, i := range slices.Backward(order) {
		taken := min(weights[i], room)
		derivatives[i], room = (1-a.weight)*weights[i]+a.weight*taken/(1-a.level), room-taken
	}
	return floats.Dot(costs, derivatives), derivatives
}

// kinkedMinimizer is the ellipsoid method, which needs only the subgradients of a convex
// objective without bounds. The minimizer stays within x + axes × the unit ball, of which
// each step keeps the half that lies downhill.
func (p *Problem) kinkedMinimizer() []float64 {
	const radius = 1e3
	n, x, axes := float64(p.size), mat.NewVecDense(p.size, nil), mat.DenseCopyOf(mat.NewDiagDense(p.size, filled(p.size, radius)))
	// Each 2n(n+1) steps lower the objective's error by a factor of e or more.
	for range 100 * p.size * (p.size + 1) {
		_, gradient := p.objective(x.RawVector().Data)
		var normal, step mat.VecDense
		normal.MulVec(axes.T(), mat.NewVecDense(p.size, gradient))
		length := normal.Norm(2)
		if length == 0 {
			break
		}
		normal.ScaleVec(1/length, &normal)
		step.MulVec(axes, &normal)
		x.AddScaledVec(x, -1/(n+1), &step)
		axes.RankOne(axes, math.Sqrt((n-1)/(n+1))-1, &step, &normal)
		axes.Scale(n/math.Sqrt(n*n-1), axes)
	}
	return x.RawVector().Data
}
