package auto_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/pde"
	"github.com/sglscv/sglscv/internal/text/table"
)

const testdata = "../../../testdata"

func load(t *testing.T, problem string, set ...string) *pde.Model {
	t.Helper()
	return loadFile(t, filepath.Join(testdata, "problems", problem+".yaml"), set)
}

func loadText(t *testing.T, text string) *pde.Model {
	t.Helper()
	path := filepath.Join(t.TempDir(), "problem.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return loadFile(t, path, nil)
}

func loadFile(t *testing.T, path string, set []string) *pde.Model {
	t.Helper()
	model, err := pde.Load(path, set)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func reference(t *testing.T, problem string, set ...string) []float64 {
	t.Helper()
	d, name := load(t, problem, set...).Describe(), strings.Join(append([]string{problem}, set...), "-")
	u, err := table.Control(d).Read(filepath.Join(testdata, "reference", name+".minimizer.csv"))
	if err != nil {
		t.Fatal(err)
	}
	return u
}

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("many whole runs")
	}
}

// Each budget is well below the one that bench/evaluations must meet.
func TestAccuracyWithinABudget(t *testing.T) {
	skipIfShort(t)
	for _, c := range []struct {
		problem string
		set     []string
		budget  int
		atMost  float64
	}{
		{"contaminant", nil, 400, 1e-4},
		{"contaminant", nil, 1100, 1e-6},
		{"contaminant", []string{"cells=16"}, 1100, 1e-6},
		{"contaminant", []string{"beta=1e-06"}, 600, 1e-4},
		{"field20", nil, 700, 1e-3},
		{"diffusion", nil, 300, 1e-4},
		{"diffusion-eigen", nil, 300, 1e-10},
		{"plate", nil, 300, 1e-6},
		{"bounded", nil, 700, 1e-5},
	} {
		model, minimizer := load(t, c.problem, c.set...), reference(t, c.problem, c.set...)
		var errs []float64
		for seed := range uint64(3) {
			errs = append(errs, minimize(t, model, settings(seed, c.budget, 0, minimizer)).Error)
		}
		if slices.Sort(errs); errs[1] > c.atMost {
			t.Errorf("%+v: errors %.1e", c, errs)
		}
	}
}

func TestTheStopIsHonest(t *testing.T) {
	skipIfShort(t)
	for problem, tolerance := range map[string]float64{"contaminant": 1e-4, "field20": 3e-3, "diffusion": 1e-4, "diffusion-eigen": 1e-10, "bounded": 1e-3} {
		model, minimizer := load(t, problem), reference(t, problem)
		honest := 0
		for seed := range uint64(20) {
			if r := minimize(t, model, settings(seed, 2000, tolerance, minimizer)); r.Status == engine.Converged && r.Error <= 3*tolerance {
				honest++
			}
		}
		if honest < 19 {
			t.Errorf("%s: %d of 20 runs converged to within 3 × %g", problem, honest, tolerance)
		}
	}
}

// With one parameter a small stage can be interpolated, which once passed for a
// stage without noise and threw a good control away.
func TestAGoodControlIsNeverThrownAway(t *testing.T) {
	skipIfShort(t)
	for problem, seeds := range map[string][]uint64{"diffusion": {4, 5, 6, 7}, "diffusion-eigen": {81, 82, 83}} {
		model, minimizer := load(t, problem), reference(t, problem)
		for _, seed := range seeds {
			for _, budget := range []int{200, 230, 250} {
				if r := minimize(t, model, settings(seed, budget, 0, minimizer)); r.Error > 1e-4 {
					t.Errorf("%s, seed %d, budget %d: error %g", problem, seed, budget, r.Error)
				}
			}
		}
	}
}

// The curvature is 1/k², so most of its mean comes from k three standard
// deviations down, where none of the first points is, and the gradients of
// far-out draws dwarf all others. For a target that is an eigenvector, the
// minimizer depends on the law only through two moments.
func TestCurvatureWithAHeavyTail(t *testing.T) {
	skipIfShort(t)
	path, err := filepath.Abs(filepath.Join(testdata, "problems", "diffusion-eigen-target.csv"))
	if err != nil {
		t.Fatal(err)
	}
	model := loadText(t, "mesh: {cells: 8}\nparameters: [{name: k, distribution: lognormal, mu: -2, sigma: 1.5}]\n"+
		"equation: {diffusion: k}\nobjective: {target: {nodes: '"+path+"'}, beta: 1e-4}\n")
	// u = λ E[1/k] / (E[1/k²] + β λ²) × target, with λ found from the log-uniform case.
	factor := func(lambda, first, second float64) float64 { return lambda * first / (second + 1e-4*lambda*lambda) }
	minimizer := reference(t, "diffusion-eigen")
	target, err := table.Control(model.Describe()).Read(path)
	if err != nil {
		t.Fatal(err)
	}
	first, second := 99/math.Log(100), 9999/(2*math.Log(100))
	known, lambda := minimizer[40]/target[40], 20.0
	for range 20 {
		lambda *= known / factor(lambda, first, second)
	}
	floats.Scale(factor(lambda, math.Exp(2+1.5*1.5/2), math.Exp(4+2*1.5*1.5))/known, minimizer)
	for seed := range uint64(5) {
		if r := minimize(t, model, settings(seed, 1500, 1e-5, minimizer)); r.Status != engine.Converged || r.Error > 3e-5 {
			t.Errorf("seed %d: %s with error %g after %d evaluations", seed, r.Status, r.Error, r.Evaluations)
		}
	}
}

// Each point sees curvature only near its own patch, so the points change often.
// The first probes after a change once made the cost seem a hundred times steeper
// than it is, and the error as much smaller.
func TestTheStopIsHonestWhileThePointsChange(t *testing.T) {
	skipIfShort(t)
	model := loadText(t, "mesh: {cells: 8}\nparameters: [{name: a, distribution: uniform, min: -1, max: 1}]\n"+
		"equation: {diffusion: 1, control: exp(-30*(x1-0.5-0.4*a)^2)}\nobjective: {target: sin(pi*x1)*sin(pi*x2), beta: 1e-8}\n")
	rival := settings(0, 20_000, 0, nil)
	rival.Method, rival.Quadrature, rival.Batch = "lbfgs", "gauss:30", 30
	minimizer := minimize(t, model, rival).Control
	for _, seed := range []uint64{2, 4, 10, 21} {
		if r := minimize(t, model, settings(seed, 6000, 1e-2, minimizer)); r.Status != engine.Converged || r.Error > 3e-2 {
			t.Errorf("seed %d: %s with error %g after %d evaluations", seed, r.Status, r.Error, r.Evaluations)
		}
	}
}

// A draw with several small conductivities is far more curved than the mean. Given
// the weight of one draw in twenty, it would shorten the steps in its direction
// so much that the error lagged behind its estimate.
func TestTheStopIsHonestOnACheckerboard(t *testing.T) {
	skipIfShort(t)
	model, minimizer := load(t, "checkerboard"), reference(t, "checkerboard")
	for _, seed := range []uint64{4, 5, 18} {
		if r := minimize(t, model, settings(seed, 6000, 2e-2, minimizer)); r.Status != engine.Converged || r.Error > 4e-2 {
			t.Errorf("seed %d: %s with error %g after %d evaluations", seed, r.Status, r.Error, r.Evaluations)
		}
	}
}
