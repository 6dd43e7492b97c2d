package compare

import (
	"math"
	"slices"
)

// Chart is one panel of curves, with a logarithmic vertical axis.
type Chart struct {
	Title, XLabel, YLabel string
	LogX                  bool
	// Floor, if positive, is the least value worth showing.
	Floor  float64
	Series []Series
}

// Series is a curve, with a band around it unless Low and High are nil.
type Series struct {
	Label           string
	X, Y, Low, High []float64
}

// Convergence charts each outcome's median error, in a band from its best seed to its worst.
func Convergence(title string, outcomes []Outcome, logX bool) Chart {
	chart := Chart{Title: title, XLabel: "Gradient evaluations", YLabel: "Relative error in the control", LogX: logX}
	// Little happens in the first few evaluations.
	const start = 10
	for _, o := range outcomes {
		end := slices.Max(o.sorted(func(r Run) float64 { return float64(r.Last().Evaluations) }))
		s := Series{Label: o.Label}
		const intervals = 400
		for i := range intervals + 1 {
			x := end * float64(i) / intervals
			if logX {
				x = start * math.Pow(max(end/start, 1), float64(i)/intervals)
			}
			x = math.Round(x)
			errors := o.sorted(func(r Run) float64 { return r.At(int(x)) })
			s.X, s.Y = append(s.X, x), append(s.Y, errors[len(errors)/2])
			s.Low, s.High = append(s.Low, errors[0]), append(s.High, errors[len(errors)-1])
		}
		chart.Series = append(chart.Series, s)
	}
	return chart
}

// span returns the whole decades that show the curves. Far above its start, a
// run that diverges would only squeeze the others.
func (c Chart) span() (bottom, top float64) {
	bottom, start := math.Inf(1), 0.0
	for _, s := range c.Series {
		bottom, top, start = min(bottom, slices.Min(s.Y)), max(top, slices.Max(s.Y)), max(start, s.Y[0])
	}
	if start > 0 {
		top = min(top, 100*start)
	}
	const rounding = 1e-17
	top = math.Pow(10, math.Ceil(math.Log10(max(top, rounding))-0.1))
	bottom = math.Pow(10, math.Floor(math.Log10(max(bottom, c.Floor, rounding))))
	return min(bottom, top/10), top * 1.3
}
