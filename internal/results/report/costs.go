package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/sglscv/sglscv/internal/engine"
)

type costSection struct {
	Chart *chart
	Rows  []costRow
}

type costRow struct{ Label, Mean, StdDev, Low, Median, High string }

// fewestCosts is the smallest sample that says anything about a distribution.
const fewestCosts = 10

func newCostSection(r *engine.Result) *costSection {
	type sample struct {
		label, class string
		costs        []float64
	}
	var samples []sample
	var all bounds
	for _, s := range []sample{{"Before", "second area", r.CostBefore}, {"After", "first area", r.CostAfter}} {
		s.costs = slices.DeleteFunc(slices.Clone(s.costs), func(x float64) bool { return !plottable(x) })
		if slices.Sort(s.costs); len(s.costs) >= fewestCosts {
			samples = append(samples, s)
			all.add(central(s.costs)...)
		}
	}
	if len(samples) == 0 {
		return nil
	}
	xLabel := "cost"
	if all.wantsLog() {
		xLabel = "cost, on a logarithmic scale"
	}
	c, x, y := newChart("Histograms, each scaled to its peak", xLabel,
		newAxis(all.low, all.high, all.wantsLog()).padded(), newAxis(0, 1.05, false))
	c.YTicks, c.Legend = nil, true
	section := &costSection{Chart: c}
	for _, s := range samples {
		mean, deviation := stat.MeanStdDev(s.costs, nil)
		if deviation < 1e-12*math.Abs(mean) {
			deviation = 0
		}
		quantile := func(p float64) string { return number(stat.Quantile(p, stat.Empirical, s.costs, nil), 3) }
		row := costRow{s.label, number(mean, 3), number(deviation, 2), quantile(0.05), quantile(0.5), quantile(0.95)}
		section.Rows = append(section.Rows, row)
		c.Paths = append(c.Paths, path{s.label, s.class, histogram(central(s.costs), x, y)})
		c.Summary += fmt.Sprintf("%s: 90%% of the costs lie from %s to %s. ", s.label, row.Low, row.High)
	}
	return section
}

// central drops the outer half percent at each end of a sorted sample, which would set the scale.
func central(sorted []float64) []float64 {
	cut := len(sorted) / 200
	return sorted[cut : len(sorted)-cut]
}

// histogram outlines a sorted sample in bins of its own, so that a narrow one keeps its shape.
func histogram(sorted []float64, x, y axis) string {
	const narrowestBin = 3
	left, right := x.at(sorted[0])-narrowestBin/2.0, x.at(sorted[len(sorted)-1])+narrowestBin/2.0
	// A resampled list repeats its values, and finer bins would only show that.
	distinct := len(slices.Compact(slices.Clone(sorted)))
	bins := make([]float64, max(1, int(min(2*math.Cbrt(float64(distinct)), (right-left)/narrowestBin))))
	width := (right - left) / float64(len(bins))
	for _, cost := range sorted {
		bins[min(int((x.at(cost)-left)/width), len(bins)-1)]++
	}
	var data strings.Builder
	fmt.Fprintf(&data, "M%g %g", tenths(left), y.at(0))
	for i, n := range bins {
		fmt.Fprintf(&data, "V%gH%g", y.at(n/slices.Max(bins)), tenths(left+float64(i+1)*width))
	}
	fmt.Fprintf(&data, "V%g", y.at(0))
	return data.String()
}
