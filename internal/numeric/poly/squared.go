package poly

import "math"

// φ²dρ has no mass that a float64 can see beyond the zeros of the polynomial
// that is this many degrees higher, or beyond the end of the support.
const tailDegrees = 60

// invert is Newton's method, kept within a bracket since the density has zeros.
func (c *classical) invert(p float64, degree int) float64 {
	low, high := c.reach(degree + tailDegrees)
	t := clamp(c.a[degree]-2*c.b[degree]*math.Cos(math.Pi*p), low, high)
	lastMove := high - low
	for range 200 {
		mass, density := c.squaredMass(t, degree)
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
		if lastMove <= 1e-14*c.b[1] {
			break
		}
	}
	return t
}

// reach bounds the zeros of the polynomial of a degree, by Gershgorin's circles.
func (c *classical) reach(degree int) (low, high float64) {
	low, high = c.a[0], c.a[0]
	for k := range degree {
		radius := c.b[k] + c.b[k+1]
		low, high = min(low, c.a[k]-radius), max(high, c.a[k]+radius)
	}
	if c.hermite {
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
func (c *classical) squaredMass(t float64, degree int) (mass, density float64) {
	density = c.density(t)
	flux, curvature, slope := density, 0.0, 1.0
	if !c.hermite {
		flux, curvature, slope = c.jacobiWeight(t, 0), 1, c.alpha+c.beta-1
	}
	if flux == 0 || degree == 0 {
		return c.cdf(t), density
	}
	type term struct{ value, derivative, eigenvalue float64 }
	next := func(k int, before, at term) term {
		shifted, n := t-c.a[k], float64(k+1)
		return term{
			value:      (shifted*at.value - c.b[k]*before.value) * c.inverseB[k+1],
			derivative: (shifted*at.derivative + at.value - c.b[k]*before.derivative) * c.inverseB[k+1],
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
		wide := c.b[k+1] * cross(after, before) * c.inverseB[k]
		sum += wide + ((c.a[k]-c.a[k-1])*cross(at, before)-carried)*c.inverseB[k]
		carried = c.b[k] * cross(after, before)
		before, at = at, after
	}
	return c.cdf(t) + flux*sum, density * before.value * before.value
}
