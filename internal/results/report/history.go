package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/results/analysis"
	"github.com/sglscv/sglscv/internal/results/chart"
)

var evaluations = chart.Scale{Label: "gradient evaluations", Include: []float64{0}, Whole: true}

// column returns the known values of one figure of the history.
func column(r *engine.Result, figure func(engine.Record) float64) []chart.Point {
	var points []chart.Point
	for _, record := range r.History {
		if y := figure(record); chart.Plottable(y) {
			points = append(points, chart.Point{float64(record.Evaluations), y})
		}
	}
	return points
}

func level(r *engine.Result, label string, y float64) chart.Series {
	return chart.Series{Label: label, Style: chart.Level, Points: []chart.Point{{0, y}, {float64(r.Evaluations), y}}}
}

func errorChart(r *engine.Result) *chart.Drawing {
	norms := column(r, func(h engine.Record) float64 { return h.GradientNorm })
	for i := range slices.Backward(norms) {
		norms[i][1] /= norms[0][1]
	}
	estimates := column(r, func(h engine.Record) float64 { return h.ErrorEstimate })
	c := chart.Chart{Title: "Relative error in the control", X: evaluations, Y: chart.Scale{Log: true}, Series: []chart.Series{
		{Label: "Gradient norm over its first value", Style: chart.Frame, Points: norms},
		{Label: "Measured error", Style: chart.Line(1), Points: column(r, func(h engine.Record) float64 { return h.Error })},
		{Label: "Estimated error", Style: chart.Line(0), Points: estimates},
	}}
	if len(estimates) > 0 {
		c.Series = append(c.Series, level(r, "Tolerance", r.Settings.Tolerance))
	} else if len(c.Series[1].Points) == 0 {
		c.Title, c.Series[0].Style = "Size of the gradient, relative to the first", chart.Line(0)
	}
	return c.ForPage()
}

// objectiveChart leaves out estimates that are mostly noise: those within two
// standard errors of 0, or below 0, in a run whose solves all cost more.
func objectiveChart(r *engine.Result) *chart.Drawing {
	solved := chart.RangeOf(r.CostBefore...)
	for _, check := range r.CostChecks {
		solved.Add(check[0])
	}
	if len(r.CostChecks) == 0 {
		solved.Add(r.CostAfter...)
	}
	positive := solved.Any && solved.Low >= 0
	omitted := 0
	points := column(r, func(h engine.Record) float64 {
		if positive && (h.Objective < 0 || h.Objective < 2*h.ObjectiveError && chart.Plottable(h.ObjectiveError)) {
			omitted++
			return math.NaN()
		}
		return h.Objective
	})
	var costs chart.Range
	for _, p := range points {
		costs.Add(p[1])
	}
	c := chart.Chart{
		Title: analysis.Risk(r.Settings).Title(), X: evaluations, Y: chart.Scale{Log: costs.WantsLog()},
		Series: []chart.Series{{Label: "Estimate", Style: chart.Line(0), Points: points}},
	}
	if omitted > 0 {
		c.Title += fmt.Sprintf(" (%d of %d estimates are too rough to show)", omitted, omitted+len(points))
	}
	return c.ForPage()
}

func varianceChart(r *engine.Result) *chart.Drawing {
	points := column(r, func(h engine.Record) float64 { return h.VarianceRatio })
	if len(points) == 0 {
		return nil
	}
	return chart.Chart{
		Title: "Variance of the gradient over the variance left", X: evaluations, Y: chart.Scale{Log: true},
		Series: []chart.Series{{Label: "Variance ratio", Style: chart.Line(0), Points: points}, level(r, "No gain", 1)},
	}.ForPage()
}
