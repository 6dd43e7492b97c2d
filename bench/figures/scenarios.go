package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"

	"github.com/sglscv/sglscv/bench/internal/doctable"
	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/pde"
	"github.com/sglscv/sglscv/internal/results/chart"
	"github.com/sglscv/sglscv/internal/runs/compare"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/oracle"
)

const scenarioSeeds = 11

// withLaw is a model under another law.
type withLaw struct {
	spec.Model
	description spec.Description
}

func (m withLaw) Describe() spec.Description { return m.description }

// scenarios counts what auto needs on a law, and on tables of draws from it.
func scenarios(ctx context.Context) ([]chart.Chart, error) {
	table := doctable.New(1, "Correlation", "The law", "50 rows", "100,000 rows", "Largest error")
	// The mesh is coarse because each reference takes a million solves.
	model, err := pde.Load("contaminant", []string{"cells=4"})
	if err != nil {
		return nil, err
	}
	for _, correlation := range []float64{0, 0.6} {
		law, label := withLaw{model, model.Describe()}, fmt.Sprint(correlation)
		law.description.Correlation = equalCorrelation(len(law.description.Parameters), correlation)
		row, worst := []string{label}, 0.0
		for _, rows := range []int{0, 50, 100_000} {
			solver, reference, err := measure(ctx, law, rows)
			if err != nil {
				return nil, err
			}
			count, largest, err := countAuto(ctx, solver, reference)
			if err != nil {
				return nil, err
			}
			fmt.Fprintf(os.Stderr, "correlation %s, %d rows: %s\n", label, rows, count)
			row, worst = append(row, count), max(worst, largest)
		}
		table.Row(append(row, compare.Scientific(worst, 1))...)
	}
	return nil, publish("laws.md", "scenarios", table)
}

func equalCorrelation(parameters int, r float64) *spec.Correlation {
	c := &spec.Correlation{}
	for i := range parameters {
		c.Parameters, c.Matrix = append(c.Parameters, i), append(c.Matrix, slices.Repeat([]float64{r}, parameters))
		c.Matrix[i][i] = 1
	}
	return c
}

// measure replaces a law by so many draws from it, and returns the minimizer of
// their average, which L-BFGS finds on the whole sum. With no rows it keeps the law.
func measure(ctx context.Context, m withLaw, rows int) (spec.Oracle, []float64, error) {
	if rows == 0 {
		return oracle.Local(m, 0), nil, nil
	}
	d := &m.description
	joint, err := poly.NewJoint(*d)
	if err != nil {
		return nil, nil, err
	}
	d.Parameters = slices.Repeat([]spec.Parameter{{Distribution: spec.Measured}}, len(d.Parameters))
	d.Correlation, d.Scenarios = nil, &spec.Scenarios{}
	rng, t := draw.Source(1, 0, 0), make([]float64, joint.Len())
	for range rows {
		joint.Sample(rng, t)
		d.Scenarios.Rows = append(d.Scenarios.Rows, joint.ToY(t))
	}
	// On this problem so many passes leave an error well below the tolerance.
	const passes = 11
	solver := oracle.Local(m, 0)
	exact, err := engine.Minimize(ctx, solver, engine.Settings{Method: "lbfgs", MaxEvaluations: passes * rows})
	return solver, exact.Control, err
}

// countAuto returns the median count up to convergence, and the largest error if there is a reference.
func countAuto(ctx context.Context, solver spec.Oracle, reference []float64) (cell string, worst float64, err error) {
	var counts []int
	converged := 0
	for seed := range uint64(scenarioSeeds) {
		r, err := engine.Minimize(ctx, solver, engine.Settings{
			Tolerance: engine.DefaultTolerance, MaxEvaluations: 20_000, Reference: reference, Options: method.Options{Seed: seed + 1, Batch: 1},
		})
		if err != nil {
			return "", 0, err
		}
		counts = append(counts, r.Evaluations)
		if r.Status == engine.Converged {
			converged++
		}
		if reference != nil {
			worst = max(worst, r.Error)
		}
	}
	slices.Sort(counts)
	cell = strconv.Itoa(counts[scenarioSeeds/2])
	if converged < scenarioSeeds {
		cell += fmt.Sprintf(" (%d/%d)", converged, scenarioSeeds)
	}
	return cell, worst, nil
}
