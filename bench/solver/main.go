// Command solver times the linear solvers alone, multigrid beside elimination,
// and prints a Markdown table.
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
	"time"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/pde/sparse"
	"github.com/sglscv/sglscv/internal/pde/sparse/sparsetest"
)

func main() {
	maxUnknowns := flag.Int("max-unknowns", 1_000_000, "skip larger matrices")
	duration := flag.Duration("time", 300*time.Millisecond, "how long to repeat each entry, at least three times")
	flag.Parse()
	fmt.Printf("One factorization and two solves with the %v kernels: the shortest time, in ns per unknown.\n\n", kernel.Best())
	fmt.Println("| Matrix | Unknowns | Analysis, once | Factor | Both solves | Total | Total by elimination alone | Error |")
	fmt.Println("|---|---:|---:|---:|---:|---:|---:|---:|")
	for _, name := range []string{"grid with wind", "grid, symmetric", "irregular, symmetric"} {
		for _, side := range []int{7, 32, 100, 316, 1000} {
			if side*side <= *maxUnknowns {
				if err := printRow(name, matrix(name, side), *duration); err != nil {
					log.Fatalf("%s, %d unknowns: %v", name, side*side, err)
				}
			}
		}
	}
}

func matrix(name string, side int) sparsetest.Matrix {
	equation := sparsetest.Equation{Diffusion: func(x [3]float64) float64 { return math.Exp(math.Sin(5*x[0]) * math.Cos(3*x[1])) }}
	mesh := sparsetest.Grid(side + 2)
	switch name {
	case "grid with wind":
		equation.Velocity = [3]float64{1, 0.5}
	case "irregular, symmetric":
		mesh = sparsetest.Irregular(side+2, rand.New(rand.NewPCG(1, 2)))
	}
	return mesh.Assemble(equation).Where(func(x [3]float64) bool { return min(x[0], x[1], 1-x[0], 1-x[1]) > 0.5/float64(side+1) })
}

func printRow(name string, a sparsetest.Matrix, duration time.Duration) error {
	chosen, err := measure(a, a.Values, duration)
	if err != nil {
		return err
	}
	direct, err := measure(a, nil, duration)
	if err != nil {
		return err
	}
	fmt.Printf("| %s | %d | %.0f | %.0f | %.0f | %.0f | %.0f | %.0e |\n", name, len(a.Nodes),
		chosen.analysis, chosen.factor, chosen.solves, chosen.factor+chosen.solves, direct.factor+direct.solves, chosen.relativeError)
	return nil
}

type measurement struct{ analysis, factor, solves, relativeError float64 }

func measure(a sparsetest.Matrix, typical []float64, duration time.Duration) (m measurement, err error) {
	runtime.GC()
	n, ctx, start := len(a.Nodes), context.Background(), time.Now()
	plan, err := sparse.Analyze(sparse.Problem{RowStart: a.RowStart, Columns: a.Columns, Typical: typical, Nodes: a.Nodes, Symmetric: a.Symmetric})
	if err != nil {
		return m, err
	}
	m = measurement{analysis: float64(time.Since(start)) / float64(n), factor: math.Inf(1), solves: math.Inf(1)}

	exact, state, adjoint := make([]float64, n), make([]float64, n), make([]float64, n)
	for i, x := range a.Nodes {
		exact[i] = x[0] * (1 - x[0]) * math.Sin(math.Pi*x[1])
	}
	solver, load, adjointLoad := plan.NewSolver(), a.Multiply(exact, false), a.Multiply(exact, true)
	shorten := func(shortest *float64, task func() error) {
		batch, began := 1+10_000/n, time.Now() // so that reading the clock does not count
		for i := 0; i < batch && err == nil; i++ {
			err = task()
		}
		*shortest = min(*shortest, float64(time.Since(began))/float64(batch*n))
	}
	for round, began := 0, time.Now(); err == nil && (round < 3 || time.Since(began) < duration); round++ {
		shorten(&m.factor, func() error { return solver.Factor(ctx, a.Values) })
		shorten(&m.solves, func() error {
			return errors.Join(solver.Solve(ctx, state, load), solver.SolveTransposed(ctx, adjoint, adjointLoad))
		})
	}
	kernel.Axpy(-1, exact, state)
	kernel.Axpy(-1, exact, adjoint)
	m.relativeError = max(kernel.Largest(state), kernel.Largest(adjoint)) / kernel.Largest(exact)
	return m, err
}
