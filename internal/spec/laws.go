package spec

import "math"

// Distribution names a family of laws.
type Distribution string

// The families, each with the fields of Parameter that it reads.
const (
	Uniform            Distribution = "uniform"             // Min, Max
	Normal             Distribution = "normal"              // Mean, StdDev
	LogNormal          Distribution = "lognormal"           // Mu, Sigma of the logarithm; or, if both are 0, Mean, StdDev
	Beta               Distribution = "beta"                // Alpha, Beta, Min, Max
	TruncatedNormal    Distribution = "truncated-normal"    // as Normal before the cut, and Min, Max, which may be infinite
	TruncatedLogNormal Distribution = "truncated-lognormal" // as LogNormal before the cut, and Min, Max, which may be infinite
	Triangular         Distribution = "triangular"          // Min, Mode, Max
	Weibull            Distribution = "weibull"             // Shape, Scale
	Gumbel             Distribution = "gumbel"              // Location, Scale; the law of maxima
	Tabulated          Distribution = "quantiles"           // Quantiles
	Fixed              Distribution = "fixed"               // Value
	Measured           Distribution = "measured"            // none: it is a column of Description.Scenarios
)

// Parameter is one uncertain input and its law. It is a stored format.
type Parameter struct {
	Name         string
	Distribution Distribution
	Min, Max     float64
	Mean, StdDev float64
	Mu, Sigma    float64
	Alpha, Beta  float64
	Mode         float64
	Shape, Scale float64
	Location     float64
	Value        float64
	Quantiles    *Quantiles
}

// Quantiles gives a continuous law as a table: it has the mass Probabilities[i]
// below Values[i]. The probabilities rise from 0 to 1, and the values never fall.
// A law without an end takes a far quantile for it.
//
// Between entries the value is a monotone cubic in the normal score Φ⁻¹(p), and
// in the first and last interval it is linear in p.
type Quantiles struct {
	Probabilities, Values []float64
}

// Correlation joins some parameters by a Gaussian copula. Each keeps its own law.
type Correlation struct {
	// Parameters are positions in Description.Parameters, counted from 0.
	Parameters []int
	// Matrix has a row and a column for each of them. It is the correlation of
	// their normal scores Φ⁻¹(F(y)).
	Matrix [][]float64
}

// Scenarios are the values that the Measured parameters take together. They are
// independent of the other parameters.
type Scenarios struct {
	// Rows have an entry for each Measured parameter, in order.
	Rows [][]float64
	// Weights are in proportion to the rows' probabilities. Nil means equal ones.
	Weights []float64
}

// Support returns the least and the greatest value of a valid parameter. They
// may be infinite.
func Support(p Parameter) (low, high float64) {
	switch p.Distribution {
	case Uniform, Beta, Triangular, TruncatedNormal:
		return p.Min, p.Max
	case TruncatedLogNormal:
		return max(p.Min, 0), p.Max
	case LogNormal, Weibull:
		return 0, math.Inf(1)
	case Tabulated:
		return p.Quantiles.Values[0], p.Quantiles.Values[len(p.Quantiles.Values)-1]
	case Fixed:
		return p.Value, p.Value
	}
	return math.Inf(-1), math.Inf(1)
}

// ByMoments reports whether a lognormal parameter is given by Mean and StdDev.
func ByMoments(p Parameter) bool { return p.Mu == 0 && p.Sigma == 0 && (p.Mean != 0 || p.StdDev != 0) }

// LogMoments returns the mean and standard deviation of the logarithm of a
// lognormal parameter, before any truncation.
func LogMoments(p Parameter) (mu, sigma float64) {
	if !ByMoments(p) {
		return p.Mu, p.Sigma
	}
	variation := p.StdDev / p.Mean
	variance := math.Log1p(variation * variation)
	return math.Log(p.Mean) - variance/2, math.Sqrt(variance)
}

// CheckSample reports a y of the wrong size or outside the laws' support.
func CheckSample(parameters []Parameter, y []float64) error {
	if len(y) != len(parameters) {
		return BadInput("y has %d entries, expected %d", len(y), len(parameters))
	}
	for i, x := range y {
		p := &parameters[i]
		switch low, high := Support(*p); {
		case !Finite(x):
			return BadInput("y[%d] (%q) is %v", i, p.Name, x)
		case (p.Distribution == LogNormal || p.Distribution == TruncatedLogNormal) && x <= 0:
			return BadInput("y[%d] (%q) is %v, outside its support: a lognormal parameter is positive", i, p.Name, x)
		case x < low || x > high:
			return BadInput("y[%d] (%q) is %v, outside its support [%v, %v]", i, p.Name, x, low, high)
		}
	}
	return nil
}
