package families

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

var heldOut = []Family{
	{Name: "truss", About: "Bar areas that trade compliance against weight, in mixed units", HeldOut: true, make: truss},
	{Name: "radiator", About: "Heaters under a fourth-power law of radiation, in kelvin", HeldOut: true, make: radiator},
	{Name: "wells", About: "Coupled double wells, started on or near a saddle", HeldOut: true, make: wells},
	{Name: "stock", About: "Capacities against a demand, with a soft penalty for shortfall", HeldOut: true, make: stock},
	{Name: "sensors", About: "More actuators than sensors, with curvatures six decades apart", HeldOut: true, make: sensors},
	{Name: "resonator", About: "Masses and springs tuned to uncertain frequencies", HeldOut: true, make: resonator},
}

func truss(r random) *Problem {
	n := r.count(3, 14)
	lengths := r.vector(n, func() float64 { return r.between(0.5, 2) })
	vertical, lateral := r.vector(n, r.NormFloat64), r.vector(n, r.NormFloat64)
	p := &Problem{size: n, laws: []law{lognormal(r.between(0.1, 0.7)), normal(0, 0.4), lognormal(0.1)}, lower: filled(n, 0.02), upper: filled(n, r.between(1.5, 10))}
	if r.chance(0.5) {
		p.units = r.mixedUnits(n)
	}
	if r.chance(0.5) {
		p.start = p.upper
	}
	p.cost = func(x, y, gradient []float64) (value float64) {
		for i, length := range lengths {
			force := y[0]*vertical[i] + y[1]*lateral[i]
			compliance := length * force * force / (y[2] * x[i])
			value, gradient[i] = value+compliance+length*x[i], length-compliance/x[i]
		}
		return value
	}
	return p
}

func radiator(r random) *Problem {
	const stefan, watts = 5.670e-8, 2000
	n, beta := r.count(2, 10), r.logUniform(1e-2, 10)
	targets, leak := r.vector(n, func() float64 { return r.between(330, 520) }), r.between(0.05, 0.4)
	p := &Problem{size: n, laws: []law{uniform(0.6, 0.95), normal(293, 5)}, lower: filled(n, 0), upper: filled(n, r.between(1, 4)), units: filled(n, watts)}
	p.cost = func(x, y, gradient []float64) (value float64) {
		for i, target := range targets {
			next := (i + 1) % n
			fourth := math.Pow(y[1], 4) + watts*((1-leak)*x[i]+leak*x[next])/(y[0]*stefan)
			temperature := math.Pow(fourth, 0.25)
			slope := (temperature - target) * temperature / (4 * fourth) * watts / (y[0] * stefan)
			gradient[i], gradient[next] = gradient[i]+(1-leak)*slope+beta*x[i], gradient[next]+leak*slope
			value += ((temperature-target)*(temperature-target) + beta*x[i]*x[i]) / 2
		}
		return value
	}
	return p
}

func wells(r random) *Problem {
	n, coupling := r.count(1, 8), r.between(0, 0.3)
	tilts := make([]float64, n)
	if r.chance(0.6) {
		tilts = r.vector(n, func() float64 { return 0.1 * r.NormFloat64() })
	}
	p := &Problem{size: n, laws: []law{uniform(0.7, 1.3), lognormal(0.4)}}
	p.cost = func(x, y, gradient []float64) (value float64) {
		for i, tilt := range tilts {
			depth, stretch := x[i]*x[i]-y[0], x[i]-x[(i+1)%n]
			gradient[i] += y[1]*depth*x[i] + tilt*y[0] + coupling*stretch
			gradient[(i+1)%n] -= coupling * stretch
			value += y[1]*depth*depth/4 + tilt*y[0]*x[i] + coupling*stretch*stretch/2
		}
		return value
	}
	return p
}

func stock(r random) *Problem {
	n, softness := r.count(2, 10), r.between(0.25, 0.6)
	prices, demands := r.vector(n, func() float64 { return r.between(0.1, 0.8) }), r.vector(n, func() float64 { return r.between(1, 3) })
	shares := r.vector(n, r.Float64)
	p := &Problem{size: n, laws: []law{uniform(0.6, 1.4, 0.8, 1, 1.2), uniform(0.9, 1.1)}, lower: filled(n, 0), upper: filled(n, math.Inf(1))}
	if r.chance(0.5) {
		p.units = r.mixedUnits(n)
	}
	p.cost = func(x, y, gradient []float64) (value float64) {
		for i, price := range prices {
			shortfall := (demands[i]*(1+shares[i]*(y[0]-1)) - y[1]*x[i]) / softness
			value += price*x[i] + softness*(max(shortfall, 0)+math.Log1p(math.Exp(-math.Abs(shortfall))))
			gradient[i] = price - y[1]/(1+math.Exp(-shortfall))
		}
		return value
	}
	return p
}

func sensors(r random) *Problem {
	n, beta := r.count(8, 30), r.logUniform(1e-6, 1e-2)
	count := r.count(2, 5)
	views, targets := r.orthonormal(2*count, 2*n, func(int) float64 { return 1 }), r.vector(count, r.NormFloat64)
	prior := r.vector(n, r.NormFloat64)
	p := &Problem{size: n, laws: []law{lognormal(r.between(0.1, 0.8)), normal(0, 0.1)}}
	p.cost = func(x, y, gradient []float64) float64 {
		floats.SubTo(gradient, x, prior)
		value := beta * floats.Dot(gradient, gradient) / 2
		floats.Scale(beta, gradient)
		for k, target := range targets {
			view, blur := views[2*k][:n], views[2*k+1][:n]
			miss := y[0]*floats.Dot(view, x) + y[1]*floats.Dot(blur, x) - target
			floats.AddScaled(gradient, miss*y[0], view)
			floats.AddScaled(gradient, miss*y[1], blur)
			value += miss * miss / 2
		}
		return value
	}
	return p
}

func resonator(r random) *Problem {
	pairs := r.count(1, 4)
	centres := r.vector(pairs, func() float64 { return r.between(0.7, 1.4) })
	p := &Problem{size: 2 * pairs, laws: []law{uniform(0.9, 1.1), uniform(0.3, 0.5)}}
	p.start, p.lower, p.upper = filled(p.size, 1), filled(p.size, 0.2), filled(p.size, 5)
	for range pairs {
		// Grams beside meganewtons per metre.
		p.units = append(p.units, r.logUniform(1e-4, 1e-2), r.logUniform(1e4, 1e6))
	}
	p.cost = func(x, y, gradient []float64) (value float64) {
		for k, centre := range centres {
			mass, spring, square := x[2*k], x[2*k+1], centre*centre*y[0]*y[0]
			detuning := spring - mass*square
			power := 1 / (detuning*detuning + y[1]*y[1]*square)
			gradient[2*k], gradient[2*k+1] = -2*detuning*square*power*power+2*(mass-1), 2*detuning*power*power
			value += (mass-1)*(mass-1) - power
		}
		return value
	}
	return p
}
