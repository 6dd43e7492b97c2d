package auto_test

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/pde"
	"github.com/sglscv/sglscv/internal/spec"
)

func loadMesh(t *testing.T, text string) *pde.Model {
	t.Helper()
	path := filepath.Join(t.TempDir(), "problem.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	model, err := pde.Load(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

// The control's projections overshoot its bounds on the coarser meshes.
func TestBoundsOnMeshesGiveTheSingleLevelAnswer(t *testing.T) {
	model := loadMesh(t, `
mesh: {cells: 48}
parameters:
  - {name: k, distribution: lognormal, mu: 0.3, sigma: 0.3}
  - {name: outside, distribution: normal, mean: 278, stddev: 4}
equation: {diffusion: k*(1+x1), reaction: 3, source: 3*288}
boundary:
  - {where: left, robin: {coefficient: 10, value: outside}}
  - {where: right, dirichlet: 291}
objective: {target: 295, beta: 1e-3}
bounds: {min: 0, max: 80}
`)
	s := levelSettings(1)
	s.Multilevel, s.Tolerance = engine.MultilevelOff, tolerance/10
	single := minimizeOn(t, model, s)
	s = levelSettings(2)
	s.Reference = single.Control
	r := minimizeOn(t, model, s)
	t.Logf("error %.2g: %s", r.Error, notes(r))
	if r.Status != engine.Converged || r.Error > tolerance || r.Mesh == nil || r.Mesh.Asymptotic {
		t.Errorf("%s with the error %g, and the mesh's %+v: %q", r.Status, r.Error, r.Mesh, r.Notes)
	}
	if math.Abs(r.Objective-single.Objective) > 4*math.Hypot(r.ObjectiveError, single.ObjectiveError) {
		t.Errorf("the objective is %g ± %g, and %g on one level", r.Objective, r.ObjectiveError, single.Objective)
	}
}

// For −k Δz = u and a target that is an eigenfunction of −Δ with the eigenvalue λ,
// the best control is E[a] / (E[a²] + β) times the target, where a = 1 / (k λ).
func TestTheMeshErrorMatchesAClosedForm(t *testing.T) {
	model := loadMesh(t, `
mesh: {cells: 64}
parameters: [{name: k, distribution: uniform, min: 1, max: 2}]
equation: {diffusion: k}
objective: {target: sin(pi*x1)*sin(pi*x2), beta: 1e-3}
`)
	d, lambda := model.Describe(), 2*math.Pi*math.Pi
	amplitude := math.Ln2 / lambda / (0.5/(lambda*lambda) + 1e-3)
	s := levelSettings(1)
	s.Tolerance = 1e-6
	r := minimizeOn(t, model, s)
	// The L² norms, by the midpoint rule on a lattice within each triangle.
	const lattice = 6
	var difference, size float64
	for _, corners := range d.Triangles {
		for i := range lattice {
			for j := range lattice - i {
				a, b := (float64(i)+1.0/3)/lattice, (float64(j)+1.0/3)/lattice
				var x1, x2, u float64
				for c, share := range []float64{a, b, 1 - a - b} {
					x1, x2, u = x1+share*d.Nodes[corners[c]][0], x2+share*d.Nodes[corners[c]][1], u+share*r.Control[corners[c]]
				}
				exact := amplitude * math.Sin(math.Pi*x1) * math.Sin(math.Pi*x2)
				difference, size = math.Hypot(difference, u-exact), math.Hypot(size, exact)
			}
		}
	}
	truth := difference / size
	if !(r.GradientNorm > 0) {
		t.Errorf("the gradient's norm is %g", r.GradientNorm)
	}
	t.Logf("the mesh's error is %.2g, and estimated as %+v", truth, r.Mesh)
	if r.Mesh == nil || !r.Mesh.Asymptotic || r.Mesh.Error > 3*truth || r.Mesh.Error < truth/3 || !strings.Contains(notes(r), "dwarfs") {
		t.Errorf("the mesh's error is %g, but estimated as %+v: %q", truth, r.Mesh, r.Notes)
	}
}

func shared(t *testing.T, name string, settings ...string) *pde.Model {
	t.Helper()
	model, err := pde.Load("../../../testdata/problems/"+name+".yaml", settings)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

// Polynomials alone need about a hundred solves of the finest mesh here.
func TestAFewFineSolvesAreEnoughWhereCoarseOnesGuideThem(t *testing.T) {
	model, s := shared(t, "contaminant", "cells=64"), levelSettings(1)
	s.Multilevel, s.Tolerance = engine.MultilevelOff, 1e-6
	single := minimizeOn(t, model, s)
	s = levelSettings(2)
	s.Reference, s.Tolerance = single.Control, 1e-5
	r := minimizeOn(t, model, s)
	if r.Status != engine.Converged || r.Error > s.Tolerance || r.Evaluations > 45 {
		t.Errorf("%s with the error %g after %d evaluations: %q", r.Status, r.Error, r.Evaluations, r.Notes)
	}
	if math.Abs(r.Objective-single.Objective) > 4*math.Hypot(r.ObjectiveError, single.ObjectiveError) {
		t.Errorf("the objective is %g ± %g, and %g on one level", r.Objective, r.ObjectiveError, single.Objective)
	}
}

func TestMeshesTooCoarseForTheAdvectionCostLittle(t *testing.T) {
	duct, err := pde.Load("../../../examples/gallery/duct.yaml", nil)
	if err != nil {
		t.Fatal(err)
	}
	river := shared(t, "river", "cells=64", "D=1e-4")
	for _, c := range []struct {
		model     *pde.Model
		tolerance float64
	}{{river, tolerance}, {river, 1e-2}, {duct, 1e-2}} {
		s := levelSettings(1)
		s.Tolerance = c.tolerance
		r := minimizeOn(t, c.model, s)
		s.Multilevel = engine.MultilevelOff
		single := minimizeOn(t, c.model, s)
		if floats.Distance(r.Control, single.Control, 2) > 5*c.tolerance*floats.Norm(single.Control, 2) || r.Work > 1.15*single.Work || !strings.Contains(notes(r), "levels were dropped") {
			t.Errorf("the work is %g, and %g on one level: %q", r.Work, single.Work, r.Notes)
		}
	}
}

// The base has half the true curvature in some directions, where full steps would swing ever wider.
func TestAWeakPenaltyKeepsItsLevels(t *testing.T) {
	model, s := shared(t, "contaminant", "cells=96", "beta=1e-6"), levelSettings(1)
	s.Multilevel = engine.MultilevelOff
	single := minimizeOn(t, model, s)
	s = levelSettings(2)
	s.Reference = single.Control
	if r := minimizeOn(t, model, s); r.Status != engine.Converged || r.Error > 2*tolerance || r.Work > 0.7*single.Work {
		t.Errorf("%s with the error %g after the work %g, and %g on one level: %q", r.Status, r.Error, r.Work, single.Work, r.Notes)
	}
}

// With heavy tails, one stage after a move does a term more harm than good. It must be sampled all the same.
func TestNoTermIsLeftWithoutDraws(t *testing.T) {
	model := loadMesh(t, `
mesh: {cells: 96}
parameters:
  - {name: a, distribution: lognormal, mu: -11, sigma: 0.5}
  - {name: b, distribution: lognormal, mu: -11.5, sigma: 0.7}
  - {name: rain, distribution: uniform, min: 1e-5, max: 4e-5}
equation: {diffusion: a*(x2<0.5)+b*(x2>=0.5), source: rain}
boundary: [{where: left, dirichlet: 12}]
control: {flux: right}
objective: {target: 11.5, beta: 1e6}
`)
	for seed := range uint64(3) {
		s := levelSettings(seed + 1)
		s.MaxEvaluations, s.Tolerance = 600, 1e-3
		if r := minimizeOn(t, model, s); r.Status != engine.Converged || strings.Contains(notes(r), "dropped") {
			t.Errorf("%s after the work %g: %q", r.Status, r.Work, r.Notes)
		}
	}
}

func TestALevelThatAddsNothingIsSkipped(t *testing.T) {
	model, s := shared(t, "contaminant", "cells=128"), levelSettings(1)
	s.Batch, s.Tolerance = 1, 1e-3
	counter := &countedLevels{Model: model}
	whole, saved := saveEveryRound(t, counter, s)
	if counter.finest.Load() > 0 || whole.Status != engine.Converged || whole.Mesh == nil {
		t.Errorf("%s after %d solves on level 1, with the mesh's error %v", whole.Status, counter.finest.Load(), whole.Mesh)
	}
	for _, checkpoint := range saved[len(saved)-4:] {
		if r, err := resume(t, model, s, checkpoint); err != nil || !slices.Equal(r.Control, whole.Control) || r.Work != whole.Work {
			t.Errorf("resuming took the work %g, want %g: %v", r.Work, whole.Work, err)
		}
	}
	s = levelSettings(2)
	s.Reference = whole.Control
	if r := minimizeOn(t, model, s); r.Error > 1e-3 {
		t.Errorf("the answer is %g from a tighter run's", r.Error)
	}
}

// countedLevels counts the solves of level 1.
type countedLevels struct {
	*pde.Model
	finest atomic.Int64
}

type counted struct {
	spec.Model
	count *atomic.Int64
}

func (c *countedLevels) Level(k int) spec.Model {
	if k == 1 {
		return counted{c.Model.Level(k), &c.finest}
	}
	return c.Model.Level(k)
}

func (c counted) Evaluate(ctx context.Context, u, y, gradient []float64) (float64, error) {
	c.count.Add(1)
	return c.Model.Evaluate(ctx, u, y, gradient)
}
