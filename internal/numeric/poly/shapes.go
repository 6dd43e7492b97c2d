package poly

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// shape gives a law of t as an increasing function of a standard normal z, the
// normal score Φ⁻¹(F(t)). Unlike a probability, a score resolves both tails.
type shape interface {
	at(z float64) (t float64)
	// score inverts at, and is infinite beyond the support.
	score(t float64) (z float64)
	// kinks lists the scores at which at is not smooth.
	kinks() []float64
}

// boundedShape is a shape within [-1, 1].
type boundedShape interface {
	density(t float64) float64
}

func normalDensity(z float64) float64 { return math.Exp(-z*z/2) / (math.Sqrt2 * math.SqrtPi) }
func normalCDF(z float64) float64     { return math.Erfc(-z/math.Sqrt2) / 2 }

// scoreOf returns the score with the given masses below and above it, from the
// smaller, which is the more accurate.
func scoreOf(below, above float64) float64 {
	if below <= above {
		return mathext.NormalQuantile(clamp(below, 0, 1))
	}
	return -mathext.NormalQuantile(clamp(above, 0, 1))
}

// normalMass returns Φ(high) - Φ(low), without cancellation in the upper tail.
func normalMass(low, high float64) float64 {
	if low > 0 {
		return normalCDF(-low) - normalCDF(-high)
	}
	return normalCDF(high) - normalCDF(low)
}

// logNormalCDF returns log Φ(z).
func logNormalCDF(z float64) float64 {
	if z > 0 {
		return math.Log1p(-normalCDF(-z))
	}
	return math.Log(normalCDF(z))
}

type smooth struct{}

func (smooth) kinks() []float64 { return nil }

type normalShape struct{ smooth }

func (normalShape) at(z float64) float64    { return z }
func (normalShape) score(t float64) float64 { return t }

// betaShape takes the upper tail from the law of -t.
type betaShape struct{ law, mirrored *classical }

func (s betaShape) at(z float64) float64 {
	if z > 0 {
		return -s.mirrored.quantile(normalCDF(-z), 0)
	}
	return s.law.quantile(normalCDF(z), 0)
}

func (s betaShape) score(t float64) float64   { return scoreOf(s.law.cdf(t), s.mirrored.cdf(-t)) }
func (s betaShape) density(t float64) float64 { return s.law.density(t) }
func (betaShape) kinks() []float64            { return nil }

// triangularShape has F(t) = (1+t)² / (2 (1+mode)) below its mode in [-1, 1].
type triangularShape struct{ mode float64 }

func (s triangularShape) at(z float64) float64 {
	if below := normalCDF(z); s.mode == 1 || below < (1+s.mode)/2 {
		return math.Sqrt(2*(1+s.mode)*below) - 1
	}
	return 1 - math.Sqrt(2*(1-s.mode)*normalCDF(-z))
}

func (s triangularShape) score(t float64) float64 {
	t = clamp(t, -1, 1)
	if s.mode == 1 || t < s.mode {
		return mathext.NormalQuantile(min((1+t)*(1+t)/(2*(1+s.mode)), 1))
	}
	return -mathext.NormalQuantile(min((1-t)*(1-t)/(2*(1-s.mode)), 1))
}

func (s triangularShape) density(t float64) float64 {
	if s.mode == 1 || t < s.mode {
		return (1 + t) / (1 + s.mode)
	}
	return (1 - t) / (1 - s.mode)
}

func (s triangularShape) kinks() []float64 { return []float64{s.score(s.mode)} }

// weibullShape has F(x) = 1 - exp(-x^k).
type weibullShape struct {
	smooth
	k float64
}

func (s weibullShape) at(z float64) float64 { return math.Pow(-logNormalCDF(-z), 1/s.k) }

func (s weibullShape) score(x float64) float64 {
	hazard := math.Pow(max(x, 0), s.k)
	return scoreOf(-math.Expm1(-hazard), math.Exp(-hazard))
}

// gumbelShape has F(t) = exp(-exp(-t)).
type gumbelShape struct{ smooth }

func (gumbelShape) at(z float64) float64 { return -math.Log(-logNormalCDF(z)) }

func (gumbelShape) score(t float64) float64 {
	rate := math.Exp(-t)
	return scoreOf(math.Exp(-rate), -math.Expm1(-rate))
}

// standardized is the shape of t = (x - centre) / spread.
type standardized struct {
	shape
	centre, spread float64
}

// standardize centres a shape on its median, and scales it by the quantiles
// that are one standard deviation out under a normal law.
func standardize(s shape) standardized {
	spread := (s.at(1) - s.at(-1)) / 2
	if !(spread > 0) { // most of the mass is at one value
		spread = (s.at(farthestScore) - s.at(-farthestScore)) / 2
	}
	return standardized{s, s.at(0), spread}
}

func (s standardized) at(z float64) float64    { return (s.shape.at(z) - s.centre) / s.spread }
func (s standardized) score(t float64) float64 { return s.shape.score(s.centre + s.spread*t) }
