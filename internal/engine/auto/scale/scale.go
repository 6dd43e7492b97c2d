// Package scale finds the units of a control's entries, where nothing says how they compare.
package scale

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/spec"
)

const (
	// probeShare of the sizes is long enough to stand out from a noise of 1%.
	probeShare = 0.1
	// Points is the number of y to probe at. So many products show a row's length to within a factor of about two.
	Points = 3
	// A round changes a size by at most jump, so mostRounds span 30 decades
	// with some to spare for settling.
	jump, mostRounds = 1e3, 14
)

// OfBounds returns the scales that the widths of the bounds suggest, which are nil if they are
// alike. It reports false unless all are finite.
func OfBounds(d spec.Description) ([]float64, bool) {
	if d.Lower == nil || d.Upper == nil {
		return nil, false
	}
	widths := floats.SubTo(make([]float64, d.Size), d.Upper, d.Lower)
	widest := slices.Max(widths)
	for i, width := range widths {
		widths[i] = cmp.Or(width, widest)
	}
	if !(widest > 0) || math.IsInf(widest, 0) {
		return nil, false
	}
	return group(widths, tuning.UnitSpread), true
}

// Find probes at some points how far each entry must move to change the gradient by its own size. It
// returns the scales, which are the problem's unless the entries' sizes in those differ by over a factor
// spread, and the length of such a move in them, or 0.
//
// With sizes D it equilibrates the bordered matrix [D H D, D ∇g] by Ruiz's iteration, with the rows'
// lengths taken from products with random signs (Bradley and Murray, 2011).
func Find(p *reduced.Problem, at reduced.Control, points [][]float64, spread float64) ([]float64, float64) {
	round := p.NewRound()
	answers := round.Add(p.Base, at, points...)
	if !round.Solve() {
		return p.Scales, 0
	}
	s := search{problem: p, limit: spread}
	for k, o := range answers.Outcomes {
		if o.Failure == nil {
			s.points, s.gradients, s.cost = append(s.points, points[k]), append(s.gradients, o.Gradient), math.Abs(o.Value)
		}
	}
	if s.points == nil {
		return p.Scales, 0
	}
	s.guess(at.Entries)
	for s.rounds < mostRounds && !s.probe(at.Entries) {
	}
	// No entry is given a scale below its own value, with which it would dwarf the others.
	for i, x := range at.Entries {
		s.sizes[i] = max(s.sizes[i], math.Abs(x))
	}
	scales, sizes := p.Scales, p.Unscaled(s.sizes)
	if s.mixed {
		scales = group(sizes, tuning.UnitSpread*tuning.UnitSpread/2)
	}
	for i, scale := range scales {
		sizes[i] /= scale
	}
	return scales, p.Space().Norm(sizes)
}

type search struct {
	problem *reduced.Problem
	// points are values of y at which the solver works, and gradients the control's there.
	points, gradients [][]float64
	cost              float64
	sizes             []float64
	rounds            int
	// mixed says that the sizes were found to differ by over limit.
	mixed bool
	limit float64
}

// guess starts from the smallest size that the control or the cost suggests.
func (s *search) guess(control []float64) {
	size := math.Inf(1)
	for _, x := range append(slices.Clone(control), s.cost/floats.Norm(s.gradients[0], math.Inf(1))) {
		if math.Abs(x) > 0 {
			size = min(size, math.Abs(x))
		}
	}
	if math.IsInf(size, 0) {
		size = 1
	}
	s.sizes = slices.Repeat([]float64{size}, len(control))
}

// probe moves the control by a part of the sizes, updates them, and reports that they are final.
func (s *search) probe(control []float64) bool {
	p := s.problem
	round, rng := p.NewRound(), p.Random(reduced.ScaleStream)
	var probes []*reduced.Answers
	for _, point := range s.points {
		step := span.Signs(rng, len(control), probeShare)
		floats.Mul(step, s.sizes)
		probes = append(probes, round.AddEntries(p.Base, reduced.Reflect(p.Space(), control, step), point))
	}
	if s.rounds++; !round.Solve() {
		return true
	}
	if slices.ContainsFunc(probes, (*reduced.Answers).Failed) {
		floats.Scale(1/math.Sqrt(jump), s.sizes)
		return false
	}
	slopes, rows := make([]float64, len(s.sizes)), make([]float64, len(s.sizes))
	lower, upper := p.Space().Bounds()
	for i, size := range s.sizes {
		for k := 0; k < len(probes) && (lower == nil || lower[i] < upper[i]); k++ {
			slopes[i] = max(slopes[i], size*math.Abs(s.gradients[k][i]))
			rows[i] = max(rows[i], size*math.Abs(probes[k].Outcomes[0].Gradient[i]-s.gradients[k][i])/probeShare)
		}
	}
	return s.equilibrate(slopes, rows)
}

// equilibrate updates the sizes from the scaled slopes and the lengths of the rows, and reports that they are balanced.
func (s *search) equilibrate(slopes, rows []float64) (balanced bool) {
	slope, row := floats.Max(slopes), floats.Max(rows)
	// This makes the change as large as the gradient.
	common := 1.0
	if gradient := cmp.Or(slope, math.Sqrt(s.cost*row)); row > 0 && gradient > 0 {
		common = min(max(gradient/row, 1/jump), jump)
	} else if row == 0 && s.rounds <= 3 {
		common = jump
	}
	// Rows grow with the square of a size. An entry that shows no curvature grows until
	// it would change the cost by the cost's own size, and one that does not act stays.
	factors := slices.Repeat([]float64{1}, len(s.sizes))
	for i := range factors {
		if rows[i] > 0 || slopes[i] > 0 {
			factors[i] = jump
		}
		if rows[i] > 0 {
			factors[i] = min(factors[i], math.Sqrt(row/rows[i]))
		}
		if slopes[i] > 0 {
			factors[i] = min(factors[i], max(slope, s.cost)/slopes[i])
		}
	}
	limit, uneven := s.limit, floats.Max(factors) > s.limit
	if uneven {
		s.mixed, s.limit = true, math.Sqrt(tuning.UnitSpread)
	}
	lower, upper := s.problem.Space().Bounds()
	balanced = true
	for i, size := range s.sizes {
		factor := common
		if s.mixed {
			factor *= factors[i]
		}
		if lower != nil && upper[i] > lower[i] {
			factor = min(factor, (upper[i]-lower[i])/size)
		}
		s.sizes[i] *= factor
		balanced = balanced && math.Abs(math.Log(factor)) <= math.Log(tuning.UnitSpread) && !(uneven && factor > limit*common)
	}
	return balanced
}

// group gives sizes within a factor widest their common median, since the chance differences
// between them would only spread the Hessian's spectrum. It returns nil if all are alike.
func group(sizes []float64, widest float64) []float64 {
	order := make([]int, len(sizes))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(sizes[i], sizes[j]) })
	if sizes[order[len(order)-1]] < widest*sizes[order[0]] {
		return nil
	}
	scales := make([]float64, len(sizes))
	for len(order) > 0 {
		count := 1
		for count < len(order) && sizes[order[count]] < min(widest*sizes[order[0]], tuning.UnitSpread*sizes[order[count-1]]) {
			count++
		}
		for _, i := range order[:count] {
			scales[i] = reduced.PowerOfTwo(sizes[order[count/2]])
		}
		order = order[count:]
	}
	return scales
}
