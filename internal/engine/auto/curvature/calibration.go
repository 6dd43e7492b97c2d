package curvature

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
)

// A survey may be of the Hessian H₁ at one y, the pilot, which is cheaper to measure than
// that of a rule. It is then scaled to
//
//	Penalty I + Factor (H₁ − Penalty I),
//
// since y changes how strongly the state responds but not the penalty on the control, and a
// further block makes the model exact for the rule along a few directions.

// Calibrations is the number of directions in which the model is the present rule's.
func (m *Model) Calibrations() int {
	if m.Survey == len(m.Blocks)-1 {
		return 0
	}
	return len(m.last().Directions)
}

// ChangeRule keeps the calibrations so far only as a start for those on another rule.
func (m *Model) ChangeRule() {
	m.DropCorrections()
	if m.Survey == len(m.Blocks)-1 || m.Calibrations() > 0 {
		m.Blocks = append(m.Blocks, &block{})
	}
}

// Vouches reports that the rule has been measured along a direction nearly as flat as x.
// What the Mismatch says of stiff directions need not hold of the others.
func (m *Model) Vouches(x []float64) bool {
	const flatter = 10
	return m.Calibrations() > 0 && slices.Min(m.last().values) < flatter*span.Dot(x, m.ApplyMean(x))/span.Dot(x, x)
}

// Stiffening is the most by which the Factor may have overstated a curvature: where
// no penalty is declared, the flattest directions may have none but a penalty's.
func (m *Model) Stiffening() float64 {
	if m.Declared {
		return 1
	}
	return max(m.Factor, 1)
}

// Uncalibrated returns the part of x that has been surveyed, but not measured on the rule.
// It is conjugate to the calibrated directions.
func (m *Model) Uncalibrated(x []float64) []float64 {
	x = span.Sum(x, -1, m.Unknown(x))
	for i := range m.Calibrations() {
		x = span.AddTo(x, -m.last().along(i, x), m.last().axes[i])
	}
	if m.Calibrations() > 0 && span.Norm(span.Orthogonal(x, m.last().axes)) < 1e-3*span.Norm(x) {
		// Only the images' errors are left.
		return nil
	}
	return x
}

// Calibrate takes the rule's image of a unit vector along a result of Uncalibrated, and the
// curvature that all y share, if that is declared. It returns how far off the model was there,
// in the energy norm. A rule's first image may differ by any factor, which is no fault of the
// pilot's shape.
func (m *Model) Calibrate(direction, image []float64, penalty float64, limits Limits) (surprise float64) {
	if !(span.Dot(direction, image) > 2*limits.Floor) {
		return math.Inf(1)
	}
	b := m.last()
	if m.Penalty == 0 {
		m.Declared = penalty > 0
		m.scaleTo([][]float64{direction}, [][]float64{image}, penalty)
	}
	own := m.ApplyMean(direction)
	if b.Directions == nil {
		own = span.Scaled(span.Dot(direction, image)/span.Dot(direction, own), own)
	}
	defect := span.Sum(image, -1, own)
	surprise = math.Sqrt(math.Abs(span.Dot(defect, m.solveMean(defect)) / span.Dot(direction, own)))

	rest := span.Orthogonal(direction, b.Directions)
	length := span.Norm(rest)
	if !(length > 1e-6) || !m.extend(len(m.Blocks)-1, [][]float64{span.Scaled(1/length, rest)}, [][]float64{span.Scaled(1/length, span.Sum(image, -1, b.imageOf(direction)))}, limits) {
		return math.Inf(1)
	}
	images := make([][]float64, len(b.axes))
	for i, axis := range b.axes {
		images[i] = b.imageOf(axis)
	}
	m.scaleTo(b.axes, images, penalty)
	// One direction that happens to agree says little of the next.
	miss := span.Norm(m.solveMean(defect))
	m.Mismatch = max(miss, (m.Mismatch+miss)/2)
	return surprise
}

// scaleTo sets the Factor to the geometric mean, over some directions, of the rule's curvature
// over the pilot's, both less the declared penalty. Where that is nearly all, the ratio tends to 1.
func (m *Model) scaleTo(directions, images [][]float64, declared float64) {
	survey, mean := m.survey(), 0.0
	for i, direction := range directions {
		rule, pilot := math.Abs(span.Dot(direction, images[i])), math.Abs(span.Dot(direction, survey.imageOf(direction)))
		mean += math.Log(max(rule-declared, rule/10)/max(pilot-declared, pilot/10)) / float64(len(directions))
	}
	lowest := (survey.signed[0] - (1-m.Factor)*m.Penalty) / m.Factor
	if m.Penalty = declared; declared == 0 {
		m.Penalty = tuning.PenaltyShare * lowest
	}
	m.Factor = math.Exp(mean)
	m.rebuild(m.Survey)
}
