package methodtest

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/spec"
)

// accuracy is what each method reaches in 4000 evaluations of a smooth problem.
var accuracy = map[string]float64{
	"lscv-fixed": 1e-3, "lscv-variable": 1e-3, "sgd": 2e-2, "adam": 2e-2, "saga": 1e-3, "gd": 1e-6, "lbfgs": 1e-9,
}

func TestEveryMethodWorksWithoutOptions(t *testing.T) {
	certain := newProblem()
	certain.term = func(_ int, u float64, _ []float64) (float64, float64) { return (u-3)*(u-3) + 1, 2 * (u - 3) }
	certain.minimizer, certain.objective = []float64{3, 3, 3, 3}, size
	spread := math.Exp(0.09)
	for name, p := range map[string]*problem{
		"uniform":       plain(),
		"normal":        quadratic(spec.Parameter{Distribution: spec.Normal, Mean: 300, StdDev: 2}, 300, 4, 0),
		"lognormal":     quadratic(spec.Parameter{Distribution: spec.LogNormal, Sigma: 0.3}, math.Sqrt(spread), (spread-1)*spread, 0),
		"beta":          quadratic(spec.Parameter{Distribution: spec.Beta, Alpha: 0.4, Beta: 0.6, Min: 1, Max: 2}, 1.4, 0.12, 0),
		"bounded":       bounded(),
		"exponential":   exponential(),
		"flat":          flat(),
		"tiny":          scaled(plain(), 1e-20, 1e9),
		"huge":          scaled(plain(), 1e20, 1e-9),
		"no parameters": certain,
	} {
		for method, want := range accuracy {
			r, err := p.minimize(t, `'max_evals':4000,'method':'`+method+`'`)
			if name == "bounded" && (method == "adam" || method == "lbfgs") {
				if !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), "bounds") {
					t.Errorf("%s with bounds: got %v", method, err)
				}
				continue
			}
			if err != nil || !(r.Error <= want) {
				t.Errorf("%s on %s: error %.1e after %d evaluations and %d retreats: %v", method, name, r.Error, r.Evaluations, r.StepsUndone, err)
			}
			if !(math.Abs(r.Objective/p.objective-1) < 0.2) {
				t.Errorf("%s on %s: objective %v, want %v", method, name, r.Objective, p.objective)
			}
		}
	}
}

func TestEveryMethodWorksWithManyParameters(t *testing.T) {
	p := quadratic(spec.Parameter{Distribution: spec.Normal, Mean: 2, StdDev: 0.3}, 2, 0.09, 118)
	for method := range accuracy {
		if r := p.solve(t, `'max_evals':3000,'batch':4,'method':'`+method+`'`); !(r.Error < 2e-2) {
			t.Errorf("%s: error %.1e", method, r.Error)
		}
	}
}

func TestAnAdaptiveGridSpendsLittleOnIdleParameters(t *testing.T) {
	p := quadratic(uniform, 0, 0, 30)
	p.term = func(_ int, u float64, y []float64) (float64, float64) {
		gap := u - math.Exp(y[0]+y[1])
		return gap * gap / 2, gap
	}
	p.minimizer = slices.Repeat([]float64{math.Sinh(1) * math.Sinh(1)}, size)
	adaptive, even := p.solve(t, `'method':'lbfgs','max_evals':3000,'quadrature':'adaptive'`), p.solve(t, `'method':'lbfgs','max_evals':3000,'quadrature':'sparse'`)
	if !(adaptive.Error < 1e-9 && even.Error > 1e-4) {
		t.Errorf("the errors are %.1e, and %.1e on an isotropic grid", adaptive.Error, even.Error)
	}
}

// variants cover every value of every option, each with the error that it reaches
// in 3000 evaluations of the plain problem.
var variants = map[string]float64{
	`'method':'lscv-fixed','level':7,'index_set':'total-degree'`:                             1e-6,
	`'method':'lscv-fixed','level':15,'fill':'sgd','step':'0.5','sampling':'optimal'`:        1e-6,
	`'method':'lscv-fixed','level':15,'batch':7,'sampling':'prior','anisotropy':[1,1.2]`:     1e-6,
	`'method':'lscv-fixed','level':1,'gate':'gram'`:                                          2e-2,
	`'method':'lscv-variable','levels':[0,3,9,15],'step':'30/(m+s)','memory_size':'5*m+20'`:  1e-6,
	`'method':'lscv-variable','levels':[1,5,15],'sampling':'optimal','fill':'sgd'`:           1e-6,
	`'method':'lscv-variable','level':15,'sampling':'optimal','batch':5`:                     1e-6,
	`'method':'lscv-variable','schedule':'exponential:eta=0.1,s=2'`:                          1e-3,
	`'method':'lscv-variable','schedule':'algebraic:eta=0.2,tau=200','sampling':'optimal'`:   1e-3,
	`'method':'lscv-variable','schedule':'algebraic:eta=0.2','batch':3,'sampling':'optimal'`: 1e-3,
	`'method':'sgd'`: 2e-2,
	`'method':'sgd','step':'5/(k+10)','sampling':'arcsine','batch':3`: 2e-2,
	`'method':'adam'`: 2e-2,
	`'method':'adam','step':'1/sqrt(k+1)','batch':10`:                    5e-2,
	`'method':'saga','quadrature':'gauss:4','step':'0.2'`:                1e-12,
	`'method':'saga','quadrature':'sparse:3','fill':'initial','batch':2`: 1e-6,
	`'method':'saga','quadrature':'gauss:3','sampling':'prior'`:          1e-12,
	`'method':'saga','quadrature':'sobol:64','sampling':'optimal'`:       5e-3,
	`'method':'gd','quadrature':'gauss:3','step':'1'`:                    1e-12,
	`'method':'gd','quadrature':'sparse','batch':8`:                      1e-9,
	`'method':'lbfgs','quadrature':'sparse:2','step':'100'`:              1e-12,
	`'method':'lbfgs','quadrature':'adaptive','batch':7`:                 1e-12,
	`'method':'gd','quadrature':'adaptive:30'`:                           1e-12,
	`'method':'lbfgs','quadrature':'sobol','batch':50`:                   5e-3,
	`'method':'lbfgs','quadrature':'sobol:128','memory_budget':2000`:     5e-3,
}

func TestEveryVariantConverges(t *testing.T) {
	for text, want := range variants {
		if r := plain().solve(t, `'max_evals':3000,`+text); !(r.Error <= want) {
			t.Errorf("%s: error %.1e", text, r.Error)
		}
	}
}

func TestTheObjectiveErrorIsHonest(t *testing.T) {
	for _, text := range []string{`'method':'sgd'`, `'method':'lscv-fixed','level':2`} {
		squares, p := 0.0, plain()
		const seeds = 20
		for seed := range seeds {
			s := settings(t, `'max_evals':1000,'batch':8,`+text)
			s.Seed = uint64(seed)
			r, err := engine.Minimize(t.Context(), p, s)
			if err != nil {
				t.Fatal(err)
			}
			miss := (r.Objective - p.objective) / r.ObjectiveError
			squares += miss * miss / seeds
		}
		if !(squares > 0.25 && squares < 4) {
			t.Errorf("%s: the objective is %.2f standard errors off", text, math.Sqrt(squares))
		}
	}
}

func TestSolvingARuleIsNotConvergence(t *testing.T) {
	for _, method := range []string{"gd", "lbfgs", "saga"} {
		r := exponential().solve(t, `'tol':1e-4,'max_evals':2000,'quadrature':'gauss:1','method':'`+method+`'`)
		if r.Status != engine.Budget || r.Error < 1e-2 || !(r.GradientNorm < 1e-6) || !hasNote(r, "gauss:1") {
			t.Errorf("%s: %s at the error %.1e and gradient %.1e, with the notes %q", method, r.Status, r.Error, r.GradientNorm, r.Notes)
		}
		if method != "saga" && (!r.Stationary || r.Evaluations > 300) {
			t.Errorf("%s went on for %d evaluations", method, r.Evaluations)
		}
	}
}

func hasNote(r engine.Result, text string) bool {
	return slices.ContainsFunc(r.Notes, func(note string) bool { return strings.Contains(note, text) })
}

func TestLBFGSNeedsNoMoreSweepsThanConjugateGradients(t *testing.T) {
	// One sweep at the start, and one for each dimension.
	if r := plain().solve(t, `'method':'lbfgs','quadrature':'gauss:2','max_evals':20`); !(r.Error < 1e-10) {
		t.Errorf("error %.1e", r.Error)
	}
}

func TestLBFGSSurvivesRoundingInTheCost(t *testing.T) {
	for name, p := range map[string]*problem{"exponential": exponential(), "flat": flat()} {
		term := p.term
		p.term = func(i int, u float64, y []float64) (float64, float64) {
			value, derivative := term(i, u, y)
			return value + 1e12, derivative + 1e-12*math.Sin(1e15*u)
		}
		if r := p.solve(t, `'method':'lbfgs','quadrature':'gauss:10'`); !(r.Error < 1e-10) || !r.Stationary || r.Iterations > 60 {
			t.Errorf("%s: error %.1e after %d iterations", name, r.Error, r.Iterations)
		}
	}
}

func TestNegativeWeightsThatBreakConvexityAreNoticed(t *testing.T) {
	// The curvature peaks at the centre, whose weight is negative.
	p := newProblem(slices.Repeat([]spec.Parameter{uniform}, 4)...)
	p.term = func(i int, u float64, y []float64) (float64, float64) {
		gap, curvature := u-2-y[0]*y[0], 0.1+math.Exp(-9*(y[1]*y[1]+y[2]*y[2]+y[3]*y[3]))
		return curvature * gap * gap / 2, curvature * gap
	}
	p.minimizer = slices.Repeat([]float64{2 + 1.0/3}, size)
	if _, err := p.minimize(t, `'method':'lbfgs','quadrature':'sparse:1'`); !errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), "negative weights") {
		t.Errorf("got %v", err)
	}
	if r := p.solve(t, `'method':'lbfgs','max_evals':10000`); !(r.Error < 1e-2) || !hasNote(r, "Sobol") {
		t.Errorf("error %.1e with the notes %q", r.Error, r.Notes)
	}
}

func TestSobolIndicesOfTheGradient(t *testing.T) {
	// At the minimizer the gradient is a multiple of e^y₀ (y₁ - its mean).
	r := quadratic(uniform, 0.5, 0, 1)
	r.description.Parameters[1].Min, r.minimizer = 0, nil
	result := r.solve(t, `'method':'lscv-fixed','level':9,'max_evals':2000`)
	alone := math.Pow(math.Sinh(1), 2) / (math.Sinh(2) / 2)
	for i, want := range [][2]float64{{0, 1 - alone}, {alone, 1}, {0, 0}} {
		if math.Abs(result.FirstOrder[i]-want[0]) > 1e-3 || math.Abs(result.Total[i]-want[1]) > 1e-3 {
			t.Errorf("parameter %d has the indices %v and %v, want %v", i, result.FirstOrder[i], result.Total[i], want)
		}
	}
}

func TestRestartingFromASolutionIsNoFailure(t *testing.T) {
	for _, method := range []string{"gd", "lbfgs"} {
		s := settings(t, `'quadrature':'gauss:1','method':'`+method+`'`)
		for range 3 {
			r, err := engine.Minimize(t.Context(), exponential(), s)
			if err != nil || !r.Stationary || !(r.GradientNorm < 1e-9) {
				t.Fatalf("%s: gradient %.1e after %d evaluations: %v", method, r.GradientNorm, r.Evaluations, err)
			}
			s.Initial = r.Control
		}
	}
}

func TestAHeavyTailedCostIsNotTakenForDivergence(t *testing.T) {
	p := quadratic(spec.Parameter{Distribution: spec.LogNormal, Sigma: 1.2}, math.Exp(0.72), 0, 0)
	for _, method := range []string{"saga", "sgd"} {
		s := settings(t, `'max_evals':1500,'method':'`+method+`'`)
		s.Initial, s.Reference = p.minimizer, p.minimizer
		if method == "saga" {
			s.Quadrature = "gauss:7"
		}
		for s.Seed = range 20 {
			if r, err := engine.Minimize(t.Context(), p, s); err != nil || !(r.Error < 0.3) || r.StepsUndone > 3 {
				t.Errorf("%s, seed %d: error %.1e after %d retreats: %v", method, s.Seed, r.Error, r.StepsUndone, err)
			}
		}
	}
}
