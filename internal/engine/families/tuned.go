package families

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/draw"
)

// All lists the families.
func All() []Family { return slices.Concat(tuned, heldOut, awkward, risky, practical) }

var tuned = []Family{
	{Name: "tails", About: "A heated rod with lognormal conductivities, σ up to 1.2", make: tails},
	{Name: "units", About: "A quadratic whose entries differ by ten orders of magnitude", make: units},
	{Name: "valley", About: "Rosenbrock's valley, also in mixed units and in a box", make: valley},
	{Name: "thickness", About: "Thicknesses of a beam, started at their lower bound", make: thickness},
	{Name: "linear", About: "A cost on a box that is linear in some or all entries", make: linear},
	{Name: "kink", About: "A reaction with a kink in one parameter", make: kink},
	{Name: "jump", About: "A source that switches on with a probability of 2% to 50%", make: jump},
	{Name: "fragile", About: "A control in a coefficient; the solver fails far out in u and in y", make: fragile},
	{Name: "noisy", About: "A solver with a relative noise of 1e-9 to 1e-4", make: noisy},
	{Name: "wide", About: "10 to 40 normal parameters", make: wide},
}

func tails(r random) *Problem {
	if r.chance(0.5) {
		return heatedRod(r, []law{lognormal(r.between(0.1, 1.2)), uniform(-1, 1)}, func(y []float64) (_, _, _, _ float64) { return y[0], y[0], 0, y[1] })
	}
	p := heatedRod(r, []law{lognormal(r.between(0.1, 1.2)), lognormal(r.between(0.1, 0.8))}, func(y []float64) (_, _, _, _ float64) { return y[0], y[1], 0, 0 })
	p.Tolerance = 1e-5
	return p
}

func units(r random) *Problem {
	n := r.count(2, 12)
	axes := r.orthonormal(n, n, func(int) float64 { return 1 })
	values := r.vector(n, func() float64 { return r.logUniform(1e-2, 1) })
	centre, drift := r.vector(n, func() float64 { return r.between(0.5, 2) }), r.vector(n, r.NormFloat64)
	p := &Problem{size: n, units: r.mixedUnits(n), laws: []law{uniform(0.8, 1.2), normal(0, 0.1), lognormal(0.3)}}
	p.cost = func(x, y, gradient []float64) (value float64) {
		for k, axis := range axes {
			miss, weight := y[0]*floats.Dot(axis, x)-floats.Dot(axis, centre)-y[1]*drift[k], values[k]
			if k%2 == 0 {
				weight *= y[2]
			}
			floats.AddScaled(gradient, weight*miss*y[0], axis)
			value += weight * miss * miss / 2
		}
		return value
	}
	return p
}

func valley(r random) *Problem {
	n, steep := r.count(2, 8), r.logUniform(10, 100)
	p := &Problem{size: n, laws: []law{uniform(0.8, 1.2), normal(1, r.between(0.01, 0.05))}}
	if r.chance(0.5) {
		p.units = r.mixedUnits(n)
	}
	if r.chance(0.3) {
		p.lower, p.upper = filled(n, -2), filled(n, 2)
	}
	p.cost = func(x, y, gradient []float64) (value float64) {
		for i := range n - 1 {
			across, along := x[i+1]-y[1]*x[i]*x[i], y[0]-x[i]
			gradient[i+1] += 2 * steep * across
			gradient[i] -= 4*steep*across*y[1]*x[i] + 2*along
			value += steep*across*across + along*along
		}
		return value
	}
	return p
}

func thickness(r random) *Problem {
	p := designedRod(r, func(x float64) (float64, float64) { return x * x * x, 3 * x * x })
	p.lower, p.upper = filled(p.size, r.between(0.05, 0.3)), filled(p.size, r.between(1.1, 3))
	return p
}

func linear(r random) *Problem {
	n := r.count(2, 10)
	prices := r.vector(n, func() float64 { return math.Copysign(r.between(0.2, 2), r.NormFloat64()) })
	curved := r.IntN(n)
	p := &Problem{size: n, laws: []law{uniform(0.5, 1.5), normal(0, 0.3)}, lower: filled(n, -1), upper: filled(n, r.between(0.5, 2))}
	if r.chance(0.5) {
		p.units = r.mixedUnits(n)
	}
	p.cost = func(x, y, gradient []float64) (value float64) {
		for i, price := range prices {
			gradient[i] = price*y[0] + math.Sin(y[1]*float64(i%3))
			value += gradient[i] * x[i]
			if i < curved {
				value, gradient[i] = value+x[i]*x[i]/y[0], gradient[i]+2*x[i]/y[0]
			}
		}
		return value
	}
	return p
}

func kink(r random) *Problem {
	at, slope := r.between(0.1, 0.9), r.logUniform(2, 30)
	p := heatedRod(r, []law{lognormal(0.2), uniform(0, 1, at), uniform(-1, 1)}, func(y []float64) (_, _, _, _ float64) {
		return y[0], y[0], slope * math.Abs(y[1]-at), y[2]
	})
	p.Tolerance = 1e-5
	return p
}

func jump(r random) *Problem {
	share, size := r.logUniform(0.02, 0.5), r.logUniform(0.3, 5)
	from := r.between(0, 1-share)
	accident := uniform(0, 1, from, from+share)
	if r.chance(0.5) {
		from = 1 - share
		accident = uniform(0, 1, from)
	}
	p := heatedRod(r, []law{lognormal(0.2), accident}, func(y []float64) (_, _, _, _ float64) {
		if y[1] > from && y[1] <= from+share {
			return y[0], 2 * y[0], 0, size
		}
		return y[0], y[0], 0, 0
	})
	// A user who has an accident in mind says how rare it is.
	p.Tolerance, p.Rarest = 1e-5, share
	return p
}

func fragile(r random) *Problem {
	p := designedRod(r, func(x float64) (float64, float64) { return math.Exp(x), math.Exp(x) })
	farthest, reach := r.between(3, 6), r.between(5.5, 7)*p.laws[0].StdDev
	p.fault = func(x, y, _ []float64, _ *float64) error {
		if floats.Norm(x, math.Inf(1)) > farthest || math.Abs(y[0]) > reach {
			return errors.New("the Newton iteration did not converge")
		}
		return nil
	}
	p.Tolerance = 1e-5
	return p
}

func noisy(r random) *Problem {
	p := heatedRod(r, []law{lognormal(0.3), uniform(0, 5), uniform(-1, 1)}, func(y []float64) (_, _, _, _ float64) { return y[0], y[0], y[1], y[2] })
	level := r.logUniform(1e-9, 1e-4)
	p.fault = func(x, y, gradient []float64, value *float64) error {
		addNoise(level, x, y, gradient, value)
		return nil
	}
	p.Tolerance = min(1e3*level, 1e-2)
	return p
}

// addNoise depends on the request alone, as a solver's does.
func addNoise(level float64, x, y, gradient []float64, value *float64) {
	var key uint64
	for _, v := range slices.Concat(x, y) {
		key = (key ^ math.Float64bits(v)) * 0x9e3779b97f4a7c15
		key ^= key >> 29
	}
	rng, size := draw.Source(key, 0, 0), floats.Norm(gradient, 2)/math.Sqrt(float64(len(gradient)))
	*value *= 1 + level*rng.NormFloat64()
	for i := range gradient {
		gradient[i] += level * size * rng.NormFloat64()
	}
}

func wide(r random) *Problem {
	spread, standard := r.between(0.1, 0.4), normal(0, 1)
	p := heatedRod(r, []law{standard, standard, standard}, func(y []float64) (_, _, _, _ float64) {
		return math.Exp(spread * y[0]), math.Exp(spread * y[1]), 0, y[2] / 4
	})
	decay := r.between(1, 2)
	p.mixing = r.orthonormal(3, r.count(10, 40), func(j int) float64 { return math.Pow(float64(j+1), -decay) })
	p.Tolerance = 1e-3
	return p
}
