package taylor

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// A relative mismatch up to exact passes, and one above gross fails.
	exact = 1e-5
	gross = 1e-2
	// The remainder of a second difference is of lower order.
	exactCurvature = 2e-3
)

// reading is a guess at what an oracle's answers mean.
type reading struct {
	partial bool
	factor  float64
}

func (t *Test) declared() reading { return reading{t.description.PartialDerivatives, 1} }

// weights turn an answer into a change of the cost over a segment.
func (t *Test) weights(s segment, r reading) []float64 {
	weights := slices.Clone(s.span)
	if !r.partial {
		t.space.Apply(weights, s.span)
	}
	floats.Scale(r.factor, weights)
	return weights
}

// comparison is one segment under one reading.
type comparison struct {
	change, predicted float64
	// excess is change less predicted, divided by the step to the power that
	// makes it constant if the gradient is wrong.
	excess float64
	// Both are relative: mismatch is change less predicted, and bend is what the
	// end points add to the prediction, which vanishes on a short segment.
	mismatch, bend float64
}

func newComparison(change float64, weights, gradient []float64, bend, step float64) comparison {
	c := comparison{change: change, predicted: floats.Dot(weights, gradient)}
	c.excess = (c.change - c.predicted) / step
	// In a random direction the terms may cancel by chance; their norm does not.
	terms := floats.MulTo(make([]float64, len(weights)), weights, gradient)
	if size := max(math.Abs(c.change), math.Abs(c.predicted), floats.Norm(terms, 2)); size > 0 {
		c.mismatch, c.bend = (c.change-c.predicted)/size, bend/size
	}
	return c
}

func (t *Test) compare(segments []segment, r reading) []comparison {
	levels := make([]comparison, len(segments))
	for j, s := range segments {
		weights := t.weights(s, r)
		bend := floats.Dot(weights, s.mean) - floats.Dot(weights, s.center)
		levels[j] = newComparison(s.change, weights, s.mean, bend, s.step)
	}
	return levels
}

func (t *Test) compareCurvature(segments []segment) []comparison {
	levels := make([]comparison, len(segments))
	for j, s := range segments {
		levels[j] = newComparison(s.second, t.weights(s, t.declared()), s.turn, 0, s.step*s.step)
	}
	return levels
}

type outcome int

const (
	undecided outcome = iota
	agrees
	differs
)

// judge also returns the comparison that decides. A true mismatch stays as the
// step shrinks, whereas the remainder falls and noise grows.
func judge(levels []comparison, tolerance float64) (outcome, comparison) {
	best := slices.MinFunc(levels, func(a, b comparison) int { return cmp.Compare(math.Abs(a.mismatch), math.Abs(b.mismatch)) })
	if math.Abs(best.mismatch) <= tolerance {
		return agrees, best
	}
	for j := 2; j < len(levels); j++ {
		c := levels[j]
		near := func(other comparison) bool { return math.Abs(other.excess-c.excess) < 0.1*math.Abs(c.excess) }
		// Noise is less on a longer segment, and a cost with few digits stops changing on a short one.
		less := func(other comparison) bool { return math.Abs(other.excess) < 0.1*math.Abs(c.excess) }
		noise := c.change == 0 || slices.ContainsFunc(levels[:j], less)
		if !noise && near(levels[j-1]) && near(levels[j-2]) && math.Abs(c.bend) < math.Abs(c.mismatch)/3 {
			return differs, c
		}
	}
	return undecided, best
}

// settled reports whether shorter segments would tell nothing more.
func (t *Test) settled(segments []segment) bool {
	slope, _ := judge(t.compare(segments, t.declared()), exact)
	curvature, _ := judge(t.compareCurvature(segments), exactCurvature)
	return slope == differs || slope == agrees && (curvature != undecided || len(segments) >= 4)
}
