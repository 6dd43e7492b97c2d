package sparse

import (
	"errors"
	"math"
	"testing"

	"github.com/sglscv/sglscv/internal/pde/sparse/sparsetest"
)

// inclusions are well-conducting islands, which make pivots small.
func inclusions(contrast float64) func([3]float64) float64 {
	return func(x [3]float64) float64 {
		if math.Sin(5*math.Pi*x[0])*math.Sin(5*math.Pi*x[1]) > 0.4 {
			return contrast
		}
		return 1
	}
}

func constant(value float64) func([3]float64) float64 {
	return func([3]float64) float64 { return value }
}

// hollow has random entries and a diagonal of zeros, so it cannot be factored
// without pivoting.
func hollow(side int) testMatrix {
	a := sparsetest.Grid(side).Assemble(equation{Velocity: wind})
	a.Values = randomVector(seeded(), len(a.Values))
	for i := range int32(len(a.Nodes)) {
		a.Values[pattern{a.RowStart, a.Columns}.find(i, i)] = 0
	}
	return a
}

func TestHardMatrices(t *testing.T) {
	const side = 42
	on := func(e equation) testMatrix { return sparsetest.Grid(side).Assemble(e).Where(interior) }
	rng := seeded()
	for _, c := range []struct {
		name      string
		a         testMatrix
		tolerance float64
	}{
		{"contrast 1e6", on(equation{Diffusion: inclusions(1e6)}), 1e-8},
		{"contrast 1e-6", on(equation{Diffusion: inclusions(1e-6)}), 1e-12},
		{"contrast 1e-16", on(equation{Diffusion: inclusions(1e-16)}), 1e-12},
		{"contrast 1e10", on(equation{Diffusion: inclusions(1e10)}), 1e-4},
		{"contrast and wind", on(equation{Diffusion: inclusions(1e6), Velocity: wind}), 1e-8},
		{"rough", on(equation{Diffusion: func([3]float64) float64 { return math.Pow(1e6, rng.Float64()) }}), 1e-10},
		{"Peclet 1e2", on(equation{Diffusion: constant(1e-3), Velocity: wind}), 1e-12},
		{"Peclet 1e5", on(equation{Diffusion: constant(1e-6), Velocity: wind}), 1e-10},
		{"Peclet 1e9", on(equation{Diffusion: constant(1e-10), Velocity: wind}), 1e-6},
		{"indefinite", on(equation{Reaction: -3000}), 1e-10},
		{"indefinite with wind", on(equation{Reaction: -5000, Velocity: wind}), 1e-10},
		{"zero pivots", on(equation{Reaction: -3 * (side - 1) * (side - 1)}), 1e-10},
		{"zero diagonal", hollow(side), 1e-10},
		{"tiny", on(equation{Diffusion: constant(1e-200)}), 1e-12},
		{"huge", on(equation{Diffusion: constant(1e200)}), 1e-12},
	} {
		t.Run(c.name, func(t *testing.T) {
			for _, kernels := range kernelSets() {
				requireManufactured(t, c.name, c.a, factored(t, c.a, kernels), c.tolerance)
			}
		})
	}
}

func TestSingular(t *testing.T) {
	grid, irregular := sparsetest.Grid(41), sparsetest.Irregular(41, seeded())
	zero := grid.Assemble(equation{})
	clear(zero.Values)
	// The eigenvalue of sin(2πx)sin(3πy), whose mean is zero.
	eigenvalue := 1600 * (4 - 2*math.Cos(2*math.Pi/40) - 2*math.Cos(3*math.Pi/40))
	for name, a := range map[string]testMatrix{
		"zero":               zero,
		"floating":           irregular.Assemble(equation{}),
		"floating, small":    sparsetest.Grid(2).Assemble(equation{}),
		"floating, wind":     irregular.Assemble(equation{Velocity: wind}),
		"floating, contrast": irregular.Assemble(equation{Diffusion: inclusions(1e6)}),
		"resonant":           grid.Assemble(equation{Reaction: -eigenvalue}).Where(interior),
	} {
		for _, kernels := range kernelSets() {
			s, x := planFor(t, a, kernels).NewSolver(), make([]float64, len(a.Nodes))
			if err := s.Factor(t.Context(), a.Values); !errors.Is(err, ErrSingular) {
				t.Errorf("%s, %v: got %v, want ErrSingular", name, kernels, err)
			}
			if s.Solve(t.Context(), x, x) == nil {
				t.Errorf("%s, %v: solved without factors", name, kernels)
			}
		}
	}
}

// With no condition where the wind comes in, the solution grows without bound
// although no pivot is small.
func TestSingularWithoutSmallPivots(t *testing.T) {
	a := sparsetest.Grid(30).Assemble(equation{Diffusion: constant(1e-7), Reaction: 1e-3, Velocity: wind})
	for _, kernels := range kernelSets() {
		s, x := planFor(t, a, kernels).NewSolver(), randomVector(seeded(), len(a.Nodes))
		if err := errors.Join(s.Factor(t.Context(), a.Values), s.Solve(t.Context(), x, x)); !errors.Is(err, ErrSingular) {
			t.Errorf("%v: got %v, want ErrSingular", kernels, err)
		}
	}
}
