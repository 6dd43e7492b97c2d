package sparse

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/pde/sparse/sparsetest"
)

type (
	equation   = sparsetest.Equation
	testMatrix = sparsetest.Matrix
)

var wind = [3]float64{3, -1}

func kernelSets() []kernel.Set {
	if testing.Short() {
		return kernel.Sets()[:1]
	}
	return kernel.Sets()
}

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func interior(x [3]float64) bool { return min(x[0], x[1], 1-x[0], 1-x[1]) > 1e-9 }

func randomVector(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

func problemOf(a testMatrix) Problem {
	return Problem{RowStart: a.RowStart, Columns: a.Columns, Nodes: a.Nodes, Symmetric: a.Symmetric}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func planFor(t *testing.T, a testMatrix, kernels kernel.Set) *Plan {
	t.Helper()
	plan, err := analyze(problemOf(a), kernels)
	check(t, err)
	return plan
}

func factored(t *testing.T, a testMatrix, kernels kernel.Set) *Solver {
	t.Helper()
	s := planFor(t, a, kernels).NewSolver()
	check(t, s.Factor(t.Context(), a.Values))
	return s
}

func solved(t *testing.T, s *Solver, b []float64, transposed bool) []float64 {
	t.Helper()
	x, solve := slices.Clone(b), s.Solve
	if transposed {
		solve = s.SolveTransposed
	}
	check(t, solve(t.Context(), x, x))
	return x
}

func requireClose(t *testing.T, what string, got, want []float64, tolerance float64) {
	t.Helper()
	difference := floats.SubTo(make([]float64, len(got)), got, want)
	if distance := kernel.Largest(difference); !(distance <= tolerance*kernel.Largest(want)) {
		t.Fatalf("%s is off by %.2g of %.2g", what, distance, kernel.Largest(want))
	}
}

func denseSolution(t *testing.T, a testMatrix, b []float64, transposed bool) []float64 {
	t.Helper()
	dense := mat.NewDense(len(b), len(b), nil)
	for i := range b {
		for e := a.RowStart[i]; e < a.RowStart[i+1]; e++ {
			dense.Set(i, int(a.Columns[e]), a.Values[e])
		}
	}
	var lu mat.LU
	lu.Factorize(dense)
	var x mat.VecDense
	check(t, lu.SolveVecTo(&x, transposed, mat.NewVecDense(len(b), b)))
	return x.RawVector().Data
}

func shuffled(a testMatrix, rng *rand.Rand) testMatrix {
	var order []int32
	for _, i := range rng.Perm(len(a.Nodes)) {
		order = append(order, int32(i))
	}
	return a.Restrict(order)
}

// shapes returns one well-conditioned equation on graphs of many kinds.
func shapes(side int, e equation) map[string]testMatrix {
	rng := seeded()
	grid, irregular := sparsetest.Grid(side).Assemble(e), shuffled(sparsetest.Irregular(side, rng).Assemble(e), rng)
	misplaced, coincident := irregular, grid
	misplaced.Nodes, coincident.Nodes = shuffled(irregular, rng).Nodes, make([][3]float64, len(grid.Nodes))
	return map[string]testMatrix{
		"grid": grid, "irregular": irregular, "misplaced": misplaced, "coincident": coincident,
		"ring":    irregular.Where(func(x [3]float64) bool { return math.Abs(math.Hypot(x[0]-0.5, x[1]-0.5)-0.4) < 0.12 }),
		"islands": grid.Where(func(x [3]float64) bool { return math.Sin(17*x[0])*math.Sin(11*x[1]) > 0.3 }),
		"dust":    irregular.Where(func([3]float64) bool { return rng.IntN(3) == 0 }),
		"line":    grid.Where(func(x [3]float64) bool { return x[1] == 0 }),
	}
}

// Refinement would hide a fault in either factorization, so this test goes
// around it.
func TestFactorsAgreeWithDenseLU(t *testing.T) {
	for _, e := range []equation{{Reaction: 50}, {Reaction: 50, Velocity: wind}} {
		for name, a := range shapes(15, e) {
			b := randomVector(seeded(), len(a.Nodes))
			want := [2][]float64{denseSolution(t, a, b, false), denseSolution(t, a, b, true)}
			for _, kernels := range kernelSets() {
				s := factored(t, a, kernels)
				stable := newPivoted(s.direct.fast.schedule)
				check(t, stable.factor(t.Context(), a.Values))
				for _, f := range []factors{s.direct.fast, stable} {
					for k := range want {
						x := make([]float64, len(b))
						f.substitute(x, b, k == 1)
						requireClose(t, fmt.Sprintf("%s, %v, %T, solve %d", name, kernels, f, k), x, want[k], 1e-13)
					}
				}
			}
		}
	}
}

// Sets of one width follow the same schedule, and so store the same numbers.
func TestAssemblyStoresWhatPlainGoDoes(t *testing.T) {
	for _, e := range []equation{{Reaction: 50}, {Reaction: 50, Velocity: wind}} {
		a := sparsetest.Irregular(50, seeded()).Assemble(e)
		for _, kernels := range kernelSets() {
			got, want := factored(t, a, kernels).direct.fast, factored(t, a, kernel.Set{Width: kernels.Width}).direct.fast
			requireClose(t, fmt.Sprint("U of ", kernels), got.u, want.u, 1e-13)
			requireClose(t, fmt.Sprint("L of ", kernels), got.l, want.l, 1e-13)
			requireClose(t, fmt.Sprint("D of ", kernels), got.inverses, want.inverses, 1e-13)
		}
	}
}

func requireManufactured(t *testing.T, name string, a testMatrix, s *Solver, tolerance float64) {
	t.Helper()
	want := randomVector(seeded(), len(a.Nodes))
	for _, transposed := range []bool{false, true} {
		requireClose(t, fmt.Sprint(name, ", ", s.plan.kernels), solved(t, s, a.Multiply(want, transposed), transposed), want, tolerance)
	}
}

func TestEverySize(t *testing.T) {
	whole := sparsetest.Irregular(9, seeded()).Assemble(equation{Reaction: 50, Velocity: wind})
	var kept []int32
	for n := range int32(len(whole.Nodes)) {
		a := whole.Restrict(kept)
		for _, kernels := range kernelSets() {
			requireManufactured(t, fmt.Sprint(n, " unknowns"), a, factored(t, a, kernels), 1e-13)
		}
		kept = append(kept, n)
	}
}

func TestLargerMeshesNeedNoRefinement(t *testing.T) {
	for _, e := range []equation{{Reaction: 50}, {Reaction: 50, Velocity: wind}} {
		matrices := shapes(70, e)
		delete(matrices, "misplaced")
		if !testing.Short() {
			matrices["large"] = sparsetest.Grid(200).Assemble(e)
		}
		for name, a := range matrices {
			for _, kernels := range kernelSets() {
				s := factored(t, a, kernels)
				requireManufactured(t, name, a, s, 1e-12)
				if s.direct.rowSizes != nil {
					t.Errorf("%s, %v: the first solution was not accepted", name, kernels)
				}
			}
		}
	}
}

func TestBitsDoNotDependOnHistory(t *testing.T) {
	easy, hard := sparsetest.Grid(20).Assemble(equation{Reaction: 1, Velocity: wind}), hollow(20)
	windy := sparsetest.Grid(20).Assemble(equation{Diffusion: constant(1e-7), Reaction: 1e-3, Velocity: wind})
	for i, x := range windy.Nodes {
		if !interior(x) {
			windy.Values[pattern{windy.RowStart, windy.Columns}.find(int32(i), int32(i))] += 1e3
		}
	}
	b := randomVector(seeded(), len(easy.Nodes))
	for _, kernels := range kernelSets() {
		used := planFor(t, easy, kernels).NewSolver()
		for _, a := range []testMatrix{hard, easy, windy, hard, windy, easy} {
			if err := used.Factor(t.Context(), make([]float64, len(a.Values))); !errors.Is(err, ErrSingular) {
				t.Fatalf("got %v, want ErrSingular", err)
			}
			check(t, used.Factor(t.Context(), a.Values))
			for _, transposed := range []bool{true, false} {
				requireClose(t, "a used solver", solved(t, used, b, transposed), solved(t, factored(t, a, kernels), b, transposed), 0)
			}
		}
	}
}

func TestSolversShareAPlan(t *testing.T) {
	a := sparsetest.Grid(30).Assemble(equation{Reaction: 1, Velocity: wind})
	plan, b := planFor(t, a, kernel.Best()), randomVector(seeded(), len(a.Nodes))
	var workers sync.WaitGroup
	var results [3][]float64
	for i := range results {
		workers.Go(func() {
			s := plan.NewSolver()
			results[i] = make([]float64, len(b))
			if err := errors.Join(s.Factor(t.Context(), a.Values), s.Solve(t.Context(), results[i], b)); err != nil {
				t.Error(err)
			}
		})
	}
	workers.Wait()
	for _, x := range results {
		requireClose(t, "a concurrent solution", x, solved(t, factored(t, a, kernel.Best()), b, false), 0)
	}
}

func TestNoAllocation(t *testing.T) {
	grid, ctx := sparsetest.Grid(30), t.Context()
	for name, a := range map[string]testMatrix{
		"plain":   grid.Assemble(equation{Reaction: 1, Velocity: wind}),
		"probed":  grid.Assemble(equation{Diffusion: inclusions(1e10)}).Where(interior),
		"pivoted": hollow(30),
	} {
		s, x := factored(t, a, kernel.Best()), randomVector(seeded(), len(a.Nodes))
		if count := testing.AllocsPerRun(5, func() {
			check(t, errors.Join(s.Factor(ctx, a.Values), s.Solve(ctx, x, x), s.SolveTransposed(ctx, x, x)))
		}); count != 0 {
			t.Errorf("%s: %v allocations", name, count)
		}
	}
}

// countdown is cancelled once it has been asked some number of times.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	c.left--
	if c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellation(t *testing.T) {
	for _, a := range []testMatrix{sparsetest.Grid(100).Assemble(equation{Reaction: 50}), hollow(20)} {
		s, x := factored(t, a, kernel.Best()), make([]float64, len(a.Nodes))
		if err := s.Solve(&countdown{t.Context(), 0}, x, x); !errors.Is(err, context.Canceled) {
			t.Errorf("Solve returned %v", err)
		}
		if err := s.Factor(&countdown{t.Context(), 3}, a.Values); !errors.Is(err, context.Canceled) {
			t.Errorf("Factor returned %v", err)
		}
		check(t, s.Factor(t.Context(), a.Values))
		requireManufactured(t, "after cancellation", a, s, 1e-10)
	}
}

func TestExtremeData(t *testing.T) {
	a := sparsetest.Grid(12).Assemble(equation{Diffusion: constant(1e-3), Reaction: 1e-3})
	s, n := factored(t, a, kernel.Best()), len(a.Nodes)
	requireClose(t, "the solution for zero", solved(t, s, make([]float64, n), false), make([]float64, n), 0)
	subnormal := slices.Repeat([]float64{1e-320}, n)
	if x := solved(t, s, subnormal, false); kernel.Largest(x) > 1e-310 {
		t.Errorf("a subnormal load gives %v", kernel.Largest(x))
	}
	for _, bad := range []float64{math.NaN(), math.Inf(-1), math.MaxFloat64} {
		b := make([]float64, n)
		b[n/2] = bad
		if err := s.Solve(t.Context(), b, b); !errors.Is(err, ErrNotFinite) {
			t.Errorf("a load of %v: got %v", bad, err)
		}
		requireManufactured(t, "after a bad load", a, s, 1e-11)
	}
	for _, bad := range []float64{math.NaN(), math.Inf(1)} {
		a.Values[5] = bad
		if err := s.Factor(t.Context(), a.Values); !errors.Is(err, ErrNotFinite) {
			t.Errorf("a value of %v: got %v", bad, err)
		}
	}
}

func TestBadArguments(t *testing.T) {
	two := [][3]float64{{0, 0}, {1, 0}}
	for want, p := range map[string]Problem{
		"2 typical":        {RowStart: []int32{0, 1}, Columns: []int32{0}, Nodes: two[:1], Typical: []float64{1, 2}},
		"1 rows for 2":     {RowStart: []int32{0, 1}, Columns: []int32{0}, Nodes: two},
		"do not rise":      {RowStart: []int32{0, 3, 2}, Columns: []int32{0, 1}, Nodes: two},
		"column 2":         {RowStart: []int32{0, 1, 2}, Columns: []int32{0, 2}, Nodes: two},
		"column 0":         {RowStart: []int32{0, 2, 4}, Columns: []int32{1, 0, 0, 1}, Nodes: two},
		"no diagonal":      {RowStart: []int32{0, 1, 2}, Columns: []int32{1, 0}, Nodes: two},
		"mirror image":     {RowStart: []int32{0, 2, 3}, Columns: []int32{0, 1, 1}, Nodes: two},
		"is at [NaN 0 0]":  {RowStart: []int32{0, 1}, Columns: []int32{0}, Nodes: [][3]float64{{math.NaN(), 0}}},
		"is at [0 +Inf 0]": {RowStart: []int32{0, 1}, Columns: []int32{0}, Nodes: [][3]float64{{0, math.Inf(1)}}},
	} {
		if _, err := Analyze(p); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	a := sparsetest.Grid(2).Assemble(equation{Reaction: 1})
	s := factored(t, a, kernel.Best())
	if s.Solve(t.Context(), make([]float64, 4), make([]float64, 3)) == nil || s.Factor(t.Context(), a.Values[1:]) == nil {
		t.Error("a wrong size was accepted")
	}
}
