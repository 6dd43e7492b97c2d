//go:build linux

// Command solver times the linear solvers alone: elimination beside algebraic
// multigrid, and the method that is chosen. It writes its table into
// docs/solvers.md. Run it from the root of the repository:
//
//	go run ./bench/solver
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/sglscv/sglscv/bench/internal/cputime"
	"github.com/sglscv/sglscv/bench/internal/doctable"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/pde/sparse"
	"github.com/sglscv/sglscv/internal/pde/sparse/sparsetest"
)

var cases = []struct {
	name  string
	solid bool
	// peclet is that of a cell, and sides are the unknowns along an axis.
	peclet float64
	sides  []int
}{
	{"Plane, irregular", false, 0, []int{100, 1000}},
	{"Solid", true, 0, []int{16, 32, 48}},
	{"Solid, with advection", true, 1, []int{16, 40}},
}

func main() {
	maxUnknowns := flag.Int("max-unknowns", 1_000_000, "skip larger matrices")
	flag.Parse()
	log.SetFlags(0)
	runtime.LockOSThread()
	table := doctable.New(2, "Mesh", "Chosen", "Unknowns", "Elimination, µs", "Algebraic multigrid, µs", "Elimination, bytes", "Algebraic multigrid, bytes")
	for _, c := range cases {
		for _, side := range c.sides {
			if side*side > *maxUnknowns || c.solid && side*side*side > *maxUnknowns {
				continue
			}
			cells, err := compare(matrix(c.solid, c.peclet, side))
			if err != nil {
				log.Fatalf("%s, side %d: %v", c.name, side, err)
			}
			table.Row(append([]string{c.name}, cells...)...)
		}
	}
	if err := table.Publish("docs/solvers.md", "solver"); err != nil {
		log.Fatal(err)
	}
}

// matrix is a varying diffusion on a distorted mesh, with a Dirichlet condition all round.
func matrix(solid bool, peclet float64, side int) sparsetest.Matrix {
	rng, speed, axes := rand.New(rand.NewPCG(1, 2)), 2*peclet*float64(side), 2
	mesh := sparsetest.Irregular(side+2, rng)
	if solid {
		mesh, axes = sparsetest.Cube(side+2, 0.2, rng), 3
	}
	return mesh.Assemble(sparsetest.Equation{
		Diffusion: func(x [3]float64) float64 { return math.Exp(math.Sin(5*x[0]) * math.Cos(3*x[1])) },
		Velocity:  [3]float64{0.8 * speed, 0.6 * speed},
	}).Where(func(x [3]float64) bool {
		return min(slices.Min(x[:axes]), 1-slices.Max(x[:axes])) > 0.5/float64(side+1)
	})
}

// compare lets the two methods take turns, and returns a row without its name.
func compare(a sparsetest.Matrix) ([]string, error) {
	p := sparse.Problem{RowStart: a.RowStart, Columns: a.Columns, Typical: a.Values, Nodes: a.Nodes, Symmetric: a.Symmetric}
	var plans [3]*sparse.Plan
	for i, method := range []sparse.Method{sparse.Elimination, sparse.AlgebraicMultigrid, sparse.Quickest} {
		p.Method = method
		plan, err := sparse.Analyze(p)
		if err != nil {
			return nil, err
		}
		plans[i] = plan
	}
	const turns = 5
	n, solvers := float64(len(a.Nodes)), [2]*sparse.Solver{plans[0].NewSolver(), plans[1].NewSolver()}
	var seconds [2][turns]float64
	for turn := range turns {
		for i, solver := range solvers {
			took, err := timeSolves(solver, a)
			if err != nil {
				return nil, err
			}
			seconds[i][turn] = took
		}
	}
	cells := []string{string(plans[2].Method()), humanize.Comma(int64(n))}
	for _, all := range seconds {
		slices.Sort(all[:])
		cells = append(cells, fmt.Sprintf("%.2f", 1e6*all[turns/2]/n))
	}
	for _, plan := range plans[:2] {
		cells = append(cells, humanize.Comma(plan.SolverBytes()/int64(n)))
	}
	return cells, nil
}

// timeSolves returns the CPU seconds of one Factor and two solves, whose results it checks.
func timeSolves(solver *sparse.Solver, a sparsetest.Matrix) (float64, error) {
	exact, ctx := make([]float64, len(a.Nodes)), context.Background()
	for i, x := range a.Nodes {
		exact[i] = x[0] * (1 - x[0]) * math.Sin(math.Pi*x[1])
	}
	state, adjoint, start := a.Multiply(exact, false), a.Multiply(exact, true), cputime.Thread()
	err := errors.Join(solver.Factor(ctx, a.Values), solver.Solve(ctx, state, state), solver.SolveTransposed(ctx, adjoint, adjoint))
	took := cputime.Thread() - start
	for _, x := range [][]float64{state, adjoint} {
		kernel.Axpy(-1, exact, x)
		if off := kernel.Largest(x) / kernel.Largest(exact); err == nil && !(off < 1e-10) {
			err = fmt.Errorf("a solution is off by %.1g", off)
		}
	}
	return took, err
}
