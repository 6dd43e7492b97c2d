package spec

import (
	"errors"
	"math"
	"strings"
	"testing"
)

func TestBadLawsAreNamed(t *testing.T) {
	one := func(p Parameter) Description { return Description{Parameters: []Parameter{p}} }
	table := func(probabilities, values []float64) Description {
		return one(Parameter{Distribution: Tabulated, Quantiles: &Quantiles{probabilities, values}})
	}
	three := []Parameter{{Name: "a", Distribution: Normal, StdDev: 1}, {Name: "b", Distribution: Uniform, Max: 1}, {Name: "c", Distribution: Gumbel, Scale: 1}}
	correlate := func(positions []int, rows ...[]float64) Description {
		return Description{Parameters: append(three, Parameter{Name: "d", Distribution: Fixed}), Correlation: &Correlation{positions, rows}}
	}
	measure := func(weights []float64, rows ...[]float64) Description {
		return Description{Parameters: []Parameter{{Name: "m", Distribution: Measured}}, Scenarios: &Scenarios{rows, weights}}
	}
	type v = []float64
	for want, d := range map[string]Description{
		"an open end is infinite":            one(Parameter{Distribution: TruncatedNormal, StdDev: 1}),
		"no probability between":             one(Parameter{Distribution: TruncatedNormal, Mean: 300, StdDev: 2, Min: 0, Max: 50}),
		"in the parameter's own units":       one(Parameter{Distribution: TruncatedLogNormal, Sigma: 1, Min: -3, Max: -1}),
		"use a uniform one":                  one(Parameter{Distribution: TruncatedNormal, StdDev: 1e9, Max: 1}),
		"mean and stddev must be positive":   one(Parameter{Distribution: LogNormal, Mean: -1, StdDev: 1}),
		"mode must lie between":              one(Parameter{Distribution: Triangular, Mode: 2, Max: 1}),
		"shape and scale must be positive":   one(Parameter{Distribution: Weibull, Shape: 2}),
		"location must be finite":            one(Parameter{Distribution: Gumbel, Location: math.NaN(), Scale: 1}),
		"no table":                           one(Parameter{Distribution: Tabulated}),
		"must run from 0 to 1":               table(v{0.05, 0.95}, v{1, 2}),
		"must rise, but 0.4 follows 0.5":     table(v{0, 0.5, 0.4, 1}, v{1, 2, 3, 4}),
		"must not fall":                      table(v{0, 1}, v{2, 1}),
		"far quantile":                       table(v{0, 1}, v{2, math.Inf(1)}),
		`"a" has 4; divide a covariance`:     correlate([]int{0, 1}, v{4, 1}, v{1, 9}),
		"1.5, outside [-1, 1]":               correlate([]int{0, 1}, v{1, 1.5}, v{1.5, 1}),
		"not symmetric":                      correlate([]int{0, 1}, v{1, 0}, v{0.5, 1}),
		`semidefinite: no law gives "c"`:     correlate([]int{0, 1, 2}, v{1, 0.9, 0.9}, v{0.9, 1, -0.9}, v{0.9, -0.9, 1}),
		`gives "c" these correlations`:       correlate([]int{0, 1, 2}, v{1, 1, 0}, v{1, 1, 0.5}, v{0, 0.5, 1}),
		`lists "a" twice`:                    correlate([]int{0, 0}, v{1, 0}, v{0, 1}),
		"the position 4":                     correlate([]int{0, 4}, v{1, 0}, v{0, 1}),
		`"d" is fixed`:                       correlate([]int{0, 3}, v{1, 0.5}, v{0.5, 1}),
		`none, but the parameter "m"`:        measure(nil),
		"row 2 has 2 entries for 1":          measure(nil, v{1}, v{1, 2}),
		`row 1 has NaN for "m"`:              measure(nil, v{math.NaN()}),
		"row 2 has the weight -1":            measure(v{2, -1}, v{1}, v{2}),
		"sum to 0":                           measure(v{0}, v{1}),
		`no parameter has the distribution `: {Parameters: three, Scenarios: &Scenarios{}},
	} {
		if err := ValidateLaws(d); !errors.Is(err, ErrBadInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestMinAndMaxDoNotTruncateANormalLaw(t *testing.T) {
	for _, d := range []Distribution{Normal, LogNormal} {
		if err := CheckSample([]Parameter{{Distribution: d, StdDev: 1, Sigma: 1, Min: 1, Max: 2}}, []float64{3}); err != nil {
			t.Error(err)
		}
	}
}
