// Command evaluations counts the gradients that auto needs, and tests its stop.
// It prints Markdown tables, which do not depend on the machine's speed. Run it
// from the root of the repository:
//
//	go run ./bench/evaluations
package main

import (
	"flag"
	"fmt"
	"log"
	"math"
	"slices"
	"strings"

	"github.com/sglscv/sglscv/internal/engine"
)

// goal is an error to reach within a budget.
type goal struct {
	problem string
	budget  int
	err     float64
}

var goals = []goal{
	{"contaminant", 1200, 1e-4},
	{"contaminant", 4000, 1e-6},
	{"contaminant beta=1e-06", 3000, 1e-4},
	{"field20", 1800, 1e-3},
	{"field20", 8000, 1e-4},
	{"diffusion", 2000, 1e-4},
	{"diffusion-eigen", 1400, 1e-10},
	{"plate", 2000, 1e-6},
	{"bounded", 5000, 1e-5},
	{"checkerboard", 3000, 2e-2},
}

func main() {
	tables := flag.String("tables", "accuracy,seeds,stop,mesh,batch", "the tables to print")
	flag.Parse()
	log.SetFlags(0)
	printers := map[string]func(){"accuracy": printAccuracy, "seeds": printSeeds, "stop": printStop, "mesh": printMesh, "batch": printBatch}
	for name := range strings.SplitSeq(*tables, ",") {
		if printers[name] == nil {
			log.Fatalf("unknown table %q", name)
		}
		printers[name]()
		fmt.Println()
	}
}

func printAccuracy() {
	fmt.Println("| Problem | Goal | Budget | Error at the budget | Evaluations to the goal | Rounds to the goal |\n|---|---:|---:|---:|---:|---:|")
	for _, g := range goals {
		runs := load(g.problem).run(5, engine.Settings{MaxEvaluations: g.budget}, 0)
		count := evaluationsToSettle(g.err)
		fmt.Printf("| %s | %.0e | %d | %.1e | %.0f | %.0f |\n", g.problem, g.err, g.budget,
			median(runs, finalError), median(runs, count), median(runs, roundsAt(count)))
	}
}

func printSeeds() {
	fmt.Println("| Problem | Goal | Budget | Seeds of 50 within the goal | Largest error |\n|---|---:|---:|---:|---:|")
	for i, g := range goals {
		// A problem's longer run passes through its shorter one.
		if i > 0 && goals[i-1].problem == g.problem {
			continue
		}
		errs := figures(load(g.problem).run(50, engine.Settings{MaxEvaluations: min(g.budget, 2000)}, 0), finalError)
		within, _ := slices.BinarySearch(errs, math.Nextafter(g.err, 1))
		fmt.Printf("| %s | %.0e | %d | %d | %.1e |\n", g.problem, g.err, min(g.budget, 2000), within, slices.Max(errs))
	}
}

func printStop() {
	fmt.Println("| Problem | `--tol` | Converged within 3 × tol, of 20 | Largest error / tol | Evaluations | Spent / needed |\n|---|---:|---:|---:|---:|---:|")
	for _, g := range goals {
		runs, honest := load(g.problem).run(20, engine.Settings{Tolerance: g.err}, 0), 0
		for _, r := range runs {
			if r.Status == engine.Converged && r.Error <= 3*g.err {
				honest++
			}
		}
		spent := func(r engine.Result) float64 { return float64(r.Evaluations) }
		excess := func(r engine.Result) float64 { return spent(r) / math.Min(evaluationsTo(g.err)(r), spent(r)) }
		fmt.Printf("| %s | %.0e | %d | %.2f | %.0f | %.2f |\n", g.problem, g.err, honest,
			slices.Max(figures(runs, finalError))/g.err, median(runs, spent), median(runs, excess))
	}
}

func printMesh() {
	fmt.Println("| Problem | Error | 8 cells | 16 | 32 | 64 | Change from 8 to 64 |\n|---|---:|---:|---:|---:|---:|---:|")
	for _, g := range []goal{goals[0], goals[1], goals[2], goals[3], goals[5]} {
		var counts []float64
		for _, cells := range []int{8, 16, 32, 64} {
			p := load(fmt.Sprint(g.problem, " cells=", cells))
			p.ensureReference(g.err / 10)
			// Counts come in whole stages, so the median of a few seeds jumps.
			counts = append(counts, median(p.run(101, engine.Settings{}, g.err), evaluationsTo(g.err)))
		}
		fmt.Printf("| %s | %.0e | %.0f | %.0f | %.0f | %.0f | %+.0f%% |\n", g.problem, g.err, counts[0], counts[1], counts[2], counts[3], 100*(counts[3]/counts[0]-1))
	}
}

func printBatch() {
	fmt.Println("| `--batch` | Evaluations to 1e-6 on contaminant | Rounds | Change |\n|---:|---:|---:|---:|")
	var first float64
	for _, batch := range []int{1, 8, 32, 64} {
		var settings engine.Settings
		settings.Batch = batch
		runs := load("contaminant").run(5, settings, 1e-6)
		count := median(runs, evaluationsTo(1e-6))
		if batch == 1 {
			first = count
		}
		fmt.Printf("| %d | %.0f | %.0f | %+.0f%% |\n", batch, count, median(runs, roundsAt(evaluationsTo(1e-6))), 100*(count/first-1))
	}
}
