// Figures draws the documentation's plots and counts what L-BFGS needs. Run it
// from the top of the repository:
//
//	go run ./bench/figures          the paper's five figures, into docs/figures
//	go run ./bench/figures readme   auto beside its rivals, into docs/figures
//	go run ./bench/figures lbfgs    the counts of L-BFGS on its best rules, into docs/comparison.md
//	go run ./bench/figures sobol    the errors of two sets of direction numbers, likewise
//	go run ./bench/figures scenarios   the counts of auto on measured rows, into docs/laws.md
//
// A single figure's name, such as fixed-1d, draws only that one. Each prints its
// figures as a Markdown table. They are counts and errors, so no timing changes them.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/sglscv/sglscv/bench/internal/doctable"
	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/pde"
	"github.com/sglscv/sglscv/internal/results/chart"
	"github.com/sglscv/sglscv/internal/runs/compare"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/text/table"
	"github.com/sglscv/sglscv/oracle"
)

// A figure prints its table and returns its charts, if it has any.
type figure func(ctx context.Context) ([]chart.Chart, error)

var figures = map[string]figure{
	"fixed-1d": fixedSpaces1D, "methods-1d": methods1D, "approximation": approximation,
	"fixed-5d": fixedSpaces5D, "methods-5d": methods5D, "readme": readme, "lbfgs": bestRules,
	"sobol": directionNumbers, "scenarios": scenarios,
}

func main() {
	out := flag.String("out", filepath.Join("docs", "figures"), "folder for the plots")
	flag.Parse()
	names := flag.Args()
	if len(names) == 0 {
		names = []string{"fixed-1d", "methods-1d", "approximation", "fixed-5d", "methods-5d"}
	}
	for _, name := range names {
		if err := render(context.Background(), name, *out); err != nil {
			fmt.Fprintf(os.Stderr, "%s: %v\n", name, err)
			os.Exit(1)
		}
	}
}

func render(ctx context.Context, name, dir string) error {
	if figures[name] == nil {
		return errors.New("there is no such figure")
	}
	fmt.Printf("\n## %s\n\n", name)
	charts, err := figures[name](ctx)
	if err != nil || charts == nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	return run.WriteAtomically(filepath.Join(dir, name+".png"), func(w io.Writer) error { return chart.WritePNG(w, charts...) })
}

// publish prints a table and writes it into its page.
func publish(page, name string, table *doctable.Table) error {
	fmt.Print(table)
	return doctable.Replace(filepath.Join("docs", page), name, table.String())
}

// load takes a problem's name, then any constants, as in "contaminant beta=1e-06".
func load(problem string, seeds int) (compare.Comparison, error) {
	words := strings.Fields(problem)
	model, err := pde.Load(filepath.Join("testdata", "problems", words[0]+".yaml"), words[1:])
	if err != nil {
		return compare.Comparison{}, err
	}
	d := model.Describe()
	reference, err := table.Control(d).Read(filepath.Join("testdata", "reference", strings.Join(words, "-")+".minimizer.csv"))
	return compare.Comparison{Oracle: oracle.Local(model, 0), Reference: reference, FirstSeed: 1, Seeds: seeds}, err
}

func execute(ctx context.Context, problem string, seeds int, entries ...compare.Entry) ([]compare.Outcome, error) {
	c, err := load(problem, seeds)
	if err != nil {
		return nil, err
	}
	return c.Execute(ctx, entries...)
}

func entry(label, name string, budget int, options method.Options) compare.Entry {
	return compare.Entry{Label: label, Settings: engine.Settings{Method: name, MaxEvaluations: budget, Options: options}}
}
