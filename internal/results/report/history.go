package report

import (
	"slices"

	"github.com/sglscv/sglscv/internal/engine"
)

const evaluationsLabel = "gradient evaluations"

// column returns the known values of one figure of the history.
func column(r *engine.Result, figure func(engine.Record) float64) [][2]float64 {
	var points [][2]float64
	for _, record := range r.History {
		if y := figure(record); plottable(y) {
			points = append(points, [2]float64{float64(record.Evaluations), y})
		}
	}
	return points
}

func level(r *engine.Result, label string, y float64) curve {
	return curve{label, "level", [][2]float64{{0, y}, {float64(r.Evaluations), y}}}
}

func errorChart(r *engine.Result) *chart {
	norms := column(r, func(h engine.Record) float64 { return h.GradientNorm })
	for i := range slices.Backward(norms) {
		norms[i][1] /= norms[0][1]
	}
	estimates := column(r, func(h engine.Record) float64 { return h.ErrorEstimate })
	curves := []curve{
		{"Gradient norm over its first value", "faint", norms},
		{"Measured error", "second", column(r, func(h engine.Record) float64 { return h.Error })},
		{"Estimated error", "first", estimates},
	}
	title := "Relative error in the control"
	if len(estimates) > 0 {
		curves = append(curves, level(r, "Tolerance", r.Settings.Tolerance))
	} else if len(curves[1].points) == 0 {
		title, curves[0].class = "Size of the gradient, relative to the first", "first"
	}
	return lineChart(title, evaluationsLabel, true, curves...)
}

func objectiveChart(r *engine.Result) *chart {
	points := column(r, func(h engine.Record) float64 { return h.Objective })
	var costs bounds
	for _, p := range points {
		costs.add(p[1])
	}
	return lineChart("Expected cost", evaluationsLabel, costs.wantsLog(), curve{"Estimate of the expected cost", "first", points})
}

func varianceChart(r *engine.Result) *chart {
	points := column(r, func(h engine.Record) float64 { return h.VarianceRatio })
	if len(points) == 0 {
		return nil
	}
	return lineChart("Variance of the gradient over the variance left", evaluationsLabel, true,
		curve{"Variance ratio", "first", points}, level(r, "No gain", 1))
}
