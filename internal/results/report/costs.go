package report

import (
	"fmt"
	"math"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/numeric/risk"
	"github.com/sglscv/sglscv/internal/results/analysis"
	"github.com/sglscv/sglscv/internal/results/chart"
	"github.com/sglscv/sglscv/internal/results/evaluate"
	"github.com/sglscv/sglscv/internal/results/format"
)

type costSection struct {
	Caption           string
	Histogram, Checks *chart.Drawing
	Figures           grid
}

// fewestCosts is the smallest sample that says anything about a distribution.
const fewestCosts = 10

// newCostSection draws from a fit where there is a good one, and else from solves.
func newCostSection(r *engine.Result, a *analysis.Analysis) *costSection {
	d, tail := &r.Description, analysis.Tail(analysis.Risk(r.Settings))
	s := &costSection{Caption: "How the cost varies with the uncertain inputs. "}
	var final, other sample
	if t := a.Comparison; t != nil {
		fitted := func(design evaluate.Design, ink int) sample {
			return newSample(design.Name, ink, d, design.Control, design.Draws(drawnCosts), checksOf(design.Distribution))
		}
		final, other = fitted(t.Designs[1], 0), fitted(t.Designs[0], 1)
	} else {
		final, other = newSample("This design", 0, d, r.Control, r.CostAfter, r.CostChecks), newSample("At the start", 1, d, nil, r.CostBefore, nil)
	}
	if len(final.costs) < fewestCosts {
		return nil
	}
	s.Caption += costOrigin(r, a, len(final.checks))
	samples := []sample{final}
	if len(other.costs) >= fewestCosts {
		samples = []sample{other, final}
	}
	if len(samples) > 1 && a.Comparison == nil {
		s.Caption += fmt.Sprintf(" The costs at the start are those of %s there, so they are rough.", format.Plural(len(other.costs), "solve"))
	}
	s.Histogram, s.Checks = histograms(tail.Level, samples...), checkChart(final)
	if a.Comparison != nil {
		return s // its table has these figures with their errors
	}
	s.Figures = grid{{""}, {"Mean"}, {"Standard deviation"}, {"Median"}, {fmt.Sprintf("%.6g%% quantile", 100*tail.Level)}, {tail.Title()}}
	for _, one := range samples {
		m := tail.Of(one.costs, nil)
		deviation := math.Sqrt(m.Variance)
		if deviation < 1e-12*math.Abs(m.Mean) {
			deviation = 0
		}
		for i, cell := range []string{
			one.label, format.Number(m.Mean, 3), format.Number(deviation, 2),
			format.Number(risk.Quantile(0.5, one.costs, nil), 3), format.Number(m.Threshold, 3), format.Number(m.Value, 3),
		} {
			s.Figures[i] = append(s.Figures[i], cell)
		}
	}
	return s
}

// costOrigin says what the design's costs are drawn from.
func costOrigin(r *engine.Result, a *analysis.Analysis, checks int) string {
	fitted := r.CostFitted
	if a.Comparison != nil {
		design := a.Comparison.Designs[1]
		if fitted = design.Fitted(); design.Exact {
			return "Each of their values was solved."
		} else if !fitted {
			return fmt.Sprintf("It is drawn from %s, so it is rough; optimizer evaluate makes more. A polynomial fit, which is not used here, misses %s of their variance.",
				format.Plural(design.Solves, "solve"), format.Percent(min(design.Unexplained(), 1)))
		}
	}
	switch {
	case checks > 0:
		return fmt.Sprintf("It is drawn from a polynomial fit, which is checked against %s.", format.Plural(checks, "solve"))
	case fitted:
		return "It is drawn from the run's fit on cheaper levels; optimizer evaluate gives it accurately."
	}
	return "It is drawn from the run's own last solves, so it is rough; optimizer evaluate gives it accurately."
}

type gainSection struct {
	Verdict string
	Figures grid
	Notes   []string
}

func newGainSection(r *engine.Result, a *analysis.Analysis) *gainSection {
	t := a.Comparison
	switch {
	case a.Uncompared != "":
		return &gainSection{Verdict: "This was not measured, since " + a.Uncompared + ". optimizer evaluate --nominal measures it."}
	case t == nil:
		return nil
	}
	s := &gainSection{Figures: t.Cells(), Notes: append([]string{t.Basis()}, t.Notes...)}
	s.Figures[0][3] = "Difference"
	gain, share := a.Gain(r.Settings)
	s.Verdict = "The design that is best for the mean y, as if nothing were uncertain, "
	switch spread := 2 * gain.StandardError(); {
	case math.IsNaN(gain.Value):
		s.Verdict += "cannot be compared with this one by the objective."
	case gain.Value > spread && share > 0 && share < 1:
		s.Verdict += fmt.Sprintf("does worse: this one lowers the objective by %s, which is %s.", gain, format.Percent(share))
	case gain.Value > spread:
		s.Verdict += fmt.Sprintf("does worse: this one lowers the objective by %s.", gain)
	case gain.Value < -spread:
		s.Verdict += "did better on these draws, so the run may not have converged far enough to beat it."
	default:
		s.Verdict += "does as well as this one, as far as these solves can tell."
	}
	return s
}
