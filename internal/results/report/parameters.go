package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sglscv/sglscv/internal/engine"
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
	section := &parameterSection{
		Ranked: len(r.FirstOrder) == len(parameters) && len(r.Total) == len(parameters) &&
			slices.ContainsFunc(r.Total, func(x float64) bool { return x > 0 }),
	}
	if r.VarianceRatio > 0 && r.VarianceRatio < 20 {
		section.Unexplained = percent(min(1, 1/r.VarianceRatio))
	}
	bar := func(share float64) float64 {
		if !spec.Finite(share) {
			return 0
		}
		return tenths(100 * max(0, min(share, 1)))
	}
	rows := make([]parameterRow, len(parameters))
	for i, p := range parameters {
		rows[i] = parameterRow{Name: cmp.Or(p.Name, fmt.Sprintf("y[%d]", i)), Law: law(p)}
		if row := &rows[i]; section.Ranked {
			row.FirstOrder, row.FirstBar = percent(r.FirstOrder[i]), bar(r.FirstOrder[i])
			row.Total, row.TotalBar, row.total = percent(r.Total[i]), bar(r.Total[i]), r.Total[i]
		}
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
	n := func(x float64) string { return number(x, 6) }
	switch p.Distribution {
	case spec.Uniform:
		return fmt.Sprintf("uniform on [%s, %s]", n(p.Min), n(p.Max))
	case spec.Normal:
		return fmt.Sprintf("normal, mean %s, stddev %s", n(p.Mean), n(p.StdDev))
	case spec.LogNormal:
		return fmt.Sprintf("lognormal, mu %s, sigma %s", n(p.Mu), n(p.Sigma))
	case spec.Beta:
		return fmt.Sprintf("beta(%s, %s) on [%s, %s]", n(p.Alpha), n(p.Beta), n(p.Min), n(p.Max))
	}
	return string(p.Distribution)
}
