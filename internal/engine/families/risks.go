package families

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

var risky = []Family{
	{Name: "cvar", About: "CVaR at 0.5 to 0.99, alone or mixed with the mean, under a lognormal load", HeldOut: true, make: tailRisk},
	{Name: "moments", About: "Mean and standard deviation, mean and variance, or the entropic risk", HeldOut: true, make: smoothRisk},
}

// aversion is a risk, written apart from the optimizer's own.
type aversion struct {
	kind string
	// level is CVaR's. weight is its share, or the factor K for a cost in its natural unit.
	level, weight float64
}

// flag spells the risk for a cost that is multiplied by unit.
func (a aversion) flag(unit float64) string {
	switch a.kind {
	case "":
		return ""
	case "mean-cvar":
		return fmt.Sprintf("mean-cvar:%v,%v", a.level, a.weight)
	case "mean-stddev":
		return fmt.Sprintf("mean-stddev:%v", a.weight)
	}
	return fmt.Sprintf("%s:%v", a.kind, a.weight/unit)
}

// smooth returns the risk of a rule's costs, and its derivative by each.
func (a aversion) smooth(costs, weights []float64) (float64, []float64) {
	mean, variance, exponential := floats.Dot(costs, weights), 0.0, 0.0
	for i, g := range costs {
		variance += weights[i] * (g - mean) * (g - mean)
		exponential += weights[i] * math.Exp(a.weight*(g-mean))
	}
	value, slope := mean+a.weight*variance, a.weight
	switch a.kind {
	case "mean-stddev":
		value, slope = mean+a.weight*math.Sqrt(variance), a.weight/(2*math.Sqrt(variance))
	case "entropic":
		value = mean + math.Log(exponential)/a.weight
	}
	derivatives := make([]float64, len(costs))
	for i, g := range costs {
		derivatives[i] = weights[i] * (1 + 2*slope*(g-mean))
		if a.kind == "entropic" {
			derivatives[i] = weights[i] * math.Exp(a.weight*(g-value))
		}
	}
	return value, derivatives
}

// tailObjective is the mix of the mean and CVaR for a cost A + L B, with B > 0
// and L the first parameter, which is lognormal. Given the others, the tail
// beyond t is where log L > c = log((t − A) / B). It has the probability Φ(−c/σ),
// and E[L] Φ(σ − c/σ) is the mean of L over it.
func (p *Problem) tailObjective(x []float64) (value float64, gradient []float64) {
	type part struct {
		weight, a, b float64
		da, db       []float64
	}
	var parts []part
	each(p.laws[1:], func(y []float64, weight float64) {
		q := part{weight: weight, da: make([]float64, p.size), db: make([]float64, p.size)}
		q.a = p.cost(x, append([]float64{0}, y...), q.da)
		q.b = p.cost(x, append([]float64{1}, y...), q.db) - q.a
		floats.Sub(q.db, q.da)
		parts = append(parts, q)
	})
	sigma, risk := p.laws[0].Sigma, p.aversion
	score := func(q part, t float64) float64 { return math.Log(max(t-q.a, 0)/q.b) / sigma }
	low, high := -1e3, 1e6
	for range 90 {
		mass := 0.0
		for _, q := range parts {
			mass += q.weight * distuv.UnitNormal.CDF(-score(q, (low+high)/2))
		}
		if mass > 1-risk.level {
			low = (low + high) / 2
		} else {
			high = (low + high) / 2
		}
	}
	gradient = make([]float64, p.size)
	for _, q := range parts {
		share := func(z float64) float64 {
			return q.weight * (1 - risk.weight + risk.weight*distuv.UnitNormal.CDF(z)/(1-risk.level))
		}
		ofA, ofB := share(-score(q, low)), math.Exp(sigma*sigma/2)*share(sigma-score(q, low))
		value += ofA*q.a + ofB*q.b
		floats.AddScaled(gradient, ofA, q.da)
		floats.AddScaled(gradient, ofB, q.db)
	}
	return value, gradient
}

// loaded is a structure whose compliance grows with y[0], and whose price with y[1].
func loaded(r random, laws ...law) *Problem {
	n := r.count(2, 8)
	forces, shifts := r.vector(n, func() float64 { return r.between(0.5, 2) }), r.vector(n, func() float64 { return r.between(-0.4, 0.4) })
	p := &Problem{size: n, laws: laws, start: filled(n, 1), lower: filled(n, 0.05), upper: filled(n, r.between(1.5, 10))}
	if r.chance(0.3) {
		p.units = r.mixedUnits(n)
	}
	p.cost = func(x, y, gradient []float64) (value float64) {
		for i, force := range forces {
			compliance, price := y[0]*force*(1+shifts[i]*y[1])/x[i], 1+y[1]*float64(i%3-1)/4
			value, gradient[i] = value+(compliance+price*x[i])/float64(n), (price-compliance/x[i])/float64(n)
		}
		return value
	}
	return p
}

func tailRisk(r random) *Problem {
	p := loaded(r, lognormal(r.between(0.2, 0.8)), uniform(-1, 1, 0))
	p.aversion, p.Tolerance = aversion{"mean-cvar", 1 - r.logUniform(0.01, 0.5), 1}, 1e-4
	if r.chance(0.3) {
		p.aversion.weight = r.between(0.2, 0.8)
	}
	return p
}

func smoothRisk(r random) *Problem {
	kind := []string{"mean-stddev", "mean-variance", "entropic"}[r.IntN(3)]
	if kind == "entropic" {
		p := loaded(r, uniform(0.5, 1.5, 1), uniform(-1, 1))
		p.aversion, p.Tolerance = aversion{kind: kind, weight: r.between(0.5, 6)}, 1e-4
		return p
	}
	p := loaded(r, lognormal(r.between(0.1, 0.6)), uniform(-1, 1))
	p.aversion = aversion{kind: kind, weight: r.between(0.3, 3)}
	return p
}
