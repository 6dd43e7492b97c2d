package poly

import (
	"math"
	"slices"
	"sort"

	"github.com/sglscv/sglscv/internal/spec"
)

// spline is a rising cubic Hermite interpolant x(z), constant beyond its knots.
type spline struct{ z, x, slope []float64 }

// newSpline takes each slope from the polynomial through the five nearest knots,
// for an error of fourth order, and limits it to three times the neighbouring
// secants, which keeps the cubics monotone (Hyman 1983).
func newSpline(z, x []float64) *spline {
	const stencil = 5
	s := &spline{z, x, make([]float64, len(z))}
	for i := range z {
		from := max(0, min(i-stencil/2, len(z)-stencil))
		to := min(from+stencil, len(z))
		slope, limit := 0.0, math.Inf(1)
		for j := from; j < to; j++ {
			if j == i {
				continue
			}
			term := (x[j] - x[i]) / (z[j] - z[i])
			if j == i-1 || j == i+1 {
				limit = min(limit, 3*term)
			}
			for k := from; k < to; k++ {
				if k != i && k != j {
					term *= (z[i] - z[k]) / (z[j] - z[k])
				}
			}
			slope += term
		}
		s.slope[i] = clamp(slope, 0, limit)
	}
	return s
}

func (s *spline) kinks() []float64 { return s.z }

func (s *spline) at(z float64) float64 {
	switch i := sort.SearchFloat64s(s.z, z); i {
	case 0:
		return s.x[0]
	case len(s.z):
		return s.x[i-1]
	default:
		return s.piece(i-1, (z-s.z[i-1])/(s.z[i]-s.z[i-1]))
	}
}

// piece evaluates the cubic after knot i at a fraction f of its width.
func (s *spline) piece(i int, f float64) float64 {
	width, rise := s.z[i+1]-s.z[i], s.x[i+1]-s.x[i]
	bend := (1-f)*(width*s.slope[i]-rise) - f*(width*s.slope[i+1]-rise)
	return clamp(s.x[i]+f*(rise+(1-f)*bend), s.x[i], s.x[i+1])
}

func (s *spline) score(x float64) float64 {
	i := sort.SearchFloat64s(s.x, x)
	if i == 0 || i == len(s.x) {
		return s.z[min(i, len(s.z)-1)]
	}
	f := 0.5
	for step := 0.25; step > 0x1p-54; step /= 2 {
		f += math.Copysign(step, x-s.piece(i-1, f))
	}
	return s.z[i-1] + f*(s.z[i]-s.z[i-1])
}

// quantileTable is the shape of spec.Quantiles. The probabilities 0 and 1 have no
// score, so the first and the last piece are linear in the probability.
type quantileTable struct {
	*spline
	low, high float64
}

func newQuantileTable(q *spec.Quantiles) quantileTable {
	last := len(q.Values) - 1
	var z, x []float64
	for i, p := range q.Probabilities[1:last] {
		// Probabilities that differ in their last bits may share a score.
		if score := scoreOf(p, 1-p); len(z) == 0 || score > z[len(z)-1] {
			z, x = append(z, score), append(x, q.Values[i+1])
		}
	}
	if len(z) == 0 {
		z, x = []float64{0}, []float64{(q.Values[0] + q.Values[last]) / 2}
	}
	return quantileTable{newSpline(slices.Clip(z), x), q.Values[0], q.Values[last]}
}

func (s quantileTable) at(z float64) float64 {
	switch last := len(s.z) - 1; {
	case z < s.z[0]:
		return s.low + (s.x[0]-s.low)*normalCDF(z)/normalCDF(s.z[0])
	case z > s.z[last]:
		return s.high - (s.high-s.x[last])*normalCDF(-z)/normalCDF(-s.z[last])
	}
	return s.spline.at(z)
}

func (s quantileTable) score(x float64) float64 {
	switch last := len(s.z) - 1; {
	case x <= s.low:
		return math.Inf(-1)
	case x >= s.high:
		return math.Inf(1)
	case x < s.x[0]:
		below := normalCDF(s.z[0]) * (x - s.low) / (s.x[0] - s.low)
		return scoreOf(below, 1-below)
	case x > s.x[last]:
		above := normalCDF(-s.z[last]) * (s.high - x) / (s.high - s.x[last])
		return scoreOf(1-above, above)
	}
	return s.spline.score(x)
}
