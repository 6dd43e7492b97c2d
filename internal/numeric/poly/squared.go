package poly

import (
	"math"
	"math/rand/v2"
)

// φ²dρ has no mass that a float64 can see beyond the zeros of the polynomial
// that is this many degrees higher, or beyond the end of the support.
const tailDegrees = 60

// SampleSquared draws t exactly from φ²dρ, for the polynomial φ of a degree.
func (l *Law) SampleSquared(rng *rand.Rand, degree int) float64 {
	if degree == 0 {
		return l.Sample(rng)
	}
	return l.invert(openUniform(rng), degree)
}

// QuantileSquared returns the t below which φ²dρ has the mass p.
func (l *Law) QuantileSquared(p float64, degree int) float64 {
	if degree == 0 {
		return l.Quantile(p)
	}
	return l.invert(p, degree)
}

// invert is Newton's method, kept within a bracket since the density has zeros.
func (l *Law) invert(p float64, degree int) float64 {
	low, high := l.reach(degree + tailDegrees)
	t := clamp(l.a[degree]-2*l.b[degree]*math.Cos(math.Pi*p), low, high)
	lastMove := high - low
	for range 200 {
		mass, density := l.squaredMass(t, degree)
		if mass < p {
			low = t
		} else {
			high = t
		}
		move := (p - mass) / density
		if math.Abs(p-mass) <= 4e-15*min(p, 1-p) {
			break
		}
		if next := t + move; !(low <= next && next <= high && 2*math.Abs(move) <= lastMove) || math.IsInf(density, 0) {
			move = (low+high)/2 - t
		}
		t, lastMove = t+move, math.Abs(move)
		if lastMove <= 1e-14*l.b[1] {
			break
		}
	}
	return t
}

// reach bounds the zeros of the polynomial of a degree, by Gershgorin's circles.
func (l *Law) reach(degree int) (low, high float64) {
	low, high = l.a[0], l.a[0]
	for k := range degree {
		radius := l.b[k] + l.b[k+1]
		low, high = min(low, l.a[k]-radius), max(high, l.a[k]+radius)
	}
	if !l.Bounded() {
		return low, high
	}
	// Zeros stop short of an end of the support, where the law may still have mass.
	margin := (high - low) / 4
	return max(low-margin, -1), min(high+margin, 1)
}

// squaredMass returns the mass of φ²dρ below t, and its density there.
//
// The polynomials solve (σρφ')' = -λρφ, so the integral of φ[j]φ[k]dρ is a
// Wronskian when j ≠ k. Expanding the integral of tφ[k]φ[k-1]dρ by the recurrence
// of each factor then links the mass of degree k to that of degree k-1.
func (l *Law) squaredMass(t float64, degree int) (mass, density float64) {
	density = l.Density(t)
	flux, curvature, slope := density, 0.0, 1.0
	if l.Bounded() {
		flux, curvature, slope = l.jacobiWeight(t, 0), 1, l.alpha+l.beta-1
	}
	if flux == 0 || degree == 0 {
		return l.cdf(t), density
	}
	type term struct{ value, derivative, eigenvalue float64 }
	next := func(k int, before, at term) term {
		shifted, n := t-l.a[k], float64(k+1)
		return term{
			value:      (shifted*at.value - l.b[k]*before.value) * l.inverseB[k+1],
			derivative: (shifted*at.derivative + at.value - l.b[k]*before.derivative) * l.inverseB[k+1],
			eigenvalue: n * (curvature*n + slope),
		}
	}
	cross := func(p, q term) float64 {
		return (p.derivative*q.value - q.derivative*p.value) / (q.eigenvalue - p.eigenvalue)
	}
	before := term{value: 1}
	at := next(0, term{}, before)
	sum, carried := 0.0, 0.0
	for k := 1; k <= degree; k++ {
		after := next(k, before, at)
		wide := l.b[k+1] * cross(after, before) * l.inverseB[k]
		sum += wide + ((l.a[k]-l.a[k-1])*cross(at, before)-carried)*l.inverseB[k]
		carried = l.b[k] * cross(after, before)
		before, at = at, after
	}
	return l.cdf(t) + flux*sum, density * before.value * before.value
}
