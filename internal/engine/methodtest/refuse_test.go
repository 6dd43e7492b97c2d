package methodtest

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/spec"
)

func TestBadOptionsAreRefusedBeforeAnyEvaluation(t *testing.T) {
	p := quadratic(spec.Parameter{Name: "load", Distribution: spec.Normal, Mean: 1, StdDev: 1}, 1, 1, 3)
	for text, want := range map[string]string{
		`'method':'sgd','quadrature':'gauss:3'`:                              "--quadrature does not apply to the method sgd",
		`'method':'lscv-fixed','levels':[1,2]`:                               "--levels does not apply",
		`'method':'lbfgs','level':2`:                                         "--level does not apply",
		`'method':'sgd','step':'1/k'`:                                        "is +Inf at k = 0",
		`'method':'gd','step':'-1'`:                                          "must be positive",
		`'method':'lscv-fixed','step':'1/n'`:                                 `--step "1/n"`,
		`'method':'lscv-fixed','sampling':'optimum'`:                         `did you mean "optimal"`,
		`'method':'lscv-fixed','sampling':'arcsine'`:                         `"load" is normal`,
		`'method':'lscv-fixed','level':-1`:                                   "must not be negative",
		`'method':'lscv-fixed','level':9223372036854775807`:                  "more than 5000 polynomials",
		`'method':'lscv-fixed','level':300,'anisotropy':[1,9,9,9,9]`:         "above degree 199",
		`'method':'lscv-fixed','anisotropy':[1,2]`:                           "2 weights, but the problem has 5",
		`'method':'lscv-fixed','anisotropy':[1,0,1,1,1]`:                     `"load" the weight 0`,
		`'method':'lscv-fixed','memory_size':'m/2'`:                          "at least m",
		`'method':'lscv-fixed','memory_size':'1e30'`:                         "the limit is",
		`'method':'lscv-fixed','gate':'none'`:                                "condition, gram",
		`'method':'lscv-fixed','level':9,'memory_budget':100000`:             "memory budget",
		`'method':'lscv-variable','levels':[3,2]`:                            "must rise",
		`'method':'lscv-variable','levels':[2,3],'level':5`:                  "only one of them",
		`'method':'lscv-variable','schedule':'exponential'`:                  "eta=X",
		`'method':'lscv-variable','schedule':'algebraic:s=0.5'`:              "needs eta",
		`'method':'lscv-variable','schedule':'algebraic:eta=1,s=2'`:          "below 1",
		`'method':'lscv-variable','schedule':'algebraic:eta=1','levels':[1]`: "do not apply",
		`'method':'saga','quadrature':'gauss:8','memory_budget':100000`:      "32768 points",
		`'method':'saga','fill':'zero'`:                                      "--fill",
		`'method':'gd','quadrature':'gauss:40'`:                              "102400000 points",
		`'method':'lbfgs','quadrature':'gauss:5','max_evals':3000`:           "3125 points",
		`'method':'lbfgs','batch':1000,'memory_budget':10000`:                "memory budget",
		`'method':'gd','quadrature':'sparse:6','memory_budget':100000`:       "memory budget",
		`'method':'sgd','batch':1000,'memory_budget':10000`:                  "memory budget",
	} {
		if r, err := p.minimize(t, text); !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), want) || r.Evaluations > 0 {
			t.Errorf("%s: got %v after %d evaluations, want %q", text, err, r.Evaluations, want)
		}
	}
}

func TestAStepThatDivergesIsNamed(t *testing.T) {
	for _, method := range []string{"lscv-fixed", "lscv-variable", "sgd", "saga", "gd"} {
		for _, step := range []string{"6", "1e9", "1e300", "0.1*1.2^k"} {
			r, err := plain().minimize(t, fmt.Sprintf(`'method':'%s','step':'%s'`, method, step))
			if !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), "diverged: --step \""+step) || r.Status != engine.Failed {
				t.Errorf("%s with %s: got %v", method, step, err)
			}
			if !(r.Error <= 1) || math.IsInf(r.Objective, 0) {
				t.Errorf("%s with %s left the error %v and the objective %v", method, step, r.Error, r.Objective)
			}
		}
	}
}

func TestAStepThatOnlyOscillatesGetsANote(t *testing.T) {
	for _, text := range []string{`'method':'adam','step':'1e4'`, `'method':'sgd','step':'400'`, `'method':'gd','step':'400','quadrature':'gauss:3'`} {
		p := flat()
		p.term = func(_ int, u float64, y []float64) (float64, float64) {
			return math.Hypot(1, u-y[0]-0.1) - 1, (u - y[0] - 0.1) / math.Hypot(1, u-y[0]-0.1)
		}
		if r := p.solve(t, `'max_evals':500,`+text); !hasNote(r, "step is probably too large") {
			t.Errorf("%s: notes %q at the objective %v", text, r.Notes, r.Objective)
		}
	}
}

func TestAWrongGradientIsNotCalledASolution(t *testing.T) {
	p := plain()
	term := p.term
	p.term = func(i int, u float64, y []float64) (float64, float64) {
		value, derivative := term(i, u, y)
		return value, -derivative
	}
	for _, method := range []string{"lbfgs", "gd", "sgd", "lscv-fixed"} {
		r, err := p.minimize(t, `'max_evals':5000,'method':'`+method+`'`)
		if !strings.Contains(fmt.Sprint(err, r.Notes), "gradient may be wrong") {
			t.Errorf("%s: got %v and the notes %q", method, err, r.Notes)
		}
	}
}

func TestAnyBudgetIsKeptAndGivesAnObjective(t *testing.T) {
	for method := range accuracy {
		for _, budget := range []int{1, 2, 17, 50, 100, 301} {
			r := plain().solve(t, fmt.Sprintf(`'method':'%s','max_evals':%d`, method, budget))
			if r.Evaluations > budget || r.Status != engine.Budget || math.IsNaN(r.Objective) {
				t.Errorf("%s with %d: %s after %d, objective %v", method, budget, r.Status, r.Evaluations, r.Objective)
			}
		}
	}
}

func TestStartingAtTheMinimizerStaysThere(t *testing.T) {
	p := newProblem(uniform)
	p.term = func(_ int, u float64, y []float64) (float64, float64) { return (2 + y[0]) * u * u, 2 * (2 + y[0]) * u }
	for method := range accuracy {
		if r := p.solve(t, `'max_evals':1000,'method':'`+method+`'`); fmt.Sprint(r.Control) != "[0 0 0 0]" || r.Objective != 0 {
			t.Errorf("%s moved to %v, objective %v", method, r.Control, r.Objective)
		}
	}
}

func TestTheMemoryBudgetCapsTheSpaceAndTheRounds(t *testing.T) {
	for _, text := range []string{`'levels':[1,5,60]`, `'schedule':'exponential:eta=0.1'`} {
		free := plain().solve(t, `'method':'lscv-variable','max_evals':2000,`+text)
		capped := plain().solve(t, `'method':'lscv-variable','max_evals':2000,'memory_budget':100000,`+text)
		if !hasNote(capped, "memory budget") || hasNote(free, "memory budget") || capped.SpaceSize >= free.SpaceSize || !(capped.Error < 1e-2) {
			t.Errorf("%s: %d polynomials of %d, error %.1e, notes %q", text, capped.SpaceSize, free.SpaceSize, capped.Error, capped.Notes)
		}
	}
	wide, narrow := plain(), plain()
	a := wide.solve(t, `'method':'gd','quadrature':'sobol:500','max_evals':2000`)
	b := narrow.solve(t, `'method':'gd','quadrature':'sobol:500','max_evals':2000,'memory_budget':10000`)
	if wide.widest != 500 || narrow.widest*size*8 > 10000/4 || outcome(a) != outcome(b) {
		t.Errorf("rounds of %d and %d gave\n%s\n%s", wide.widest, narrow.widest, outcome(a), outcome(b))
	}
}

func TestGateTripsAreCounted(t *testing.T) {
	const common = `'method':'lscv-fixed','level':9,'step':'0.3','max_evals':1000,`
	for text, trips := range map[string]bool{
		`'gate':'condition'`: false, `'gate':'gram','memory_size':'4*m'`: true, `'memory_size':'m','sampling':'prior'`: true,
	} {
		r := plain().solve(t, common+text)
		if (r.GateTrips > 0) != trips || hasNote(r, "gate") != trips {
			t.Errorf("%s: %d trips in %d iterations, notes %q", text, r.GateTrips, r.Iterations, r.Notes)
		}
	}
	if r := plain().solve(t, `'method':'lscv-fixed','level':1,'gate':'gram','max_evals':2000`); r.GateTrips > 0 || r.Iterations < 500 {
		t.Errorf("with the theorem's memory of %d: %d trips in %d iterations", r.MemorySize, r.GateTrips, r.Iterations)
	}
}
