package methodtest

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/spec"
)

// correlated has the terms (u - (i+1) y₀ y₂)² / 2. The product of correlated
// lognormal parameters is lognormal.
func correlated() *problem {
	const r, a, b = 0.7, 0.2, 0.3
	p := newProblem(spec.Parameter{Distribution: spec.LogNormal, Sigma: a}, spec.Parameter{Distribution: spec.Fixed, Value: 2},
		spec.Parameter{Distribution: spec.LogNormal, Sigma: b})
	p.description.Correlation = &spec.Correlation{Parameters: []int{0, 2}, Matrix: [][]float64{{1, r}, {r, 1}}}
	p.term = func(i int, u float64, y []float64) (float64, float64) {
		gap := u - float64(i+1)*y[0]*y[2]
		return y[1] * gap * gap / 4, y[1] * gap / 2
	}
	for i := 1.0; i <= size; i++ {
		p.minimizer = append(p.minimizer, i*math.Exp((a*a+2*r*a*b+b*b)/2))
	}
	return p
}

func TestEveryLawGivesItsClosedFormMinimizer(t *testing.T) {
	withMean := func(p spec.Parameter, mean float64) *problem { return quadratic(p, mean, 0, 0) }
	const euler = 0.5772156649015329
	for name, p := range map[string]*problem{
		"half normal": withMean(spec.Parameter{Distribution: spec.TruncatedNormal, Mean: 3, StdDev: 1, Min: 3, Max: math.Inf(1)}, 3+math.Sqrt(2/math.Pi)),
		"half lognormal": withMean(spec.Parameter{Distribution: spec.TruncatedLogNormal, Sigma: 0.5, Max: 1},
			math.Exp(0.125)*math.Erfc(0.5/math.Sqrt2)),
		"by moments": withMean(spec.Parameter{Distribution: spec.LogNormal, Mean: 7, StdDev: 2}, 7),
		"triangular": withMean(spec.Parameter{Distribution: spec.Triangular, Min: 1, Mode: 2, Max: 6}, 3),
		"Weibull":    withMean(spec.Parameter{Distribution: spec.Weibull, Shape: 2, Scale: 8}, 8*math.Gamma(1.5)),
		"Gumbel":     withMean(spec.Parameter{Distribution: spec.Gumbel, Location: 10, Scale: 2}, 10+2*euler),
		"quantiles": withMean(spec.Parameter{Distribution: spec.Tabulated,
			Quantiles: &spec.Quantiles{Probabilities: []float64{0, 0.2, 1}, Values: []float64{1, 3, 4}}}, 0.2*2+0.8*3.5),
		"fixed":      withMean(spec.Parameter{Distribution: spec.Fixed, Value: 5}, 5),
		"correlated": correlated(),
	} {
		for method, want := range map[string]float64{"auto": 3e-4, "lscv-fixed": 1e-3, "sgd": 5e-2, "saga": 2e-2, "lbfgs": 1e-9} {
			if r := p.solve(t, `'max_evals':1500,'tol':0,'method':'`+method+`'`); !(r.Error <= want) {
				t.Errorf("%s on %s: error %.1e after %d evaluations", method, name, r.Error, r.Evaluations)
			}
		}
	}
}

// measured is the quadratic problem on weighted rows of y₀ and y₁, with y₂ uniform
// on [-1, 1] added to y₁ if asked.
func measured(beside bool) *problem {
	m := spec.Parameter{Distribution: spec.Measured}
	p, s := newProblem(m, m), &spec.Scenarios{}
	var top, bottom float64
	for k := 1.0; k <= 20; k++ {
		a, b := math.Sin(k), 3+math.Sin(k)+math.Cos(k*k)
		s.Rows, s.Weights = append(s.Rows, []float64{a, b}), append(s.Weights, k)
		top, bottom = top+k*math.Exp(a)*b, bottom+k*math.Exp(a)
	}
	p.description.Scenarios = s
	if beside {
		p.description.Parameters = []spec.Parameter{m, m, uniform}
	}
	p.term = func(i int, u float64, y []float64) (float64, float64) {
		gap := u - float64(i+1)*y[1]
		if beside {
			gap -= float64(i+1) * y[2] * y[2]
		}
		return math.Exp(y[0]) * gap * gap / 2, math.Exp(y[0]) * gap
	}
	mean := top / bottom
	if beside {
		mean += 1.0 / 3
	}
	p.minimizer = []float64{mean, 2 * mean, 3 * mean, 4 * mean}
	return p
}

func TestScenariosGiveTheMinimizerOfTheirAverage(t *testing.T) {
	for _, beside := range []bool{false, true} {
		p := measured(beside)
		for options, want := range map[string]float64{
			`'auto'`: 1e-6, `'lbfgs'`: 1e-12, `'gd'`: 1e-9, `'saga','quadrature':'gauss:2'`: 1e-9, `'saga'`: 1e-2, `'lbfgs','quadrature':'sobol:256'`: 1e-2, `'sgd'`: 3e-2,
		} {
			if r := p.solve(t, `'max_evals':3000,'method':`+options); !(r.Error <= want) {
				t.Errorf("%s, beside another parameter: %v: error %.1e", options, beside, r.Error)
			}
		}
		for _, options := range []string{`'lscv-fixed'`, `'lscv-variable'`, `'sgd','sampling':'optimal'`, `'lbfgs','max_evals':10`} {
			if _, err := p.minimize(t, `'method':`+options); !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), "scenarios") {
				t.Errorf("%s: got %v", options, err)
			}
		}
	}
}
