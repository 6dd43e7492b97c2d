package families

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// barrier is the penalty stiffness × max(load − capacity, 0)², with the capacity
// reserve + gains·x. For the parameters' normal scores z, the load is spread × axis·z,
// or its exponential if the parameters are lognormal.
type barrier struct {
	axis, gains                []float64
	spread, reserve, stiffness float64
	lognormal                  bool
}

func (b barrier) capacity(x []float64) float64 { return b.reserve + floats.Dot(b.gains, x) }

func (b barrier) load(score float64) float64 {
	if b.lognormal {
		return math.Exp(b.spread * score)
	}
	return b.spread * score
}

// moments are the means of max(load − t, 0) and of its square. For a normal load they
// follow from E[z; z > a] = φ(a) and E[z²; z > a] = a φ(a) + Φ(−a), and for a lognormal
// one from E[exp(kσz); z > a] = exp(k²σ²/2) Φ(kσ − a).
func (b barrier) moments(t float64) (first, second float64) {
	s := b.spread
	if b.lognormal {
		a := math.Log(max(t, 0)) / s
		power := func(k float64) float64 { return math.Exp(k*k*s*s/2) * distuv.UnitNormal.CDF(k*s-a) }
		return power(1) - t*power(0), power(2) - 2*t*power(1) + t*t*power(0)
	}
	density, beyond := distuv.UnitNormal.Prob(t/s), distuv.UnitNormal.CDF(-t/s)
	return s*density - t*beyond, (s*s+t*t)*beyond - s*t*density
}

// limits is made backwards from its minimizer: each reserve gives its limit a chosen
// probability there, and the prices balance the penalties. The prices rise with x, so
// that the minimizer is unique where there are fewer limits than entries.
func limits(r random) *Problem {
	n, heavy, rise := r.count(2, 6), r.chance(0.4), r.logUniform(0.3, 3)
	p := &Problem{size: n, Tolerance: 1e-2}
	for range r.count(2, 6) {
		if heavy {
			p.laws = append(p.laws, lognormal(r.between(0.1, 0.4)))
		} else {
			p.laws = append(p.laws, normal(r.between(0, 3), r.logUniform(0.1, 1)))
		}
	}
	best, prices := r.vector(n, func() float64 { return r.between(0.5, 2) }), make([]float64, n)
	barriers := make([]barrier, r.count(1, 4))
	for k := range barriers {
		b := barrier{axis: r.direction(len(p.laws)), spread: r.logUniform(0.03, 0.25), lognormal: heavy}
		b.gains = r.vector(n, func() float64 { return r.logUniform(0.1, 1) })
		floats.Scale(1/floats.Dot(b.gains, best), b.gains)
		b.reserve = b.load(-distuv.UnitNormal.Quantile(r.logUniform(0.002, 0.2))) - 1
		excess, _ := b.moments(b.capacity(best))
		force := r.between(0.3, 1)
		b.stiffness = force / (2 * excess)
		floats.AddScaled(prices, force, b.gains)
		barriers[k] = b
	}
	for i := range prices {
		prices[i] /= 1 + rise*best[i]
	}
	// total is the cost at one y or its mean, whichever the excess and its square are.
	total := func(x, gradient []float64, excess func(b barrier) (first, second float64)) (value float64) {
		for i, price := range prices {
			value, gradient[i] = value+price*x[i]*(1+rise*x[i]/2), price*(1+rise*x[i])
		}
		for _, b := range barriers {
			first, second := excess(b)
			value += b.stiffness * second
			floats.AddScaled(gradient, -2*b.stiffness*first, b.gains)
		}
		return value
	}
	p.cost = func(x, y, gradient []float64) float64 {
		scores := normalScores(p.laws, y)
		return total(x, gradient, func(b barrier) (_, _ float64) {
			excess := max(b.load(floats.Dot(b.axis, scores))-b.capacity(x), 0)
			return excess, excess * excess
		})
	}
	p.exact = func(x []float64) (float64, []float64) {
		gradient := make([]float64, n)
		return total(x, gradient, func(b barrier) (_, _ float64) { return b.moments(b.capacity(x)) }), gradient
	}
	if r.chance(0.6) {
		p.lower, p.upper = filled(n, 0), filled(n, r.between(3, 6))
	}
	if r.chance(0.4) {
		p.start = filled(n, 3) // so safe that hardly a draw shows the limits
	}
	if r.chance(0.3) {
		p.units = r.mixedUnits(n)
	}
	return p
}

// normalScores standardizes normal and lognormal parameters.
func normalScores(laws []law, y []float64) []float64 {
	scores := make([]float64, len(y))
	for j, l := range laws {
		if l.Sigma > 0 {
			scores[j] = math.Log(y[j]) / l.Sigma
		} else {
			scores[j] = (y[j] - l.Mean) / l.StdDev
		}
	}
	return scores
}
