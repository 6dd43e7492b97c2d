package report

import (
	"math"
)

// axis maps values to positions in a drawing.
type axis struct {
	// low and high are logarithms if log is set.
	low, high float64
	from, to  float64
	log       bool
}

type tick struct {
	At    float64
	Label string
}

// plottable leaves room for differences and margins.
func plottable(x float64) bool { return math.Abs(x) < 1e300 }

// newAxis spans low to high, and widens a range that rounding would blur.
func newAxis(low, high float64, log bool) axis {
	if log {
		low, high = math.Log10(low), math.Log10(high)
	}
	if high-low <= 1e-12*max(math.Abs(low), math.Abs(high), 1e-280) {
		margin := math.Abs(low) / 10
		if margin < 1e-280 || log {
			margin = 1
		}
		low, high = low-margin, high+margin
	}
	return axis{low: low, high: high, log: log}
}

// padded keeps the extreme values off the frame.
func (a axis) padded() axis {
	margin := (a.high - a.low) / 25
	a.low, a.high = a.low-margin, a.high+margin
	return a
}

func (a axis) placed(from, to float64) axis {
	a.from, a.to = from, to
	return a
}

// fraction is 0 at the low end and 1 at the high end.
func (a axis) fraction(x float64) float64 {
	if a.log {
		x = math.Log10(x)
	}
	return (x - a.low) / (a.high - a.low)
}

func (a axis) at(x float64) float64 { return tenths(a.from + a.fraction(x)*(a.to-a.from)) }

func tenths(x float64) float64 { return math.Round(10*x) / 10 }

// ticks returns round values, at most about one for each spacing of the drawing.
func (a axis) ticks(spacing float64) []tick {
	most := max(2, math.Floor(math.Abs(a.to-a.from)/spacing))
	var values []float64
	switch span := a.high - a.low; {
	case !a.log:
		values = multiples(a.low, a.high, roundStep(span/most))
	case span < 0.8:
		low, high := math.Pow(10, a.low), math.Pow(10, a.high)
		values = multiples(low, high, roundStep((high-low)/most))
	case span < 2.5:
		for _, power := range multiples(a.low-1, a.high, 1) {
			values = append(values, math.Pow(10, power), 2*math.Pow(10, power), 5*math.Pow(10, power))
		}
	default:
		for _, power := range multiples(a.low, a.high, math.Ceil(span/most)) {
			values = append(values, math.Pow(10, power))
		}
	}
	var ticks []tick
	for _, x := range values {
		if f := a.fraction(x); f > -1e-9 && f < 1+1e-9 {
			ticks = append(ticks, tick{a.at(x), number(x, 14)})
		}
	}
	return ticks
}

// roundStep is 1, 2 or 5 times a power of ten, and about as large as least.
func roundStep(least float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(least)))
	for _, multiple := range []float64{1, 2, 5} {
		if multiple*unit >= 0.9*least {
			return multiple * unit
		}
	}
	return 10 * unit
}

func multiples(low, high, step float64) []float64 {
	const most = 50
	var values []float64
	for k := math.Ceil(low/step - 1e-9); k <= high/step+1e-9 && len(values) < most; k++ {
		values = append(values, k*step)
	}
	return values
}
