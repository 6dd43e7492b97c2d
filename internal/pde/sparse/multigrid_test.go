package sparse

import (
	"context"
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/pde/sparse/sparsetest"
)

// rectangle is the corner of nx×ny nodes of a grid. With margin 1 it has
// Dirichlet conditions all round, and with 0 none on the left and at the bottom.
func rectangle(nx, ny, margin int, e equation) testMatrix {
	side := max(nx, ny) + 2
	var kept []int32
	for i := range nx * ny {
		kept = append(kept, int32((i/nx+margin)*side+i%nx+margin))
	}
	return sparsetest.Grid(side).Assemble(e).Restrict(kept)
}

func multigridFor(t *testing.T, typical testMatrix, kernels kernel.Set) *Solver {
	t.Helper()
	p := problemOf(typical)
	p.Typical = typical.Values
	plan, err := analyze(p, kernels)
	check(t, err)
	if plan.hierarchy == nil {
		t.Fatal("multigrid was not chosen")
	}
	return plan.NewSolver()
}

func wavy(x [3]float64) float64 { return math.Exp(2 * math.Sin(7*x[0]) * math.Cos(5*x[1])) }

func TestMultigridAgreesWithElimination(t *testing.T) {
	sizes := [][2]int{{58, 61}, {63, 63}, {64, 64}, {65, 66}, {190, 17}, {16, 195}, {97, 112}}
	if testing.Short() {
		sizes = sizes[:1]
	}
	for i, size := range sizes {
		for margin := range 2 {
			for _, e := range [][2]equation{{{}, {Diffusion: wavy, Reaction: 1}}, {{Velocity: [3]float64{1, 1}}, {Velocity: wind}}} {
				kernels, a := kernel.Sets()[(i+margin)%len(kernel.Sets())], rectangle(size[0], size[1], margin, e[1])
				s, exact := multigridFor(t, rectangle(size[0], size[1], margin, e[0]), kernels), factored(t, a, kernel.Best())
				check(t, s.Factor(t.Context(), a.Values))
				b := randomVector(seeded(), len(a.Nodes))
				for _, transposed := range []bool{false, true} {
					name := fmt.Sprint(size, margin, kernels, a.Symmetric, transposed)
					requireClose(t, name, solved(t, s, b, transposed), solved(t, exact, b, transposed), cycleAccuracy)
					if s.direct != nil {
						t.Fatalf("%s: multigrid gave up", name)
					}
				}
			}
		}
	}
}

// A solve asks its context once for each cycle.
func TestCyclesDoNotGrowWithTheGrid(t *testing.T) {
	layers := func(x [3]float64) float64 { return math.Pow(1e6, math.Floor(2.3*x[0])-1) }
	for _, side := range []int{60, 127, 250} {
		if testing.Short() && side > 60 {
			break
		}
		for name, e := range map[string]equation{"wind": {Velocity: wind}, "layers": {Diffusion: layers}} {
			a := rectangle(side, side, 1, e)
			s, x := multigridFor(t, a, kernel.Best()), randomVector(seeded(), len(a.Nodes))
			check(t, s.Factor(t.Context(), a.Values))
			if !s.multigrid.solve(&countdown{t.Context(), 12}, x, x, false) {
				t.Errorf("%s, side %d: more than 12 cycles", name, side)
			}
		}
	}
}

// One solver meets matrices ever less like the typical one. It must stay right,
// and give the bits that a new solver gives.
func TestMultigridFallsBack(t *testing.T) {
	const side = 60
	on := func(e equation) testMatrix {
		e.Velocity[0] += 1
		return rectangle(side, side, 1, e)
	}
	speck := func(x [3]float64) float64 {
		if math.Hypot(x[0]-0.5, x[1]-0.5) < 0.02 {
			return 1e6
		}
		return 1
	}
	used, b := multigridFor(t, on(equation{}), kernel.Best()), randomVector(seeded(), side*side)
	for i, c := range []struct {
		e         equation
		tolerance float64
	}{
		{equation{Velocity: [3]float64{30, -10}}, 1e-11},
		{equation{Velocity: [3]float64{3000, 500}}, 1e-11},
		{equation{Diffusion: inclusions(1e6)}, 1e-8},
		{equation{Diffusion: inclusions(1e-6)}, 1e-11},
		{equation{Diffusion: speck}, 1e-9},
		{equation{Diffusion: constant(1e200)}, 1e-11},
		{equation{Reaction: -30}, 1e-10},
		{equation{Reaction: -4 * (side + 1) * (side + 1.1)}, 1e-9},
		{equation{Reaction: 1e9}, 1e-11},
		{equation{}, 1e-11},
	} {
		a := on(c.e)
		broken := on(c.e).Values
		broken[100*i] = math.NaN()
		if err := used.Factor(t.Context(), broken); !errors.Is(err, ErrNotFinite) {
			t.Fatalf("case %d with a NaN: got %v", i, err)
		}
		fresh := used.plan.NewSolver()
		check(t, errors.Join(used.Factor(t.Context(), a.Values), fresh.Factor(t.Context(), a.Values)))
		infinite := make([]float64, len(b))
		infinite[7*i] = math.Inf(1)
		if err := used.Solve(t.Context(), infinite, infinite); !errors.Is(err, ErrNotFinite) {
			t.Fatalf("case %d with an infinite load: got %v", i, err)
		}
		requireManufactured(t, fmt.Sprint("case ", i), a, used, c.tolerance)
		requireClose(t, fmt.Sprint("case ", i), solved(t, used, b, true), solved(t, fresh, b, true), 0)
	}
}

func TestMultigridOnSingularMatrices(t *testing.T) {
	grid := sparsetest.Grid(60)
	s, x := multigridFor(t, grid.Assemble(equation{Reaction: 1}), kernel.Best()), randomVector(seeded(), 60*60)
	if err := errors.Join(s.Factor(t.Context(), grid.Assemble(equation{}).Values), s.Solve(t.Context(), x, x)); !errors.Is(err, ErrSingular) {
		t.Errorf("floating: got %v, want ErrSingular", err)
	}
	s, x = multigridFor(t, rectangle(59, 59, 1, equation{}), kernel.Best()), randomVector(seeded(), 59*59)
	resonant := rectangle(59, 59, 1, equation{Reaction: -3600 * (4 - 4*math.Cos(math.Pi/60))})
	if err := errors.Join(s.Factor(t.Context(), resonant.Values), s.Solve(t.Context(), x, x)); !errors.Is(err, ErrSingular) {
		t.Errorf("resonant: got %v, want ErrSingular", err)
	}
}

func TestMultigridSteadyState(t *testing.T) {
	a, ctx := rectangle(60, 60, 1, equation{Velocity: wind}), t.Context()
	s, x, zero := multigridFor(t, a, kernel.Best()), randomVector(seeded(), len(a.Nodes)), make([]float64, len(a.Nodes))
	if count := testing.AllocsPerRun(5, func() {
		check(t, errors.Join(s.Factor(ctx, a.Values), s.Solve(ctx, x, x), s.SolveTransposed(ctx, zero, zero)))
	}); count != 0 || s.direct != nil || kernel.Largest(zero) != 0 {
		t.Errorf("%v allocations; gave up: %v; solution for zero: %v", count, s.direct != nil, kernel.Largest(zero))
	}
	if err := s.Solve(&countdown{ctx, 2}, x, x); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled solve returned %v", err)
	}
}

func TestOnlyGridsAreTakenForGrids(t *testing.T) {
	for name, a := range shapes(20, equation{Velocity: wind}) {
		if _, got := findGrid(pattern{a.RowStart, a.Columns}); got != (name == "grid" || name == "coincident") {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
