package sparse

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/pde/sparse/sparsetest"
)

// solid is an equation on a distorted cube, with no flux through the back and the front.
func solid(side int, e equation) testMatrix {
	return sparsetest.Cube(side, 0.2, seeded()).Assemble(e).Where(interior)
}

func ball(centre, contrast float64) func([3]float64) float64 {
	return func(x [3]float64) float64 {
		if math.Hypot(math.Hypot(x[0]-centre, x[1]-0.5), x[2]-0.5) < 0.2 {
			return contrast
		}
		return 1
	}
}

// algebraicFor uses algebraic multigrid at a size at which it would not be chosen.
func algebraicFor(t *testing.T, typical testMatrix, kernels kernel.Set, limit int) *Plan {
	t.Helper()
	p := problemOf(typical)
	p.Typical, p.Method = typical.Values, AlgebraicMultigrid
	plan, err := analyze(p, kernels)
	check(t, err)
	plan.cycleLimit = limit
	return plan
}

func TestKrylovAgreesWithElimination(t *testing.T) {
	const side = 13
	along := func(speed float64) [3]float64 { return [3]float64{0.8 * speed, -0.6 * speed} }
	for i, c := range []struct {
		name      string
		a         testMatrix
		cycles    int
		tolerance float64
	}{
		{"wavy", solid(side, equation{Diffusion: wavy}), 25, 1e-12},
		{"metal", solid(side, equation{Diffusion: ball(0.5, 1e6)}), 35, 1e-8},
		{"void", solid(side, equation{Diffusion: ball(0.5, 1e-6)}), 30, 1e-12},
		{"fibres", solid(side, equation{Vertical: 100}), 70, 1e-11},
		{"huge", solid(side, equation{Diffusion: constant(1e200)}), 25, 1e-12},
		{"tiny", solid(side, equation{Diffusion: constant(1e-200), Velocity: along(1e-200)}), 30, 1e-12},
		{"reaction alone", solid(side, equation{Reaction: 1e7}), 8, 1e-13},
		{"indefinite", solid(side, equation{Reaction: -25}), 120, 1e-11},
		{"breeze", solid(side, equation{Velocity: along(10)}), 35, 1e-12},
		{"gale", solid(side, equation{Velocity: along(100)}), 110, 1e-12},
		{"stabilized", solid(side, equation{Velocity: along(2e4), Streamline: 1 / (2 * 2e4 * side)}), 150, 1e-11},
		{"plane", shuffled(sparsetest.Irregular(50, seeded()).Assemble(equation{Reaction: 1}), seeded()), 30, 1e-10},
	} {
		kernels := kernel.Sets()[i%len(kernel.Sets())]
		s, exact := algebraicFor(t, c.a, kernels, c.cycles).NewSolver(), factored(t, c.a, kernel.Best())
		check(t, s.Factor(t.Context(), c.a.Values))
		b := randomVector(seeded(), len(c.a.Nodes))
		for _, transposed := range []bool{false, true} {
			requireClose(t, c.name, solved(t, s, b, transposed), solved(t, exact, b, transposed), c.tolerance)
			if s.ownIsTried {
				t.Errorf("%s took more than %d cycles", c.name, c.cycles)
			}
		}
	}
}

func TestTheQuickerMethodIsChosen(t *testing.T) {
	if testing.Short() {
		t.Skip("the solid must be large")
	}
	for _, c := range []struct {
		name      string
		a         testMatrix
		algebraic bool
	}{
		{"a small solid", solid(17, equation{}), false},
		{"a plane", sparsetest.Irregular(100, seeded()).Assemble(equation{Reaction: 1}), false},
		{"a large solid", sparsetest.Cube(37, 0, nil).Assemble(equation{Diffusion: wavy}).Where(interior), true},
	} {
		p := problemOf(c.a)
		p.Typical = c.a.Values
		plan, err := Analyze(p)
		check(t, err)
		if algebraic := plan.Method() == AlgebraicMultigrid; algebraic != c.algebraic && plan.kernels.Native() {
			t.Errorf("%s: algebraic multigrid is chosen: %v", c.name, algebraic)
		}
		s := plan.NewSolver()
		check(t, s.Factor(t.Context(), c.a.Values))
		requireManufactured(t, c.name, c.a, s, 1e-10)
		if s.shared == nil {
			continue
		}
		if s.shared.cycles > 25 || len(s.shared.levels) < 2 {
			t.Errorf("%s takes %d cycles on %d levels", c.name, s.shared.cycles, len(s.shared.levels))
		}
		if used := int64(8 * (len(s.shared.storage.all) + len(s.shared.factors.storage.all))); math.Abs(float64(plan.SolverBytes())/float64(used)-1) > 0.01 {
			t.Errorf("%s: the estimate is %d bytes, and %d are used", c.name, plan.SolverBytes(), used)
		}
	}
}

// One solver meets matrices ever less like the typical one. It must stay right,
// and give the bits that a new solver gives.
func TestKrylovFallsBack(t *testing.T) {
	on := func(e equation) testMatrix {
		e.Velocity[0]++
		return solid(12, e)
	}
	used := algebraicFor(t, on(equation{Diffusion: ball(0.3, 1e6)}), kernel.Best(), 45).NewSolver()
	b := randomVector(seeded(), used.plan.pattern.size())
	for i, c := range []struct {
		e           equation
		own, direct bool
	}{
		{equation{Diffusion: ball(0.3, 1e4)}, false, false},
		{equation{Vertical: 300}, true, false},
		{equation{Reaction: -700}, true, true},
		{equation{}, false, false},
	} {
		a, broken := on(c.e), on(c.e).Values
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
		if err := used.Solve(&countdown{t.Context(), 5}, slices.Clone(b), b); !errors.Is(err, context.Canceled) {
			t.Fatalf("case %d, cancelled: got %v", i, err)
		}
		requireManufactured(t, fmt.Sprint("case ", i), a, used, 1e-9)
		requireClose(t, fmt.Sprint("case ", i), solved(t, used, b, true), solved(t, fresh, b, true), 0)
		if fresh.ownIsTried != c.own || fresh.directIsReady != c.direct {
			t.Errorf("case %d: own aggregates: %v; elimination: %v", i, fresh.ownIsTried, fresh.directIsReady)
		}
	}
}

func TestKrylovReportsWhatItCannotSolve(t *testing.T) {
	cube := sparsetest.Cube(9, 0.2, seeded())
	plan := algebraicFor(t, cube.Assemble(equation{Reaction: 1}), kernel.Best(), 50)
	s, x := plan.NewSolver(), randomVector(seeded(), len(cube.Nodes))
	if err := errors.Join(s.Factor(t.Context(), cube.Assemble(equation{}).Values), s.Solve(t.Context(), x, x)); !errors.Is(err, ErrSingular) {
		t.Errorf("floating: got %v, want ErrSingular", err)
	}
	plan.elimination.bytes = 2 * maxFactorBytes
	s = plan.NewSolver()
	if err := errors.Join(s.Factor(t.Context(), cube.Assemble(equation{Reaction: -400}).Values), s.Solve(t.Context(), x, x)); !errors.Is(err, errTooLarge) {
		t.Errorf("indefinite and large: got %v", err)
	}
}

func TestKrylovSteadyState(t *testing.T) {
	for _, e := range []equation{{}, {Velocity: wind}} {
		a, ctx := solid(9, e), t.Context()
		s, x, zero := algebraicFor(t, a, kernel.Best(), 50).NewSolver(), randomVector(seeded(), len(a.Nodes)), make([]float64, len(a.Nodes))
		if count := testing.AllocsPerRun(3, func() {
			check(t, errors.Join(s.Factor(ctx, a.Values), s.Solve(ctx, x, x), s.SolveTransposed(ctx, zero, zero)))
		}); count != 0 || s.ownIsTried || kernel.Largest(zero) != 0 {
			t.Errorf("%v allocations; gave up: %v; solution for zero: %v", count, s.ownIsTried, kernel.Largest(zero))
		}
	}
}
