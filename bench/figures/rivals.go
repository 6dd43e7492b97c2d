package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"slices"

	"github.com/sglscv/sglscv/bench/internal/doctable"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/quadrature"
	"github.com/sglscv/sglscv/internal/results/chart"
	"github.com/sglscv/sglscv/internal/runs/compare"
)

const seeds = 5

// contenders are all without options, but for the family of rules of L-BFGS.
func contenders(family string) (entries []compare.Entry) {
	for _, name := range []string{"auto", "lbfgs", "lscv-variable", "saga", "sgd"} {
		options := method.Options{}
		if name == "auto" {
			// Otherwise it follows the number of cores.
			options.Batch = 1
		}
		if name == "lbfgs" {
			options.Quadrature = family
		}
		entries = append(entries, entry(name, name, 10_000, options))
	}
	return entries
}

// readme sets auto beside its rivals. L-BFGS has the rules that suit it best.
func readme(ctx context.Context) ([]chart.Chart, error) {
	var charts []chart.Chart
	for _, p := range [][3]string{{"contaminant", "5 parameters", quadrature.Sparse}, {"field20", "20 parameters", quadrature.Adaptive}} {
		outcomes, err := execute(ctx, p[0], seeds, contenders(p[2])...)
		if err != nil {
			return nil, err
		}
		fmt.Printf("%s\n\n", p[0])
		if err := compare.WriteTable(os.Stdout, outcomes, []float64{1e-2, 1e-3, 1e-4, 1e-6}); err != nil {
			return nil, err
		}
		fmt.Println()
		charts = append(charts, compare.Above(1e-8, compare.Convergence(p[0]+": "+p[1], outcomes, true)))
	}
	return charts, nil
}

// rivalBudget is well above any count of interest. Only Sobol points depend on
// the seed, and so many seeds put their median between the 29th and the 71st
// percentile 19 times in 20.
const rivalBudget, rivalSeeds = 40_000, 21

// bestRules counts what L-BFGS needs on the best single rule, chosen in
// hindsight, and when it refines a family's rule on the way.
func bestRules(ctx context.Context) ([]chart.Chart, error) {
	families := []string{quadrature.Gauss, quadrature.Sparse, quadrature.Adaptive, quadrature.Sobol}
	header, entries := []string{"Problem", "Error", "Best single rule", "On that rule"}, []compare.Entry{}
	for _, family := range families {
		header, entries = append(header, "`"+family+"`"), append(entries, lbfgs(family))
	}
	table := doctable.New(3, header...)
	for _, p := range []struct {
		name       string
		accuracies []float64
	}{
		{"contaminant", []float64{1e-4, 1e-6}}, {"contaminant beta=1e-06", []float64{1e-4}}, {"field20", []float64{1e-3, 1e-4}},
		{"diffusion", []float64{1e-4}}, {"diffusion-eigen", []float64{1e-10}}, {"plate", []float64{1e-6}},
		{"checkerboard", []float64{2e-2}}, {"cubic", []float64{1e-5}},
	} {
		c, err := load(p.name, rivalSeeds)
		if err != nil {
			return nil, err
		}
		single, err := singleRules(ctx, c, slices.Min(p.accuracies))
		if err != nil {
			return nil, err
		}
		refined, err := c.Execute(ctx, entries...)
		if err != nil {
			return nil, err
		}
		for _, accuracy := range p.accuracies {
			row := append([]string{p.name, compare.Scientific(accuracy, 0)}, best(single, accuracy)...)
			for _, outcome := range refined {
				row = append(row, outcome.Cell(accuracy))
			}
			table.Row(row...)
		}
	}
	return nil, publish("comparison.md", "lbfgs", table)
}

func lbfgs(rule string) compare.Entry {
	return entry(rule, "lbfgs", rivalBudget, method.Options{Quadrature: rule})
}

func countTo(o compare.Outcome, accuracy float64) float64 {
	return o.Median(func(r compare.Run) float64 { return r.Needed(accuracy) })
}

// singleRules goes up each family until a rule reaches the accuracy, or is too
// large for a few sweeps to beat the best count so far.
func singleRules(ctx context.Context, c compare.Comparison, accuracy float64) (all []compare.Outcome, err error) {
	d, err := c.Oracle.Describe(ctx)
	if err != nil {
		return nil, err
	}
	joint, err := poly.NewJoint(d)
	if err != nil {
		return nil, err
	}
	laws := joint.Laws()
	fewest := float64(rivalBudget)
	for _, family := range []string{quadrature.Gauss, quadrature.Sparse, quadrature.Sobol} {
		for rule := quadrature.First(family); 2*rule.Size(laws) <= fewest; {
			outcomes, err := c.Execute(ctx, lbfgs(rule.String()))
			if err != nil {
				return nil, err
			}
			all, fewest = append(all, outcomes[0]), min(fewest, countTo(outcomes[0], accuracy))
			if !math.IsInf(countTo(outcomes[0], accuracy), 1) {
				break
			}
			rule.Order++
			if family == quadrature.Sobol {
				rule.Order = 2 * (rule.Order - 1)
			}
		}
	}
	return all, nil
}

// best returns the label and the count of the outcome that gets to an accuracy soonest.
func best(outcomes []compare.Outcome, accuracy float64) []string {
	cells, fewest := []string{"-", "-"}, math.Inf(1)
	for _, o := range outcomes {
		if count := countTo(o, accuracy); count < fewest {
			cells, fewest = []string{o.Label, o.Cell(accuracy)}, count
		}
	}
	return cells
}
