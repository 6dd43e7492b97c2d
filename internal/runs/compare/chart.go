package compare

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/results/chart"
)

// Convergence charts each outcome's median error, in a band from its best seed to its worst.
func Convergence(title string, outcomes []Outcome, logX bool) chart.Chart {
	c := chart.Chart{
		Title: title,
		X:     chart.Scale{Label: "Gradient evaluations", Log: logX, Whole: true},
		Y:     chart.Scale{Label: "Relative error in the control", Log: true},
	}
	// Little happens in the first few evaluations.
	const start = 10
	for k, o := range outcomes {
		end := slices.Max(o.sorted(func(r Run) float64 { return float64(r.Last().Evaluations) }))
		s := chart.Series{Label: o.Label, Style: chart.Line(k)}
		const intervals = 400
		for i := range intervals + 1 {
			x := end * float64(i) / intervals
			if logX {
				x = start * math.Pow(max(end/start, 1), float64(i)/intervals)
			}
			x = math.Round(x)
			errors := o.sorted(func(r Run) float64 { return r.At(int(x)) })
			s.Points = append(s.Points, chart.Point{x, min(errors[len(errors)/2], 1e100)})
			s.Low, s.High = append(s.Low, errors[0]), append(s.High, min(errors[len(errors)-1], 1e100))
		}
		c.Series = append(c.Series, s)
	}
	c.Y.Limits = decades(c.Series)
	return c
}

// Above cuts off the errors below floor, which are not worth showing.
func Above(floor float64, c chart.Chart) chart.Chart {
	limits := &c.Y.Limits
	limits.Low = min(max(limits.Low, math.Pow(10, math.Floor(math.Log10(floor)))), limits.High/13)
	return c
}

// decades returns the whole decades that show the curves. Far above its start, a
// run that diverges would only squeeze the others.
func decades(series []chart.Series) chart.Range {
	var errors chart.Range
	start := 0.0
	for _, s := range series {
		start = max(start, s.Points[0][1])
		for _, p := range s.Points {
			errors.Add(p[1])
		}
	}
	if start > 0 {
		errors.High = min(errors.High, 100*start)
	}
	const rounding = 1e-17
	top := math.Pow(10, math.Ceil(math.Log10(max(errors.High, rounding))-0.1))
	bottom := math.Pow(10, math.Floor(math.Log10(max(errors.Low, rounding))))
	return chart.RangeOf(min(bottom, top/10), top*1.3)
}
