package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/sglscv/sglscv/bench/internal/doctable"
	"github.com/sglscv/sglscv/internal/engine"
)

func risks() *doctable.Table {
	const seeds = 5
	t := doctable.New(2, "Problem", "Risk", "Evaluations", "Error of `auto`", "Error of L-BFGS", "Own seconds")
	for _, c := range []struct {
		problem, risk string
		budget        int
	}{
		{"contaminant", "cvar:0.95", 1500}, {"plate", "cvar:0.95", 1000}, {"field20", "cvar:0.9", 4000},
		{"contaminant", "mean-stddev:2", 1500}, {"plate", "mean-variance:50", 1000}, {"field20", "entropic:2000", 3000},
	} {
		p := load(c.problem)
		p.readReference(c.problem + "." + strings.Replace(c.risk, ":", "=", 1))
		settings := engine.Settings{MaxEvaluations: c.budget}
		settings.Risk = c.risk
		runs, rival := p.run(seeds, settings, 0), math.Inf(1)
		for points := 16; points <= c.budget/4; points *= 2 {
			settings.Method, settings.Quadrature = "lbfgs", fmt.Sprint("sobol:", points)
			rival = min(rival, median(p.run(seeds, settings, 0), finalError))
		}
		own := median(runs, func(r engine.Result) float64 { return r.Timing.Method.Seconds() })
		t.Row(c.problem, c.risk, whole(float64(c.budget)), power(2, median(runs, finalError)), power(2, rival), fmt.Sprintf("%.1f", own))
	}
	return t
}
