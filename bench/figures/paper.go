package main

import (
	"context"
	"fmt"
	"math"
	"os"

	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/results/chart"
	"github.com/sglscv/sglscv/internal/runs/compare"
)

// The steps and the number of seeds in one dimension are the paper's.
const seeds1D = 40

func fixedSpaces1D(ctx context.Context) ([]chart.Chart, error) {
	sizes, steps := []int{6, 16, 21}, []string{"0.1556", "0.1252", "0.1146"}
	var charts []chart.Chart
	var all, tuned []compare.Outcome
	for j, step := range steps {
		var entries []compare.Entry
		for _, m := range sizes {
			entries = append(entries, entry(fmt.Sprint("m = ", m), "lscv-fixed", 3000, method.Options{Level: new(m - 1), Step: step}))
		}
		outcomes, err := execute(ctx, "diffusion-eigen", seeds1D, entries...)
		if err != nil {
			return nil, err
		}
		charts, tuned = append(charts, compare.Convergence("Step "+step, outcomes, false)), append(tuned, outcomes[j])
		for _, o := range outcomes {
			o.Label += ", step " + step
			all = append(all, o)
		}
	}
	return append(charts, compare.Convergence("Each with the paper's step for it", tuned, false)),
		compare.WriteTable(os.Stdout, all, []float64{1e-4, 1e-8, 1e-12})
}

// everyThird returns the levels 2, 5, … up to the last.
func everyThird(last int) (levels []int) {
	for level := 2; level <= last; level += 3 {
		levels = append(levels, level)
	}
	return levels
}

func methods1D(ctx context.Context) ([]chart.Chart, error) {
	const budget = 2500
	outcomes, err := execute(ctx, "diffusion-eigen", seeds1D,
		entry("SG-LSCV, step by m", "lscv-variable", budget, method.Options{Levels: everyThird(23), Step: "1/(0.1165*m+6.3433)"}),
		entry("SG-LSCV, step 0.125", "lscv-variable", budget, method.Options{Levels: everyThird(23), Step: "0.125"}),
		entry("SAGA, 20 points", "saga", budget, method.Options{Quadrature: "gauss:20", Step: "0.0769"}),
		entry("SGD", "sgd", budget, method.Options{Step: "1/(19+1e-3*k)"}),
		entry("Adam", "adam", budget, method.Options{Step: "0.01"}),
		entry("L-BFGS, 20 points", "lbfgs", budget, method.Options{Quadrature: "gauss:20"}))
	if err != nil {
		return nil, err
	}
	return []chart.Chart{compare.Convergence("diffusion-eigen", outcomes, false)},
		compare.WriteTable(os.Stdout, outcomes, []float64{1e-4, 1e-10, 1e-13})
}

func fixedSpaces5D(ctx context.Context) ([]chart.Chart, error) {
	var entries []compare.Entry
	for _, c := range []struct{ level, size, step int }{{1, 6, 100}, {2, 11, 100}, {5, 56, 50}, {9, 136, 40}} {
		label := fmt.Sprintf("Level %d (m = %d), step %d", c.level, c.size, c.step)
		entries = append(entries, entry(label, "lscv-fixed", 6000, method.Options{Level: &c.level, Step: fmt.Sprint(c.step)}))
	}
	return smoothed5D(ctx, 5, entries, 1e-2, 1e-3)
}

func methods5D(ctx context.Context) ([]chart.Chart, error) {
	const budget, step = 100_000, "1/(2.3e-4*m+4.7e-3)"
	return smoothed5D(ctx, 1, []compare.Entry{
		entry("SG-LSCV, levels 2, 5, …, 17", "lscv-variable", 40_000, method.Options{Levels: everyThird(17), Step: step}),
		entry("SG-LSCV, levels 2, 5, …, 23", "lscv-variable", 20_000, method.Options{Levels: everyThird(23), Step: step}),
		// The paper does not give SAGA's step, so it measures its own.
		entry("SAGA, 5^5 points", "saga", budget, method.Options{Quadrature: "gauss:5"}),
		entry("SAGA, 8^5 points", "saga", budget, method.Options{Quadrature: "gauss:8"}),
		entry("Full gradient, 5^5 points", "gd", budget, method.Options{Quadrature: "gauss:5", Step: "100"}),
		entry("L-BFGS, sparse grids", "lbfgs", budget, method.Options{}),
	}, 1e-2, 1e-3, 1e-4, 1e-6)
}

// smoothed5D scores a moving average of the error, as the paper plots in five dimensions.
func smoothed5D(ctx context.Context, seeds int, entries []compare.Entry, accuracies ...float64) ([]chart.Chart, error) {
	outcomes, err := execute(ctx, "contaminant", seeds, entries...)
	if err != nil {
		return nil, err
	}
	for _, o := range outcomes {
		for _, r := range o.Runs {
			// Only a method that steps after each gradient has noise to smooth.
			if r.Rounds > r.Last().Evaluations/2 {
				smooth(r.Curve)
			}
		}
	}
	return []chart.Chart{compare.Convergence("contaminant", outcomes, false)}, compare.WriteTable(os.Stdout, outcomes, accuracies)
}

// smooth averages the error's logarithm over about the last twentieth of the evaluations.
func smooth(curve []compare.Point) {
	for i := 1; i < len(curve); i++ {
		before, p := curve[i-1], &curve[i]
		share := min(20*float64(p.Evaluations-before.Evaluations)/float64(p.Evaluations), 1)
		p.Error = before.Error * math.Pow(p.Error/before.Error, share)
	}
}
