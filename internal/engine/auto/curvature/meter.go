package curvature

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
)

// mostRefusals shortenings by a factor of ten leave nothing but rounding.
const mostRefusals = 4

// Rule is a quadrature rule on a level, with its mean at the last control that it was
// solved for. Its fields are a stored format.
type Rule struct {
	fit.Rule
	Level int
	Mean  reduced.Mean
	// answers are those behind the Mean. They are not stored, so they must not outlast an iteration.
	answers *reduced.Answers
}

// TakeAnswers returns the rule's at some entries if a difference has just solved them, and forgets them.
func (r *Rule) TakeAnswers(entries []float64) (a *reduced.Answers) {
	if a, r.answers = r.answers, nil; a == nil || !slices.Equal(a.Entries, entries) {
		return nil
	}
	return a
}

// Meter takes finite differences of a rule's gradient. Its exported fields are a stored format.
type Meter struct {
	Noise Noise
	// Refused counts the rounds in a row in which the solver failed along a direction.
	Refused int
}

// Span says over what lengths differences may be taken at a control.
type Span struct {
	// Lowest and Highest are curvatures.
	Lowest, Highest float64
	// Least is a length to prefer to any shorter, and Most the longest over which the curvature holds.
	Least, Most float64
}

// Product is a finite difference along a unit direction.
type Product struct {
	// Image is the Hessian's, and Floor its error.
	Image []float64
	Floor float64
	// Length is the difference's. Defect is the cost's slope over it less the mean of the
	// gradient's at its ends, and DefectFloor what the cost's noise may make of that.
	Length, Defect, DefectFloor float64
}

// Refuses reports that the solver fails however short a difference is.
func (m *Meter) Refuses() bool { return m.Refused >= mostRefusals }

// length balances the solver's noise against the change of the curvature (Moré and
// Wild, 2012). It is long enough for the noise to be a small part of the lowest
// curvature's effect, if the curvature holds that far.
func (m *Meter) length(p *reduced.Problem, at reduced.Control, rule *Rule, s Span) float64 {
	length := smoothLength(p, at) * max(tuning.DifferenceLength, 3*math.Sqrt(m.Noise.Gradient))
	length = max(length, s.Least, tuning.NoiseMargin*m.Noise.Of(rule.Mean.GradientSize, s.Highest*at.Norm)/s.Lowest)
	// Each failure turns the difference round and shortens it.
	return min(length, s.Most) * math.Pow(-0.1, float64(m.Refused))
}

// smoothLength is a distance over which the curvature may be expected to hold.
// A hundredth of the control keeps differences clear of its own rounding.
func smoothLength(p *reduced.Problem, at reduced.Control) float64 {
	size := p.Size(at.Norm)
	return min(max(p.Length, size/100), size)
}

// Measure takes one difference along each unit direction. It drops from the rule the points
// at which the solver fails at the control itself. It returns nil if it had to, or if the solver
// or the budget does not allow the differences.
func (m *Meter) Measure(p *reduced.Problem, at reduced.Control, rule *Rule, directions [][]float64, s Span) []Product {
	for !m.Refuses() {
		round, length := p.NewRound(), m.length(p, at, rule, s)
		read := m.Request(p, round, at, rule, directions, s)
		m.requestNoise(p, round, at, rule)
		points := len(rule.Points)
		if !round.Solve() {
			return nil
		}
		products := read()
		switch {
		case len(rule.Points) < points:
			return nil
		case products == nil:
			m.Refused++
		case m.length(p, at, rule, s)/length < tuning.NoiseMargin/10:
			// Otherwise the noise that this round found is over a tenth of the differences.
			m.Refused = 0
			return products
		}
	}
	return nil
}

// Request adds differences to a round, and returns their reader, which gives nil if the solver failed.
func (m *Meter) Request(p *reduced.Problem, round *reduced.Round, at reduced.Control, rule *Rule, directions [][]float64, s Span) func() []Product {
	origin, _ := p.On(rule.Level, at)
	space, length, weights := p.Levels[rule.Level].Space, m.length(p, at, rule, s), rule.Weights
	var here *reduced.Answers
	if !slices.Equal(rule.Mean.Entries, origin) {
		here = round.AddEntries(rule.Level, origin, rule.Points...)
	}
	wholes := p.Basis.Expand(rule.Level, directions...)
	lengths, far, near := make([]float64, len(wholes)), make([]*reduced.Answers, len(wholes)), make([]*reduced.Answers, len(wholes))
	for i, direction := range wholes {
		ahead, behind, h := lay(space, origin, direction, length)
		lengths[i], far[i] = h, round.AddEntries(rule.Level, ahead, rule.Points...)
		if behind != nil {
			near[i] = round.AddEntries(rule.Level, behind, rule.Points...)
		}
	}
	return func() (products []Product) {
		if here != nil && here.Failed() {
			rule.DropFailed(here)
			return nil
		}
		if here != nil {
			rule.Mean, rule.answers = here.Mean(weights), here
		}
		images := make([][]float64, len(wholes))
		for i, h := range lengths {
			if far[i].Failed() || near[i] != nil && near[i].Failed() {
				return nil
			}
			to, from := far[i].Mean(weights), rule.Mean
			if near[i] != nil {
				from = near[i].Mean(weights)
			}
			step := span.Sum(to.Entries, -1, from.Entries)
			products = append(products, Product{
				Length: h, Floor: m.Noise.Of(rule.Mean.GradientSize, s.Highest*at.Norm) / math.Abs(h),
				Defect:      (to.Cost - from.Cost - (space.Dot(to.Gradient, step)+space.Dot(from.Gradient, step))/2) / h,
				DefectFloor: (m.Noise.Cost + 10*reduced.Rounding) * (from.CostSize + from.GradientSize*at.Norm) / math.Abs(h),
			})
			images[i] = span.Scaled(1/h, floats.SubTo(to.Gradient, to.Gradient, from.Gradient))
		}
		// Later directions may be as flat as the penalty alone.
		lowest := min(s.Lowest, cmp.Or(tuning.PenaltyReach*p.Penalty(), s.Lowest))
		for i, image := range p.Basis.Add(rule.Level, images, slices.Repeat([]float64{tuning.ImageShare * lowest}, len(images))) {
			products[i].Image = span.AddTo(image, p.Penalty(), p.Basis.Detail(rule.Level, directions[i]))
		}
		return products
	}
}

// DropFailed keeps the points at which some answers were solved.
func (r *Rule) DropFailed(a *reduced.Answers) {
	var kept fit.Rule
	for i, o := range a.Outcomes {
		if o.Failure == nil {
			kept.Points, kept.Weights = append(kept.Points, r.Points[i]), append(kept.Weights, r.Weights[i])
		}
	}
	floats.Scale(1/floats.Sum(kept.Weights), kept.Weights)
	*r = Rule{Rule: kept, Level: r.Level}
}

// lay returns two controls whose distance is a length times a direction. It keeps both within
// the bounds, since a solver may not be defined outside them. Entries with no room ahead move
// backwards at the near end, which is otherwise nil for the origin.
func lay(space *hilbert.Space, origin, direction []float64, length float64) (far, near []float64, _ float64) {
	lower, upper := space.Bounds()
	negligible := 1e-9 * floats.Norm(direction, math.Inf(1))
	for i := range lower {
		if room := (upper[i] - lower[i]) / (2 * math.Abs(direction[i])); room > 0 && room < math.Abs(length) {
			length = math.Copysign(room, length)
		}
	}
	far = span.Sum(origin, length, direction)
	for i := range lower {
		if far[i] >= lower[i] && far[i] <= upper[i] {
			continue
		}
		far[i] = origin[i]
		if math.Abs(direction[i]) > negligible {
			if near == nil {
				near = slices.Clone(origin)
			}
			near[i] = min(max(origin[i]-length*direction[i], lower[i]), upper[i])
		}
	}
	return far, near, length
}
