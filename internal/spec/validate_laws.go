package spec

import "math"

// MaxQuantiles bounds a table, whose every interval gets a quadrature rule.
const MaxQuantiles = 10000

// ValidateLaws reports the first fault in the parameters, their correlation or their scenarios.
func ValidateLaws(d Description) error {
	var measured []string
	for i, p := range d.Parameters {
		if err := ValidateParameter(p); err != nil {
			return BadInput("parameter %d (%q): %w", i+1, p.Name, err)
		}
		if p.Distribution == Measured {
			measured = append(measured, p.Name)
		}
	}
	if _, _, err := CorrelationFactor(d); err != nil {
		return BadInput("correlation: %w", err)
	}
	if err := validateScenarios(d.Scenarios, measured); err != nil {
		return BadInput("scenarios: %w", err)
	}
	return nil
}

// ValidateParameter reports why p is not a law.
func ValidateParameter(p Parameter) error {
	switch p.Distribution {
	case Uniform:
		return validateInterval(p)
	case Normal, TruncatedNormal:
		if !Finite(p.Mean) || !positive(p.StdDev) {
			return BadInput("mean must be finite and stddev positive, got %v and %v", p.Mean, p.StdDev)
		}
		if p.Distribution == TruncatedNormal {
			return validateTruncation(p, (p.Min-p.Mean)/p.StdDev, (p.Max-p.Mean)/p.StdDev)
		}
	case LogNormal, TruncatedLogNormal:
		return validateLogNormal(p)
	case Beta:
		if !positive(p.Alpha) || !positive(p.Beta) {
			return BadInput("alpha and beta must be positive, got %v and %v", p.Alpha, p.Beta)
		}
		return validateInterval(p)
	case Triangular:
		if p.Min < p.Max && !(p.Min <= p.Mode && p.Mode <= p.Max) {
			return BadInput("mode must lie between min and max, got %v outside [%v, %v]", p.Mode, p.Min, p.Max)
		}
		return validateInterval(p)
	case Weibull:
		if !positive(p.Shape) || !positive(p.Scale) {
			return BadInput("shape and scale must be positive, got %v and %v", p.Shape, p.Scale)
		}
	case Gumbel:
		if !Finite(p.Location) || !positive(p.Scale) {
			return BadInput("location must be finite and scale positive, got %v and %v", p.Location, p.Scale)
		}
	case Tabulated:
		return validateQuantiles(p.Quantiles)
	case Fixed:
		if !Finite(p.Value) {
			return BadInput("value must be finite, got %v", p.Value)
		}
	case Measured:
	case "":
		return BadInput("unknown distribution: it has no law, or one that only a newer release knows")
	default:
		return BadInput("unknown distribution %q; use uniform, normal, lognormal, beta, truncated-normal, truncated-lognormal, "+
			"triangular, weibull, gumbel, quantiles, fixed or measured", p.Distribution)
	}
	return nil
}

func validateInterval(p Parameter) error {
	if !positive(p.Max - p.Min) {
		return BadInput("min must be below max and both finite, got %v and %v", p.Min, p.Max)
	}
	return nil
}

func validateLogNormal(p Parameter) error {
	mu, sigma := LogMoments(p)
	switch {
	case ByMoments(p) && (!positive(p.Mean) || !positive(p.StdDev)):
		return BadInput("mean and stddev must be positive, got %v and %v", p.Mean, p.StdDev)
	case !Finite(mu) || !positive(sigma):
		return BadInput("mu must be finite and sigma positive, got %v and %v", mu, sigma)
	case !positive(math.Exp(mu)):
		return BadInput("mu is the mean of the logarithm, and exp(%v) is out of range", mu)
	case p.Distribution == TruncatedLogNormal:
		return validateTruncation(p, (math.Log(max(p.Min, 0))-mu)/sigma, (math.Log(max(p.Max, 0))-mu)/sigma)
	}
	return nil
}

// validateTruncation takes the ends in standard deviations from the centre.
func validateTruncation(p Parameter, low, high float64) error {
	// Not far beyond the first the normal density underflows, and below the
	// second the standardized values have few digits left.
	const farthest, narrowest = 30, 1e-6
	switch {
	case !(p.Min < p.Max):
		return BadInput("min must be below max, got %v and %v; an open end is infinite", p.Min, p.Max)
	case low > farthest || high < -farthest:
		return BadInput("the law has no probability between min and max, %v and %v; they are in the parameter's own units", p.Min, p.Max)
	case high-low < narrowest:
		return BadInput("the law is flat between min and max, %v and %v; use a uniform one", p.Min, p.Max)
	}
	return nil
}

func validateQuantiles(q *Quantiles) error {
	if q == nil {
		return BadInput("it has no table of quantiles")
	}
	n := len(q.Values)
	switch {
	case len(q.Probabilities) != n:
		return BadInput("there are %d probabilities for %d values", len(q.Probabilities), n)
	case n < 2 || n > MaxQuantiles:
		return BadInput("a table needs 2 to %d quantiles, got %d", MaxQuantiles, n)
	case q.Probabilities[0] != 0 || q.Probabilities[n-1] != 1:
		return BadInput("the probabilities must run from 0 to 1, got %v to %v; add the least and the greatest value",
			q.Probabilities[0], q.Probabilities[n-1])
	case FirstNonFinite(q.Values) >= 0:
		return BadInput("a value is %v; end an unbounded law at a far quantile", q.Values[FirstNonFinite(q.Values)])
	}
	for i := 1; i < n; i++ {
		if !(q.Probabilities[i] > q.Probabilities[i-1]) {
			return BadInput("the probabilities must rise, but %v follows %v", q.Probabilities[i], q.Probabilities[i-1])
		}
		if q.Values[i] < q.Values[i-1] {
			return BadInput("the values must not fall, but %v follows %v", q.Values[i], q.Values[i-1])
		}
	}
	if !positive(q.Values[n-1] - q.Values[0]) {
		return BadInput("the values run from %v to %v; a parameter with one value is fixed", q.Values[0], q.Values[n-1])
	}
	return nil
}

func validateScenarios(s *Scenarios, columns []string) error {
	switch {
	case s == nil && len(columns) == 0:
		return nil
	case len(columns) == 0:
		return BadInput("no parameter has the distribution %q", Measured)
	case s == nil || len(s.Rows) == 0:
		return BadInput("there are none, but the parameter %q is measured", columns[0])
	case len(s.Weights) != 0 && len(s.Weights) != len(s.Rows):
		return BadInput("there are %d weights for %d rows", len(s.Weights), len(s.Rows))
	}
	for i, row := range s.Rows {
		if len(row) != len(columns) {
			return BadInput("row %d has %d entries for %d measured parameters", i+1, len(row), len(columns))
		}
		if k := FirstNonFinite(row); k >= 0 {
			return BadInput("row %d has %v for %q", i+1, row[k], columns[k])
		}
	}
	total := 0.0
	for i, w := range s.Weights {
		if w < 0 || !Finite(w) {
			return BadInput("row %d has the weight %v; weights must be finite and not negative", i+1, w)
		}
		total += w
	}
	if len(s.Weights) > 0 && !positive(total) {
		return BadInput("the weights sum to %v", total)
	}
	return nil
}
