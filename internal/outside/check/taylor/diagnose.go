package taylor

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/spec"
)

// Verdict is what the measurements say of the gradient.
type Verdict int

// The verdicts. From WrongSign on they are failures.
const (
	// Right: cost and gradient agree.
	Right Verdict = iota
	// Noisy: they agree as far as noise or roughness in the cost lets one see.
	Noisy
	// Inexact: they differ by under a percent, whatever the step.
	Inexact
	// Inconclusive: the cost is too noisy or rough to tell.
	Inconclusive
	// WrongSign: the negative of the gradient is right.
	WrongSign
	// WrongScale: Factor times the gradient is right.
	WrongScale
	// ScaleVariesWithY: a multiple is right, but not the same one for each y.
	ScaleVariesWithY
	// MassNotApplied: Factor times the answer is the partial derivatives,
	// though the description promises them multiplied by M⁻¹.
	MassNotApplied
	// MassAppliedTwice: the reverse, so that the optimizer would apply M⁻¹ again.
	MassAppliedTwice
	// MassNotDeclared: the description has no mass matrix, and the answer acts
	// like a gradient in some inner product that weighs entries by about Factor.
	MassNotDeclared
	// ConstantCost: the cost never changes, though the gradient is not zero.
	ConstantCost
	// Wrong: none of the above explains the mismatch.
	Wrong
)

// Direction is the way in which the control was moved.
type Direction string

// The directions.
const (
	AlongGradient Direction = "gradient"
	AtRandom      Direction = "random"
)

// Result is a verdict with its evidence.
type Result struct {
	Verdict Verdict
	// Factor is explained with the verdicts that have one.
	Factor float64
	// Mismatch is the worst among the rows.
	Mismatch float64
	// Curvature is the worst mismatch in curvature that no step removes, or 0.
	Curvature float64
	Rows      []Row
}

// Row is the most telling segment along one direction.
type Row struct {
	// Sample indexes the ys.
	Sample    int
	Direction Direction
	// Change is that of the cost, and Predicted is what the gradient makes of it.
	Change, Predicted, Mismatch float64
}

func (t *Test) diagnose(lines []line) Result {
	var (
		result             Result
		slopes, curvatures []float64
		constant           = true
	)
	for _, l := range lines {
		levels := t.compare(l.segments, t.declared())
		outcome, c := judge(levels, exact)
		mismatch := math.Abs(c.mismatch)
		result.Rows = append(result.Rows, Row{l.sample, l.direction, c.change, c.predicted, mismatch})
		result.Mismatch = max(result.Mismatch, mismatch)
		if outcome == differs {
			slopes = append(slopes, mismatch)
		}
		if outcome, c := judge(t.compareCurvature(l.segments), exactCurvature); outcome == differs {
			curvatures = append(curvatures, math.Abs(c.mismatch))
		}
		constant = constant && levels[0].change == 0
	}
	confirmed := corroborated(slopes)
	result.Curvature = corroborated(curvatures)
	switch {
	case constant && result.Mismatch > exact:
		result.Verdict = ConstantCost
	case confirmed > gross:
		result.Verdict, result.Factor = t.explain(lines)
	case result.Curvature > gross:
		result.Verdict = Wrong
	case result.Mismatch > gross:
		result.Verdict = Inconclusive
	case confirmed > 0 || result.Curvature > 0:
		result.Verdict = Inexact
	case result.Mismatch > exact:
		result.Verdict = Noisy
	}
	return result
}

// corroborated returns the worst of the lines' lasting mismatches, unless it is
// alone: along one line, noise may stay the same three times by chance.
func corroborated(mismatches []float64) float64 {
	if len(mismatches) < 2 {
		return 0
	}
	return slices.Max(mismatches)
}

// explain tries the usual mistakes, those with nothing to fit first.
func (t *Test) explain(lines []line) (Verdict, float64) {
	partial, hasMass := t.description.PartialDerivatives, t.description.Mass != nil
	mixedUp := MassNotApplied
	if partial {
		mixedUp = MassAppliedTwice
	}
	factor, doubt := t.fitFactor(lines, partial)
	otherFactor, otherDoubt := t.fitFactor(lines, !partial)
	switch {
	case t.fits(lines, reading{partial, -1}, 0):
		return WrongSign, -1
	case hasMass && t.fits(lines, reading{!partial, 1}, 0):
		return mixedUp, 1
	case hasMass && t.fits(lines, reading{!partial, -1}, 0):
		return mixedUp, -1
	case t.fits(lines, reading{partial, factor}, doubt):
		return WrongScale, factor
	case hasMass && t.fits(lines, reading{!partial, otherFactor}, otherDoubt):
		return mixedUp, otherFactor
	}

	// A missing term leaves the slope along the gradient roughly right. A missing
	// inner product multiplies it by about the size of a cell, for every y.
	factor, _ = t.fitFactor(lines[:1], partial)
	scaled, weighted := len(lines[0].segments[0].span) > 1, !hasMass
	for pair := range slices.Chunk(lines, 2) {
		own, doubt := t.fitFactor(pair[:1], partial)
		scaled = scaled && t.fits(pair, reading{partial, own}, doubt)
		weighted = weighted && math.Abs(math.Log2(math.Abs(own))) > 1 && math.Abs(math.Log2(own/factor)) < 1
	}
	switch {
	case scaled:
		return ScaleVariesWithY, 0
	case weighted:
		return MassNotDeclared, factor
	}
	return Wrong, 0
}

// fitFactor returns the multiple of the gradient that the costs call for,
// from the two neighbouring levels that agree best on it, and their relative difference.
func (t *Test) fitFactor(lines []line, partial bool) (factor, doubt float64) {
	factor, doubt = 1, math.Inf(1)
	for _, l := range lines {
		levels := t.compare(l.segments, reading{partial, 1})
		ratio := func(j int) float64 { return levels[j].change / levels[j].predicted }
		for j := 1; j < len(levels); j++ {
			if gap := math.Abs(ratio(j)/ratio(j-1) - 1); gap < doubt {
				factor, doubt = ratio(j), gap
			}
		}
	}
	return factor, doubt
}

// fits reports whether a reading agrees with every line, as far as the noise
// along it and the doubt about the reading's factor let one see.
func (t *Test) fits(lines []line, r reading, doubt float64) bool {
	if r.factor == 0 || !spec.Finite(r.factor) {
		return false
	}
	for _, l := range lines {
		outcome, c := judge(t.compare(l.segments, r), exact)
		limit := gross
		if outcome == differs {
			limit = min(gross, max(10*exact, 10*doubt))
		}
		if outcome != agrees && math.Abs(c.mismatch) > limit {
			return false
		}
	}
	return true
}
