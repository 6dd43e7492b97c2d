// Package poly has the polynomials that are orthonormal under the parameters'
// laws, their tensor products, and the measures to sample them from.
//
// Everything works in a standardized variable t: on [-1, 1] for the uniform and
// beta laws, and standard normal for the normal and lognormal ones.
package poly

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"

	"github.com/sglscv/sglscv/internal/spec"
)

// MaxDegree is the highest degree at which the square of a Hermite polynomial
// stays finite wherever it may be sampled. Callers do not go beyond it.
const MaxDegree = 200

// Law is one parameter's law ρ with its polynomials: Legendre, Jacobi, Hermite,
// or Hermite in log y. It is immutable and safe for concurrent use.
type Law struct {
	parameter spec.Parameter
	// A bounded law has the density exp(logScale) (1+t)^(alpha-1) (1-t)^(beta-1).
	alpha, beta, logScale float64
	// t φ[k] = b[k+1] φ[k+1] + a[k] φ[k] + b[k] φ[k-1].
	a, b, inverseB [MaxDegree + tailDegrees + 2]float64
}

// NewLaw returns the law of a parameter.
func NewLaw(p spec.Parameter) (*Law, error) {
	if err := spec.ValidateParameter(p); err != nil {
		return nil, spec.BadInput("parameter %q: %w", p.Name, err)
	}
	l := &Law{parameter: p, alpha: 1, beta: 1}
	if p.Distribution == spec.Beta {
		l.alpha, l.beta = p.Alpha, p.Beta
	}
	l.logScale = -mathext.Lbeta(l.alpha, l.beta) - (l.alpha+l.beta-1)*math.Ln2
	for k := range l.a {
		if l.Bounded() {
			l.a[k], l.b[k] = jacobiRecurrence(float64(k), l.alpha, l.beta)
		} else {
			l.b[k] = math.Sqrt(float64(k))
		}
		l.inverseB[k] = 1 / l.b[k]
	}
	return l, nil
}

// NewLaws returns the law of each parameter.
func NewLaws(parameters []spec.Parameter) ([]*Law, error) {
	laws := make([]*Law, len(parameters))
	for i, p := range parameters {
		var err error
		if laws[i], err = NewLaw(p); err != nil {
			return nil, err
		}
	}
	return laws, nil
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

// Bounded reports whether t lies in [-1, 1].
func (l *Law) Bounded() bool {
	return l.parameter.Distribution == spec.Uniform || l.parameter.Distribution == spec.Beta
}

// Mean returns the mean of t.
func (l *Law) Mean() float64 { return l.a[0] }

// ToY returns the parameter's own value, which rounding never takes out of the support.
func (l *Law) ToY(t float64) float64 {
	switch p := &l.parameter; p.Distribution {
	case spec.Normal:
		return clamp(p.Mean+p.StdDev*t, -math.MaxFloat64, math.MaxFloat64)
	case spec.LogNormal:
		return clamp(math.Exp(p.Mu+p.Sigma*t), math.SmallestNonzeroFloat64, math.MaxFloat64)
	default:
		return clamp(p.Min+(p.Max-p.Min)*((t+1)/2), p.Min, p.Max)
	}
}

// ToT is the inverse of ToY.
func (l *Law) ToT(y float64) float64 {
	switch p := &l.parameter; p.Distribution {
	case spec.Normal:
		return (y - p.Mean) / p.StdDev
	case spec.LogNormal:
		return (math.Log(y) - p.Mu) / p.Sigma
	default:
		return clamp((y-p.Min)/(p.Max-p.Min)*2-1, -1, 1)
	}
}

// ToY returns a point in the parameters' own units.
func ToY(laws []*Law, t []float64) []float64 {
	y := make([]float64, len(laws))
	for i, l := range laws {
		y[i] = l.ToY(t[i])
	}
	return y
}

func clamp(x, low, high float64) float64 { return min(max(x, low), high) }

// Values sets dst[k] to the orthonormal polynomial of degree k at t.
func (l *Law) Values(dst []float64, t float64) {
	previous, current := 0.0, 1.0
	for k := range dst {
		dst[k] = current
		previous, current = current, ((t-l.a[k])*current-l.b[k]*previous)*l.inverseB[k+1]
	}
}

// Density returns the density of t.
func (l *Law) Density(t float64) float64 {
	if !l.Bounded() {
		return math.Exp(-t*t/2) / (math.Sqrt2 * math.SqrtPi)
	}
	return l.jacobiWeight(t, -1)
}

// ArcsineWeight returns dρ/dμ at t for the arcsine law μ. The law is bounded.
func (l *Law) ArcsineWeight(t float64) float64 { return math.Pi * l.jacobiWeight(t, -0.5) }

// jacobiWeight returns the density times (1-t²)^(shift+1).
func (l *Law) jacobiWeight(t, shift float64) float64 {
	exponent := l.logScale
	if power := l.alpha + shift; power != 0 {
		exponent += power * math.Log1p(t)
	}
	if power := l.beta + shift; power != 0 {
		exponent += power * math.Log1p(-t)
	}
	return math.Exp(exponent)
}

// Sample draws t from the law.
func (l *Law) Sample(rng *rand.Rand) float64 {
	if !l.Bounded() {
		return rng.NormFloat64()
	}
	return l.Quantile(openUniform(rng))
}

// SampleArcsine draws t from the arcsine law, strictly within (-1, 1).
func SampleArcsine(rng *rand.Rand) float64 {
	const edge = 1 - 0x1p-53
	return clamp(math.Cos(math.Pi*openUniform(rng)), -edge, edge)
}

func openUniform(rng *rand.Rand) float64 { return (float64(rng.Uint64()>>12) + 0.5) * 0x1p-52 }

// Quantile returns the t below which the law has the mass p. It is finite even at 0 and 1.
func (l *Law) Quantile(p float64) float64 {
	switch {
	case !l.Bounded():
		return mathext.NormalQuantile(clamp(p, 0x1p-64, 1-0x1p-53))
	case l.uniform():
		return 2*p - 1
	}
	return l.invert(p, 0)
}

func (l *Law) uniform() bool { return l.Bounded() && l.alpha == 1 && l.beta == 1 }

func (l *Law) cdf(t float64) float64 {
	switch {
	case !l.Bounded():
		return math.Erfc(-t/math.Sqrt2) / 2
	case l.uniform():
		return (t + 1) / 2
	}
	return mathext.RegIncBeta(l.alpha, l.beta, (t+1)/2)
}
