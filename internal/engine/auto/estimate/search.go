package estimate

import (
	"cmp"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/breaks"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/spec"
)

// search is the state of the search for kinks, jumps and edges of failure. Polynomials
// converge slowly across such a break, and quickly on either side. Its fields are a stored format.
type search struct {
	// Drawn and Error are the count of draws and the sampling error at the last review of progress.
	Drawn int
	Error float64
	// Pause is the count of draws until which a search that found nothing bars the next.
	Pause int
}

// line is the search along one coordinate.
type line struct {
	coordinate int
	breaks.Line
	// wanted are the nodes to evaluate next.
	wanted []float64
	// candidate is a break that must hold for other values of the other coordinates too.
	candidate *breaks.Break
	confirmed []float64
}

// Strains looks, each time the draws have grown by half, for a sampling error that
// falls slowly and a fit that strains. It is for a centre near the minimizer: far from it the
// gradient is another function of y, whose error shows no rate.
func (e *Estimator) Strains(sampling float64) bool {
	s, q, drawn := &e.Search, e.cost().Quality, e.Drawn()
	if drawn < tuning.SearchAfter || 2*drawn < 3*s.Drawn || e.Exact() {
		return false
	}
	// A jump leaves the rate at 1, a kink at 2 in the best case, and smooth costs go on to pass both.
	slow := sampling*math.Pow(float64(drawn), 2.5) > s.Error*math.Pow(float64(s.Drawn), 2.5) && s.Drawn > 0
	s.Drawn, s.Error = drawn, sampling
	strains := q.WorstShare > 0.5 || e.cost().surrogate.HighestDegree() >= tuning.RoughDegree
	return q.Worst != nil && drawn >= s.Pause && (slow && strains || e.Failures.Count > 0)
}

// FindBreaks searches the lines through the point that the fit explains worst, splits the
// law at what it finds, and fits again. noise is the relative error of a cost.
func (e *Estimator) FindBreaks(noise float64) {
	p, s := e.problem, e.cost()
	lines := e.roughestLines((noise + 10*reduced.Rounding) * math.Abs(s.surrogate.Mean().Cost))
	for open := slices.Clone(lines); len(open) > 0 && p.Left(p.Base) > e.Drawn()/4; {
		round := p.NewRound()
		for _, l := range open {
			answers := round.Add(p.Base, e.Centre, e.nodes(l, s.Quality.Worst[0])...)
			// Cutting an interval in more than eight gains little for each solve.
			round.Then(func() { l.learn(answers.Outcomes, min(max(p.Batch()/len(open), 1), 7)) })
		}
		if !round.Solve() {
			break
		}
		open = slices.DeleteFunc(open, func(l *line) bool { return len(l.wanted) == 0 })
	}
	e.Search.Pause = 3 * e.Drawn()
	for _, l := range lines {
		if len(l.confirmed) > 0 {
			e.setEdges(l.coordinate, slices.Sorted(slices.Values(slices.Concat(s.domain.Edges(l.coordinate), l.confirmed))))
			e.Search.Pause = 0
		}
	}
	if e.Search.Pause > 0 {
		return
	}
	for _, t := range e.terms {
		for _, s := range t.outputs {
			if s.here().Draws != nil {
				e.refit(t, s, e.sketch(s), s.surrogate.Mean())
			} else {
				s.surrogate, s.local = fit.Constant(s.domain, s.surrogate.Mean()), nil
			}
		}
		t.Unfitted, t.Fair = 0, 0
	}
}

// roughestLines are as many as a share of the run pays for.
func (e *Estimator) roughestLines(noise float64) (lines []*line) {
	s := e.cost()
	roughness := s.surrogate.Roughness(s.Sketch)
	var order []int
	for j := range roughness {
		if !s.domain.Measured(j) && len(s.domain.Edges(j)) <= tuning.MaxElements {
			order = append(order, j)
		}
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(roughness[j], roughness[i]) })
	const lineCost = 18 // evaluations on a line that turns out smooth
	for _, j := range order[:min(len(order), 1+int(tuning.SearchShare*float64(e.Drawn()))/lineCost)] {
		edges := slices.Clone(s.domain.Edges(j))
		if math.IsInf(edges[len(edges)-1]-edges[0], 0) {
			edges[0], edges[len(edges)-1] = s.domain.Quantile(j, LightestTail), s.domain.Quantile(j, 1-LightestTail)
		}
		l := &line{coordinate: j, Line: breaks.Line{Edges: edges, Noise: noise}}
		l.wanted = l.Start()
		for _, point := range s.Quality.Worst {
			l.wanted = append(l.wanted, point[j])
		}
		lines = append(lines, l)
	}
	return lines
}

// nodes are the points that a line wants next. For a candidate, the line moves a hundredth of the
// way to the medians, which shifts a break that is not across one coordinate alone out of its window.
func (e *Estimator) nodes(l *line, through []float64) (points [][]float64) {
	through = slices.Clone(through)
	for j, t := range through {
		if domain := e.cost().domain; l.candidate != nil && !domain.Measured(j) {
			through[j] += (domain.Quantile(j, 0.5) - t) / 100
		}
	}
	for _, node := range l.wanted {
		through[l.coordinate] = node
		points = append(points, slices.Clone(through))
	}
	return points
}

func (l *line) learn(outcomes []spec.Outcome, width int) {
	values := make([]float64, len(outcomes))
	for i, o := range outcomes {
		if values[i] = o.Value; o.Failure != nil {
			values[i] = math.NaN()
		}
	}
	switch {
	case l.candidate == nil:
		l.Add(l.wanted, values)
	case l.candidate.Holds(values):
		l.confirmed = append(l.confirmed, l.candidate.At)
	}
	l.wanted, l.candidate = nil, nil
	if len(l.Edges) <= tuning.MaxElements {
		l.wanted, l.candidate = l.Next(width)
	}
	if l.candidate != nil {
		l.wanted = l.candidate.Nodes
	}
}
