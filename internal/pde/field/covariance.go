package field

import (
	"math"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/suggest"
)

const (
	defaultSmoothness            = 1.5
	minSmoothness, maxSmoothness = 0.1, 100
)

// correlation returns the covariance as a function of distance.
func (s Spec) correlation() (func(distance float64) float64, error) {
	var shape func(r float64) float64
	switch strings.ToLower(s.Covariance) {
	case "exponential":
		shape = func(r float64) float64 { return math.Exp(-r) }
	case "gaussian":
		shape = func(r float64) float64 { return math.Exp(-r * r / 2) }
	case "matern", "matérn":
		if s.Smoothness == 0 {
			s.Smoothness = defaultSmoothness
		}
		if !(s.Smoothness >= minSmoothness && s.Smoothness <= maxSmoothness) {
			return nil, spec.BadInput("the smoothness must be from %v to %v, got %v", minSmoothness, maxSmoothness, s.Smoothness)
		}
		shape, s.Smoothness = matern(s.Smoothness), 0
	default:
		return nil, spec.BadInput("unknown covariance %q%s; use exponential, gaussian or matern",
			s.Covariance, suggest.Nearest(s.Covariance, []string{"exponential", "gaussian", "matern"}))
	}
	if s.Smoothness != 0 {
		return nil, spec.BadInput("only the matern covariance has a smoothness, not %s", s.Covariance)
	}
	if !positive(s.Length) {
		return nil, spec.BadInput("the correlation length must be positive, got %v", s.Length)
	}
	return func(distance float64) float64 { return shape(distance / s.Length) }, nil
}

// matern returns 2^(1-ν)/Γ(ν) (√(2ν) r)^ν K_ν(√(2ν) r). That is the mean of
// exp(-r²/2s) over a gamma law of shape ν and mean 1, for which the trapezoidal
// rule in log s converges geometrically. So no Bessel function is needed.
func matern(nu float64) func(r float64) float64 {
	const negligible = -38 // the logarithm of a weight below rounding
	step := 0.2 / math.Sqrt(max(nu, 1))
	logWeight := func(t float64) float64 { return nu * (t + 1 - math.Exp(t)) }
	first := 0.0
	for logWeight(first*step) > negligible {
		first--
	}
	var weights, rates []float64
	total := 0.0
	for k := first + 1; logWeight(k*step) > negligible; k++ {
		weights, rates = append(weights, math.Exp(logWeight(k*step))), append(rates, math.Exp(-k*step)/2)
		total += weights[len(weights)-1]
	}
	return func(r float64) float64 {
		sum := 0.0
		for k, weight := range weights {
			sum += weight * math.Exp(-r*r*rates[k])
		}
		return sum / total
	}
}
