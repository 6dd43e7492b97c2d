package pde

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/spec"
)

func rod(t *testing.T, equation, boundary string) *Model {
	t.Helper()
	return load(t, write(t, "constants: {s: 5.67e-8}\nmesh: {cells: 200, dimension: 1}\nobjective: {beta: 1}\n"+
		"equation: {"+equation+"}\nboundary: "+boundary))
}

func TestNewtonNeedsNoGuess(t *testing.T) {
	for name, c := range map[string]struct {
		equation, boundary string
		// want is the state at the right end.
		want, tolerance float64
	}{
		"radiation alone into space":  {"diffusion: 400, source: 1e3", "[{where: right, flux: s*(3^4 - z^4)}]", math.Pow(1e3/5.67e-8+81, 0.25), 1e-10},
		"radiation at a star's heat":  {"diffusion: 1e-2, source: 1e9", "[{where: right, flux: -s*z^4}]", math.Pow(1e9/5.67e-8, 0.25), 1e-10},
		"radiation of a microwatt":    {"diffusion: 1, source: 1e-6", "[{where: right, flux: -s*z^4}]", math.Pow(1e-6/5.67e-8, 0.25), 1e-6},
		"a furnace wall":              {"diffusion: 1e-3", "[{where: left, dirichlet: 300}, {where: right, flux: s*(2000^4 - z^4) + 1.7}]", 2000, 1e-10},
		"natural convection":          {"diffusion: 50, source: 64", "[{where: right, flux: -2*(z - 293)*abs(z - 293)^0.25}]", 309, 1e-10},
		"a law undefined below 293 K": {"diffusion: 50, source: 64", "[{where: right, flux: -2*(z - 293)^1.25}]", 309, 1e-10},
		"a linear law":                {"diffusion: 1, source: 50", "[{where: right, flux: 10*(300 - z)}]", 305, 1e-10},
		"a logarithm":                 {"diffusion: 1, source: 6 - log(z)", "[]", math.Exp(6), 1e-10},
		"a root":                      {"diffusion: 1, source: 1e-3 - sqrt(z)", "[]", 1e-6, 1e-10},
		"a steep exponential":         {"diffusion: 1, source: 1 - exp(40*(z - 7))", "[]", 7, 1e-10},
		"a negative level":            {"diffusion: 1, source: -8 - z^3", "[]", -2, 1e-10},
		// A second, unstable solution is hotter.
		"Arrhenius heating": {"diffusion: 1, source: 5*exp(1e4/310 - 1e4/z) + 305 - z", "[]", 310, 1e-10},
		// Bratu's problem has z = 2 log cosh(θ) at its middle, where θ = √(λ/2) cosh θ.
		"Bratu's lower branch": {"diffusion: 1, source: 2/cosh1^2*exp(z)", "[{where: left, dirichlet: 0}]", 2 * math.Log(math.Cosh(1)), 1e-4},
	} {
		m := rod(t, strings.ReplaceAll(c.equation, "cosh1", "((exp(1) + exp(-1))/2)"), c.boundary)
		z := make([]float64, 201)
		if err := m.State(t.Context(), make([]float64, 201), nil, z); err != nil || !(math.Abs(z[200]/c.want-1) <= c.tolerance) {
			t.Errorf("%s: got %v, %v, want %v", name, z[200], err, c.want)
		}
	}
}

// Beyond the pole at z = -K the discrete equation has a second solution, with negative concentrations.
func TestNewtonStaysOnThisSideOfAPole(t *testing.T) {
	m := rod(t, "diffusion: 1, source: -20*z/(0.01 + z)", "[{where: left, dirichlet: 1}]")
	if z := state(t, m, make([]float64, 201), nil); !(slices.Min(z) > 0 && z[200] < 1e-6) {
		t.Errorf("the concentration falls to %v", slices.Min(z))
	}
}

func TestAnEquationWithoutASolutionFails(t *testing.T) {
	for _, m := range []*Model{
		rod(t, "diffusion: 1, source: 0.9*exp(z)", "[{where: left, dirichlet: 0}]"),
		rod(t, "diffusion: 1, source: -1", "[{where: right, flux: -s*z^4}]"),
		rod(t, "diffusion: 1, source: 100*(z < 1)", "[{where: left, dirichlet: 0}]"),
	} {
		_, err := m.Evaluate(t.Context(), make([]float64, 201), nil, make([]float64, 201))
		if err == nil || errors.Is(err, spec.ErrBadInput) || !strings.Contains(err.Error(), "p.yaml:") || !strings.Contains(err.Error(), "Newton") {
			t.Errorf("got %v", err)
		}
	}
}

func TestAnInfiniteSlopeFailsOnlyWhereTheGradientNeedsIt(t *testing.T) {
	zero := make([]float64, 201)
	checkSlope(t, rod(t, "diffusion: 1, source: 9 - sqrt(z)", "[{where: left, dirichlet: 0}]"), zero, 1e-1)
	_, err := rod(t, "diffusion: 1, source: -sqrt(z)", "[{where: left, dirichlet: 0}]").Evaluate(t.Context(), zero, nil, slices.Clone(zero))
	wantBadInput(t, err, "equation.source: its derivative must be finite")
}
