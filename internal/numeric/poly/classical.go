package poly

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// classical is a law whose polynomials are known in closed form: the standard
// normal law with Hermite's, or a beta law on [-1, 1] with Jacobi's.
type classical struct {
	recurrence
	hermite bool
	// A beta law has the density exp(logScale) (1+t)^(alpha-1) (1-t)^(beta-1).
	alpha, beta, logScale float64
}

var standardNormal = newHermite()

func newHermite() *classical {
	c := &classical{hermite: true}
	c.symmetric = true
	for k := range c.b {
		c.b[k] = math.Sqrt(float64(k))
		c.inverseB[k] = 1 / c.b[k]
	}
	return c
}

func newJacobi(alpha, beta float64) *classical {
	c := &classical{alpha: alpha, beta: beta, logScale: -mathext.Lbeta(alpha, beta) - (alpha+beta-1)*math.Ln2}
	c.symmetric = alpha == beta
	for k := range c.a {
		c.a[k], c.b[k] = jacobiRecurrence(float64(k), alpha, beta)
		c.inverseB[k] = 1 / c.b[k]
	}
	return c
}

// jacobiRecurrence treats k = 0 and 1 apart, where the general form can be 0/0.
func jacobiRecurrence(k, alpha, beta float64) (a, b float64) {
	sum := alpha + beta
	if k == 0 {
		return (alpha - beta) / sum, 0
	}
	c := 2*(k-1) + sum
	a = (alpha - beta) * (sum - 2) / (c * (c + 2))
	if k == 1 {
		return a, 2 / sum * math.Sqrt(alpha*beta/(sum+1))
	}
	return a, 2 / c * math.Sqrt(k*(k-1+alpha)*(k-1+beta)*(k-2+sum)/((c+1)*(c-1)))
}

func (c *classical) law(u units) *Law {
	l := &Law{recurrence: &c.recurrence, measure: c, units: u, whole: normalShape{}, bounded: !c.hermite}
	if !c.hermite {
		l.whole = betaShape{c, newJacobi(c.beta, c.alpha)}
	}
	return l
}

func (c *classical) uniform() bool { return c.alpha == 1 && c.beta == 1 }

func (c *classical) support() (low, high float64) {
	if c.hermite {
		return math.Inf(-1), math.Inf(1)
	}
	return -1, 1
}

func (c *classical) density(t float64) float64 {
	if c.hermite {
		return normalDensity(t)
	}
	return c.jacobiWeight(t, -1)
}

func (c *classical) arcsineWeight(t float64) float64 { return math.Pi * c.jacobiWeight(t, -0.5) }

// jacobiWeight returns the density times (1-t²)^(shift+1).
func (c *classical) jacobiWeight(t, shift float64) float64 {
	exponent := c.logScale
	if power := c.alpha + shift; power != 0 {
		exponent += power * math.Log1p(t)
	}
	if power := c.beta + shift; power != 0 {
		exponent += power * math.Log1p(-t)
	}
	return math.Exp(exponent)
}

func (c *classical) cdf(t float64) float64 {
	if c.hermite {
		return normalCDF(t)
	}
	x := clamp((t+1)/2, 0, 1)
	if c.uniform() {
		return x
	}
	return mathext.RegIncBeta(c.alpha, c.beta, x)
}

func (c *classical) quantile(p float64, degree int) float64 {
	switch {
	case degree == 0 && c.hermite:
		return mathext.NormalQuantile(inside(p))
	case degree == 0 && c.uniform():
		return 2*p - 1
	}
	return c.invert(p, degree)
}

// inside keeps a probability off 0 and 1, where a quantile may be infinite.
func inside(p float64) float64 { return clamp(p, 0x1p-64, 1-0x1p-53) }
