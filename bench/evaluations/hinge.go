package main

import (
	"fmt"
	"slices"

	"github.com/sglscv/sglscv/bench/internal/doctable"
	"github.com/sglscv/sglscv/internal/engine"
)

// hinge measures a cost whose whole curvature lies in a rare tail.
func hinge() *doctable.Table {
	const runs, tolerance, budget = 20, 1e-2, 6000
	p := load("hinge")
	// The root of 200 σ (φ(u/σ) − u/σ Φ(−u/σ)) = 1, for σ² = 52.
	p.reference = []float64{20.390508}
	converged := slices.DeleteFunc(p.run(runs, engine.Settings{Tolerance: tolerance, MaxEvaluations: budget}, 0), func(r engine.Result) bool {
		return r.Status != engine.Converged
	})
	t := doctable.New(0, "Runs", "Converged", "Median spent", "Most spent", "Largest error / tol")
	if len(converged) > 0 {
		spent := figures(converged, func(r engine.Result) float64 { return float64(r.Evaluations) })
		t.Row(fmt.Sprint(runs), fmt.Sprint(len(converged)), whole(spent[len(spent)/2]), whole(slices.Max(spent)), fmt.Sprintf("%.2f", slices.Max(figures(converged, finalError))/tolerance))
	}
	return t
}
