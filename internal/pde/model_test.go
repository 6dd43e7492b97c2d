package pde

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

var (
	_ spec.Model      = (*Model)(nil)
	_ spec.StateModel = (*Model)(nil)
)

func wantBadInput(t *testing.T, err error, parts ...string) {
	t.Helper()
	if !errors.Is(err, spec.ErrBadInput) {
		t.Errorf("got %v, want bad input with %q", err, parts)
		return
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("got %q, which lacks %q", err, part)
		}
	}
}

func TestDescriptions(t *testing.T) {
	for name, m := range models(t) {
		if err := spec.Validate(m.Describe()); err != nil || m.Describe().Lower != nil || m.Describe().Upper != nil {
			t.Errorf("%s: %v, or it has bounds", name, err)
		}
	}
	if d := load(t, problems+"bounded.yaml").Describe(); len(d.Lower) != 81 || d.Lower[80] != 0.1 || d.Upper[0] != 0.7 {
		t.Errorf("bounds %v, %v", d.Lower, d.Upper)
	}
	if d := load(t, write(t, everything+"bounds: {min: -1/cells, max: .inf}"), "cells=4").Describe(); d.Lower[0] != -0.25 || d.Upper != nil || d.Name != "p" {
		t.Errorf("bounds %v, %v, name %q", d.Lower, d.Upper, d.Name)
	}
	want := []spec.Parameter{
		{Name: "k", Distribution: spec.LogNormal, Sigma: 0.25},
		{Name: "coolant", Distribution: spec.Normal, Mean: 0.5, StdDev: 0.1},
		{Name: "loss", Distribution: spec.Beta, Alpha: 2, Beta: 3, Max: 1},
	}
	if got := load(t, problems+"plate.yaml").Describe().Parameters; !slices.Equal(got, want) {
		t.Errorf("parameters %v", got)
	}
}

func TestResultsDoNotDependOnHistoryOrOtherGoroutines(t *testing.T) {
	fresh := models(t)
	for name, m := range models(t) {
		u, y := randomVector(1, m.Describe().Size), someY(m)
		wantValue, want := evaluate(t, fresh[name], u, y)
		var group sync.WaitGroup
		for range 3 {
			group.Go(func() {
				got := make([]float64, len(u))
				for _, other := range samples(must(poly.NewJoint(m.Describe()))) {
					_, first := m.Evaluate(t.Context(), want, other, got)
					value, second := m.Evaluate(t.Context(), u, y, got)
					if first != nil || second != nil || value != wantValue || !slices.Equal(got, want) {
						t.Errorf("%s: other bits, or errors %v, %v", name, first, second)
					}
				}
			})
		}
		group.Wait()
	}
}

func TestNoAllocationInTheSteadyState(t *testing.T) {
	all := models(t)
	all["finer"] = load(t, write(t, everything), "cells=48")
	for name, m := range all {
		u, y, gradient := randomVector(1, m.Describe().Size), someY(m), make([]float64, m.Describe().Size)
		if n := testing.AllocsPerRun(5, func() { must(m.Evaluate(t.Context(), u, y, gradient)) }); n != 0 {
			t.Errorf("%s: %v allocations", name, n)
		}
	}
}

// cancelAfter is a context that ends once it has been asked often enough.
type cancelAfter struct {
	context.Context
	looks int
}

func (c *cancelAfter) Err() error {
	c.looks--
	if c.looks < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellationAtAnyPointLeavesTheModelSound(t *testing.T) {
	for _, name := range []string{"diffusion", "contaminant", problems + "plate.yaml"} {
		m := load(t, name)
		u, y, got := randomVector(1, m.Describe().Size), someY(m), make([]float64, m.Describe().Size)
		_, want := evaluate(t, m, u, y)
		for looks := 0; ; looks = looks + 1 + looks/8 {
			m = load(t, name)
			_, err := m.Evaluate(&cancelAfter{t.Context(), looks}, u, y, got)
			if err == nil && looks >= 3 {
				break
			}
			if !errors.Is(err, context.Canceled) || errors.Is(err, spec.ErrBadInput) {
				t.Fatalf("%s after %d looks: %v", name, looks, err)
			}
			if _, got := evaluate(t, m, u, y); !slices.Equal(got, want) {
				t.Fatalf("%s: cancelling after %d looks changed the next gradient", name, looks)
			}
		}
	}
}

func TestBadRequests(t *testing.T) {
	m := load(t, write(t, `mesh: {cells: 2}
parameters:
  - {name: k, distribution: normal, mean: 1, stddev: 0.1}
  - {name: r, distribution: uniform, min: -1, max: 2}
  - {name: s, distribution: normal, mean: 1, stddev: 0.1}
  - {name: w, distribution: normal, mean: 1, stddev: 0.1}
equation:
  diffusion: k - x1/2
  reaction: r
  source: log(s + x2)
boundary: []
objective: {beta: 1, weight: w}`))
	u, y := make([]float64, 9), []float64{1, 1, 1, 1}
	_, before := evaluate(t, m, u, y)
	for want, request := range map[string][2][]float64{
		"u has 8 entries, expected 9": {u[:8], y},
		"y has 1 entries, expected 4": {u, {1}},
		"u[0] is NaN":                 {slices.Repeat([]float64{math.NaN()}, 9), y},
		`y[0] ("k") is NaN`:           {u, {math.NaN(), 1, 1, 1}},
		"outside its support [-1, 2]": {u, {1, 2.5, 1, 1}},
		"p.yaml:8: equation.diffusion: it must be positive and finite, but is -0.0166667 at (0.833333, 0.166667)": {u, {0.4, 1, 1, 1}},
		"p.yaml:11: boundary: the problem is singular":                                                            {u, {1, 0, 1, 1}},
		"p.yaml:10: equation.source: it must be finite, but is NaN at (0, 0)":                                     {u, {1, 1, -0.1, 1}},
		"p.yaml:12: objective.weight: it must be finite and not negative, but is -0.5":                            {u, {1, 1, 1, -0.5}},
		"overflows": {slices.Repeat([]float64{1e200}, 9), y},
	} {
		_, err := m.Evaluate(t.Context(), request[0], request[1], make([]float64, 9))
		wantBadInput(t, err, want)
	}
	wantBadInput(t, m.State(t.Context(), u, y, nil), "room for 0 entries")
	if _, after := evaluate(t, m, u, y); !slices.Equal(before, after) {
		t.Error("the faults changed a later gradient")
	}
}

func TestOverrides(t *testing.T) {
	all, err := LoadAll(t.Context(), []string{"contaminant", "diffusion-eigen"}, []string{"cells=3", "a = b/10", "cells=2*2"})
	if err != nil || all[0].Describe().Size != 25 || all[1].Describe().Fingerprint != load(t, "diffusion-eigen", "a=0.1").Describe().Fingerprint {
		t.Errorf("the overrides did not reach their problems: %v", err)
	}
	for set, want := range map[string]string{
		"cell=4":      `unknown constant "cell" (did you mean "cells"?)`,
		"cells":       "expected NAME=VALUE",
		"cells=2.5":   "mesh.cells: it must be a whole number of at least 1, but is 2.5",
		"cells=99999": "4096",
		"beta=1,5":    "constants.beta (from --set)",
		"beta=NaN":    "not a finite number",
		"beta=-1":     "objective.beta: it must not be negative",
		"beta=2*beta": "depends on itself",
	} {
		_, err := Load("contaminant", []string{set})
		wantBadInput(t, err, want)
	}
	for name, want := range map[string]string{
		"contaminnt": `unknown problem "contaminnt" (did you mean "contaminant"?)`, problems + "plate.yml": `"plate.yaml"?`,
		"": "built-in problems are", problems: "is a directory",
	} {
		_, err := Load(name, nil)
		wantBadInput(t, err, want)
	}
}

func TestNotes(t *testing.T) {
	for _, name := range []string{"bounded", "contaminant", "diffusion", "diffusion-eigen", "field20", "plate"} {
		if notes := load(t, problems+name+".yaml").Notes(); len(notes) != 0 {
			t.Errorf("%s: %q", name, notes)
		}
	}
	const base = "mesh: {cells: 10}\nparameters: [{name: a, distribution: uniform, min: -1, max: 1}]\nobjective: {beta: 1}\n"
	for text, want := range map[string]string{
		// The cell Péclet number is 1 × 0.1 / (2 × 0.01) for the strongest wind, and 0 for the mean one.
		"equation: {diffusion: 0.01, velocity: [a, 0]}": "p.yaml:4: equation.velocity: the problem is advection-dominated on this mesh: the cell Péclet number reaches 5",
		"equation: {diffusion: 0.5 + a}":                "the solver fails at such a y, which has a probability of about 0.25",
		"equation: {diffusion: 1, reaction: a*x1}":      "equation.reaction: this can be negative",
		"equation: {diffusion: 1}":                      "p.yaml:2: parameters[1].name: no expression uses a",
		"equation: {diffusion: 2 + a, control: 0}":      "equation.control: this is 0 everywhere",
		"equation: {diffusion: 2 + a}\nboundary: [{where: all, dirichlet: 0}, {where: top, flux: 1}]": "boundary[2].where: the condition has no effect",
	} {
		if notes := load(t, write(t, base+text)).Notes(); len(notes) != 1 || !strings.Contains(notes[0], want) {
			t.Errorf("%s: got %q, want %q", text, notes, want)
		}
	}
}

func TestOverlappingConditions(t *testing.T) {
	const base = "mesh: {cells: 4}\nequation: {diffusion: 1}\nobjective: {beta: 1}\nboundary: "
	solve := func(boundary string) []float64 {
		return state(t, load(t, write(t, base+boundary)), make([]float64, 25), nil)
	}
	z := solve("[{where: left, dirichlet: 1}, {where: bottom, dirichlet: 2}, {where: top, flux: 5}]")
	if z[0] != 2 || z[20] != 1 {
		t.Errorf("the corners are %v and %v, want the later value 2 and the Dirichlet value 1", z[0], z[20])
	}
	const robin = "robin: {coefficient: 1, value: x1}"
	overruled := solve("[{where: all, " + robin + "}, {where: top, flux: 5}]")
	listed := solve("[{where: [left, right, bottom], " + robin + "}, {where: top, flux: 5}]")
	if e := relativeError(overruled, listed); !(e < 1e-13) {
		t.Errorf("a later condition must replace an earlier one; the states differ by %v", e)
	}
}

func TestEachPartOfAMeshNeedsAnAnchor(t *testing.T) {
	const text = "mesh: {file: strip.msh}\nboundary: [{where: 3, dirichlet: 1}]\nobjective: {beta: 1}\nequation: {diffusion: 1, source: 6"
	_, err := Load(writeStrip(t, text+"}", 4, true), nil)
	wantBadInput(t, err, "p.yaml:2: boundary: the problem is singular", "holds (3, 0)")
	m := load(t, writeStrip(t, text+", reaction: {2: 3, default: 0}}", 4, true))
	if z := state(t, m, make([]float64, 12), nil); math.Abs(z[11]-2) > 1e-13 {
		t.Errorf("the detached part is at %v, want source / reaction", z[11])
	}
}
