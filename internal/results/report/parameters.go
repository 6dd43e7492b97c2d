package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/results/format"
	"github.com/sglscv/sglscv/internal/spec"
)

// shownParameters are in view, and the rest are folded away.
const shownParameters = 10

type parameterSection struct {
	// Ranked says that there are Sobol indices.
	Ranked bool
	// Unexplained is the share of the variance outside the fit, if it is enough to matter.
	Unexplained string
	Shown, Rest []parameterRow
}

type parameterRow struct {
	Name, Law          string
	FirstOrder, Total  string
	FirstBar, TotalBar float64 // in percent
	total              float64
}

func newParameterSection(r *engine.Result) *parameterSection {
	parameters := r.Description.Parameters
	if len(parameters) == 0 {
		return nil
	}
	joint, err := poly.NewJoint(r.Description)
	section := &parameterSection{
		Ranked: err == nil && len(r.FirstOrder) == joint.Len() && len(r.Total) == joint.Len() &&
			slices.ContainsFunc(r.Total, func(x float64) bool { return x > 0 }),
	}
	if r.VarianceRatio > 0 && r.VarianceRatio < 20 {
		section.Unexplained = format.Percent(min(1, 1/r.VarianceRatio))
	}
	bar := func(share float64) float64 {
		if !spec.Finite(share) {
			return 0
		}
		return math.Round(1000*max(0, min(share, 1))) / 10
	}
	rows := make([]parameterRow, len(parameters))
	for i, p := range parameters {
		rows[i] = parameterRow{Name: cmp.Or(p.Name, fmt.Sprintf("y[%d]", i)), Law: law(p)}
		if section.Ranked {
			rows[i].FirstOrder, rows[i].Total = format.Percent(0), format.Percent(0)
		}
	}
	for _, i := range spec.Correlated(r.Description.Correlation).Parameters {
		rows[i].Law += ", correlated"
	}
	for c := 0; section.Ranked && c < joint.Len(); c++ {
		row := &rows[joint.Parameters()[c]]
		row.Name, row.FirstOrder, row.FirstBar = joint.Names()[c], format.Percent(r.FirstOrder[c]), bar(r.FirstOrder[c])
		row.Total, row.TotalBar, row.total = format.Percent(r.Total[c]), bar(r.Total[c]), r.Total[c]
	}
	slices.SortStableFunc(rows, func(a, b parameterRow) int { return cmp.Compare(b.total, a.total) })
	section.Shown = rows
	// Folding a row or two would save nothing.
	if len(rows) > shownParameters+2 {
		section.Shown, section.Rest = rows[:shownParameters], rows[shownParameters:]
	}
	return section
}

func law(p spec.Parameter) string {
	n := func(x float64) string { return format.Number(x, 6) }
	switch p.Distribution {
	case spec.Uniform:
		return fmt.Sprintf("uniform on [%s, %s]", n(p.Min), n(p.Max))
	case spec.Normal:
		return fmt.Sprintf("normal, mean %s, stddev %s", n(p.Mean), n(p.StdDev))
	case spec.TruncatedNormal, spec.TruncatedLogNormal:
		low, high := spec.Support(p)
		p.Distribution = spec.Distribution(strings.TrimPrefix(string(p.Distribution), "truncated-"))
		switch {
		case math.IsInf(high, 1):
			return fmt.Sprintf("%s, cut below %s", law(p), n(low))
		case math.IsInf(low, -1):
			return fmt.Sprintf("%s, cut above %s", law(p), n(high))
		}
		return fmt.Sprintf("%s, cut to [%s, %s]", law(p), n(low), n(high))
	case spec.Triangular:
		return fmt.Sprintf("triangular on [%s, %s], mode %s", n(p.Min), n(p.Max), n(p.Mode))
	case spec.Weibull:
		return fmt.Sprintf("Weibull, shape %s, scale %s", n(p.Shape), n(p.Scale))
	case spec.Gumbel:
		return fmt.Sprintf("Gumbel, location %s, scale %s", n(p.Location), n(p.Scale))
	case spec.Tabulated:
		return fmt.Sprintf("a table of %d quantiles", len(p.Quantiles.Values))
	case spec.Fixed:
		return "fixed at " + n(p.Value)
	case spec.LogNormal:
		if spec.ByMoments(p) {
			return fmt.Sprintf("lognormal, mean %s, stddev %s", n(p.Mean), n(p.StdDev))
		}
		return fmt.Sprintf("lognormal, mu %s, sigma %s", n(p.Mu), n(p.Sigma))
	case spec.Beta:
		return fmt.Sprintf("beta(%s, %s) on [%s, %s]", n(p.Alpha), n(p.Beta), n(p.Min), n(p.Max))
	}
	return string(p.Distribution)
}
