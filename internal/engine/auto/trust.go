package auto

import "math"

// trustRegion limits steps to where a model has predicted well (Nocedal and
// Wright, Algorithm 4.1). Its zero value limits nothing. Its fields are a stored format.
type trustRegion struct{ Radius float64 }

// share is the part of a step of some length that lies within the region.
func (t trustRegion) share(length float64) float64 {
	if t.Radius == 0 || length <= t.Radius {
		return 1
	}
	return t.Radius / length
}

// update takes the ratio of the actual to the predicted gain of a step.
func (t *trustRegion) update(ratio, length float64) {
	switch {
	case ratio < 0.25 || math.IsNaN(ratio):
		// The minimum of the parabola that the step showed, within the book's safeguards.
		t.shrink(min(max(1/(2-min(ratio, 0)), 0.1), 0.5), length)
	case ratio > 0.75 && t.Radius > 0:
		t.Radius = math.Max(t.Radius, 4*length)
	}
}

// shrink sets the radius to a part of a step's length.
func (t *trustRegion) shrink(factor, length float64) {
	if math.IsNaN(factor) {
		factor = 0.1
	}
	t.Radius = factor * length
}

// accepts reports that a step gained enough of what was predicted to be kept.
func accepts(ratio float64) bool { return ratio > 0.01 }
