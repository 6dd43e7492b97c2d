package methodtest

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/spec"
)

// portfolio has the terms u²/2 - u y with y of mean 3. The cost is affine in y, so a
// coherent risk puts a worse value in place of y, and that is the minimizer.
func portfolio(law spec.Parameter, minimizer float64) *problem {
	p := newProblem(law)
	p.term = func(_ int, u float64, y []float64) (float64, float64) { return u*u/2 - u*y[0], u - y[0] }
	p.minimizer = []float64{minimizer, minimizer, minimizer, minimizer}
	return p
}

func TestDescentsFindTheClosedFormMinimizersOfRisks(t *testing.T) {
	normal := spec.Parameter{Distribution: spec.Normal, Mean: 3, StdDev: 0.5}
	const tailMean = 1.7549833193248685 // of the worst tenth of a standard normal law
	for _, c := range []struct {
		risk                 string
		minimizer, tolerance float64
	}{
		{"cvar:0.9", 3 - 0.5*tailMean, 3e-3},
		{"mean-cvar:0.9,0.5", 3 - 0.25*tailMean, 3e-3},
		{"mean-stddev:2", 2, 1e-9},
		{"mean-variance:1", 1, 1e-9},
		{"entropic:0.5", 2, 1e-9},
	} {
		for _, method := range []string{"lbfgs", "gd"} {
			p := portfolio(normal, c.minimizer)
			r := p.solve(t, `'max_evals':20000,'method':'`+method+`','risk':'`+c.risk+`'`)
			if !(r.Error <= c.tolerance) {
				t.Errorf("%s on %s: error %.1e", method, c.risk, r.Error)
			}
			want := -size * c.minimizer * c.minimizer / 2
			if strings.Contains(c.risk, "variance") || strings.Contains(c.risk, "entropic") {
				want = -size * 3 * c.minimizer / 2
			}
			if !(math.Abs(r.Objective/want-1) <= 3*c.tolerance) {
				t.Errorf("%s on %s: objective %v, want %v", method, c.risk, r.Objective, want)
			}
		}
	}
}

func TestCVaROverScenariosLosesItsSmoothing(t *testing.T) {
	p := portfolio(spec.Parameter{Distribution: spec.Measured}, (2*1+2)/3.0)
	p.description.Scenarios = &spec.Scenarios{Rows: [][]float64{{1}, {2}, {2.1}, {4}, {6}}}
	if r := p.solve(t, `'method':'lbfgs','risk':'cvar:0.7'`); !(r.Error < 1e-5) {
		t.Errorf("error %.1e after %d evaluations", r.Error, r.Evaluations)
	}
}

func TestOtherMethodsAndSignedRulesRefuseARisk(t *testing.T) {
	for _, options := range []string{
		`'lscv-fixed'`, `'lscv-variable'`, `'sgd'`, `'adam'`, `'saga'`, `'lbfgs','quadrature':'sparse:2'`, `'gd','quadrature':'adaptive'`,
	} {
		if _, err := plain().minimize(t, `'risk':'cvar:0.9','method':`+options); !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), "risk") {
			t.Errorf("%s: got %v", options, err)
		}
		plain().solve(t, `'risk':'mean','max_evals':100,'method':`+options)
	}
}
