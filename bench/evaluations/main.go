// Command evaluations counts the gradients that auto needs, and writes the tables
// of docs/auto.md and docs/risk.md. The counts do not depend on the machine's
// speed. Run it from the root of the repository:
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

	"github.com/dustin/go-humanize"

	"github.com/sglscv/sglscv/bench/internal/doctable"
	"github.com/sglscv/sglscv/internal/engine"
)

// seeds keep a median within about a tenth, although counts come in whole stages.
const seeds = 25

// goal is an error to reach.
type goal struct {
	problem string
	err     float64
}

var goals = []goal{
	{"contaminant", 1e-4}, {"contaminant", 1e-6}, {"contaminant beta=1e-06", 1e-4}, {"field20", 1e-3}, {"field20", 1e-4},
	{"diffusion", 1e-4}, {"diffusion-eigen", 1e-10}, {"plate", 1e-6}, {"bounded", 1e-5}, {"checkerboard", 2e-2},
	{"lognormal64", 3e-3}, {"cubic", 1e-5},
}

var tables = map[string]struct {
	page    string
	measure func() *doctable.Table
}{
	"counts": {"docs/auto.md", counts}, "meshes": {"docs/auto.md", meshes}, "batches": {"docs/auto.md", batches}, "risks": {"docs/risk.md", risks},
	"hinge": {"docs/auto.md", hinge},
}

func main() {
	names := flag.String("tables", "counts,meshes,batches,hinge,risks", "the tables to measure")
	flag.Parse()
	log.SetFlags(0)
	for name := range strings.SplitSeq(*names, ",") {
		t, known := tables[name]
		if !known {
			log.Fatalf("unknown table %q", name)
		}
		if err := t.measure().Publish(t.page, name, "tables"); err != nil {
			log.Fatal(err)
		}
	}
}

func whole(count float64) string {
	if math.IsInf(count, 0) {
		return "-"
	}
	return humanize.Comma(int64(count))
}

// power writes 1e-4 rather than 1e-04.
func power(digits int, x float64) string {
	return strings.Replace(fmt.Sprintf("%.*e", digits-1, x), "e-0", "e-", 1)
}

func counts() *doctable.Table {
	t := doctable.New(1, "Problem", "Parameters", "`--tol`", "Needed", "Spent", "Spent / needed", "Rounds", "Converged", "Largest error / tol")
	for _, g := range goals {
		p := load(g.problem)
		runs := p.run(seeds, engine.Settings{Tolerance: g.err}, 0)
		spent := func(r engine.Result) float64 { return float64(r.Evaluations) }
		excess := func(r engine.Result) float64 { return spent(r) / math.Min(needed(g.err)(r), spent(r)) }
		converged := slices.DeleteFunc(slices.Clone(runs), func(r engine.Result) bool { return r.Status != engine.Converged })
		t.Row(g.problem, fmt.Sprint(len(p.model.Describe().Parameters)), power(1, g.err), whole(median(runs, needed(g.err))), whole(median(runs, spent)),
			fmt.Sprintf("%.2f", median(runs, excess)), whole(median(runs, rounds)), fmt.Sprint(len(converged)), fmt.Sprintf("%.2f", slices.Max(figures(runs, finalError))/g.err))
	}
	return t
}

func meshes() *doctable.Table {
	t := doctable.New(1, "Problem", "Error", "8 cells", "16", "32", "64")
	for _, g := range []goal{goals[0], goals[2], goals[3], goals[5]} {
		row := []string{g.problem, power(1, g.err)}
		for _, cells := range []int{8, 16, 32, 64} {
			p := load(fmt.Sprint(g.problem, " cells=", cells))
			p.ensureReference(g.err / 10)
			row = append(row, whole(median(p.run(seeds, engine.Settings{}, g.err), needed(g.err))))
		}
		t.Row(row...)
	}
	return t
}

func batches() *doctable.Table {
	t := doctable.New(0, "`--batch`", "Spent", "Rounds")
	for _, batch := range []int{1, 8, 32, 64} {
		settings := engine.Settings{Tolerance: 1e-6}
		settings.Batch = batch
		runs := load("contaminant").run(11, settings, 0)
		t.Row(fmt.Sprint(batch), whole(median(runs, func(r engine.Result) float64 { return float64(r.Evaluations) })), whole(median(runs, rounds)))
	}
	return t
}
