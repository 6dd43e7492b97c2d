package reduced

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/spec"
)

// Round gathers solves that may all run at once. Whoever adds some gets their Answers,
// which Solve fills in.
type Round struct {
	// Meanwhile, unless nil, runs beside the solves.
	Meanwhile func()
	// Ahead, unless nil, is a control that is likely to be the next centre.
	Ahead *Control

	problem  *Problem
	requests []method.Request
	answers  []*Answers
	then     []func()
	work     float64
	count    int
}

// Answers are those of one level at one control.
type Answers struct {
	Level int
	// Entries are the control that the level was given.
	Entries []float64
	// Outcomes have lifted costs, and gradients on the level. Offset lifts those too.
	Outcomes []spec.Outcome
	Offset   []float64

	space *hilbert.Space
	// detail is what the level cannot represent of the control, and clipped what its bounds cut off.
	detail, clipped []float64
}

// NewRound returns an empty one.
func (p *Problem) NewRound() *Round { return &Round{problem: p} }

// On returns the entries that a level is given for a control, and what its bounds cut off, if anything.
func (p *Problem) On(level int, c Control) (entries, clipped []float64) {
	if p.Levels[level].Space.Size() == len(c.Entries) {
		return c.Entries, nil
	}
	projected := p.Basis.Expand(level, c.Coordinates)[0]
	if entries = p.Levels[level].Clipped(projected); !slices.Equal(entries, projected) {
		clipped = span.Sum(projected, -1, entries)
	}
	return entries, clipped
}

// Add asks a level for the lifted cost of a control at some standardized points.
func (r *Round) Add(level int, c Control, points ...[]float64) *Answers {
	entries, clipped := r.problem.On(level, c)
	a := r.AddEntries(level, entries, points...)
	a.detail, a.clipped = r.problem.Basis.Detail(level, c.Coordinates), clipped
	return a
}

// AddEntries asks a level for its own cost at entries of its own.
func (r *Round) AddEntries(level int, entries []float64, points ...[]float64) *Answers {
	p := r.problem
	request := method.Request{Level: p.Levels[level].Index, U: p.Unscaled(entries)}
	for _, point := range points {
		request.Ys = append(request.Ys, p.Joint.ToY(point))
	}
	a := &Answers{Level: level, Entries: entries, space: p.Levels[level].Space}
	r.requests, r.answers = append(r.requests, request), append(r.answers, a)
	r.work, r.count = r.work+p.Levels[level].Cost*float64(len(points)), r.count+len(points)
	return a
}

// AddDraws is Add for a weighted sample of the law, from which the driver may show the law of the cost.
func (r *Round) AddDraws(level int, c Control, draws []fit.Draw) *Answers {
	a := r.Add(level, c, fit.Points(draws)...)
	for i := 0; i < len(draws) && r.problem.Base == 0; i++ {
		request := &r.requests[len(r.requests)-1]
		request.Weights = append(request.Weights, draws[i].Weight)
	}
	return a
}

// Then has a function called once the answers are there.
func (r *Round) Then(learn func()) { r.then = append(r.then, learn) }

// Fills reports that short rounds may be made up to the batch: enough of the budget is left for those that lead to an answer.
func (p *Problem) Fills() bool { return p.Left(p.Base) > 4*p.Batch() }

// Solve reports false, and solves nothing, if the round is empty or over the budget.
func (r *Round) Solve() bool {
	p := r.problem
	if r.count == 0 || r.work > float64(p.Limits().Remaining) {
		return false
	}
	if idle := p.Batch() - r.count; idle > 0 && p.Spare != nil && p.Fills() {
		p.Spare(r, min(idle, p.InFlight(p.Base)))
	}
	outcomes := p.solver.Solve(r.requests, r.Meanwhile)
	p.Spent, p.Work = p.Spent+r.count, p.Work+r.work
	for i, a := range r.answers {
		a.Outcomes = outcomes[i]
		p.lift(a)
	}
	for _, learn := range r.then {
		learn()
	}
	return true
}

// lift scales the gradients, and adds what the level was not given. A projection overshoots
// the bounds near a kink. Without the model's account of that part, the difference of two
// levels would change with their clipping, by far more than the levels differ.
func (p *Problem) lift(a *Answers) {
	a.Offset = span.Scaled(p.Penalty(), a.detail)
	rise := span.Dot(a.Offset, a.detail) / 2
	var dual []float64
	if a.clipped != nil {
		back := p.Basis.Exact(a.Level, a.clipped)
		change := p.Carry.Apply(back)
		a.Offset, rise = span.AddTo(a.Offset, 1, change), rise+span.Dot(back, change)/2
		dual = p.Levels.Dual(a.clipped, a.Level, a.Level)
	}
	for i, o := range a.Outcomes {
		if o.Failure != nil {
			p.Failure = o.Failure.Error()
			continue
		}
		if p.Scales != nil {
			kernel.Multiply(o.Gradient, o.Gradient, p.Scales)
		}
		a.Outcomes[i].Value += span.Dot(o.Gradient, dual) + rise
	}
}

// Failed reports that the solver failed at some point.
func (a *Answers) Failed() bool {
	return slices.ContainsFunc(a.Outcomes, func(o spec.Outcome) bool { return o.Failure != nil })
}

// Mean is a weighted mean of some answers. Its fields are a stored format.
type Mean struct {
	// Gradient is on the answers' level, at its Entries.
	Entries, Gradient []float64
	Cost              float64
	// CostSize and GradientSize are the means of the sizes.
	CostSize, GradientSize float64
}

// Mean leaves out the points at which the solver failed. They should have no weight.
func (a *Answers) Mean(weights []float64) Mean {
	m := Mean{Entries: a.Entries, Gradient: make([]float64, len(a.Entries))}
	for i, w := range weights {
		if o := a.Outcomes[i]; o.Failure == nil {
			kernel.Axpy(w, o.Gradient, m.Gradient)
			m.Cost, m.CostSize, m.GradientSize = m.Cost+w*o.Value, m.CostSize+w*math.Abs(o.Value), m.GradientSize+w*a.space.Norm(o.Gradient)
		}
	}
	return m
}

// Reflect returns x + step, with each entry that would leave the bounds moved the other way.
func Reflect(space *hilbert.Space, x, step []float64) []float64 {
	moved := span.Sum(x, 1, step)
	lower, upper := space.Bounds()
	for i := range lower {
		if moved[i] < lower[i] || moved[i] > upper[i] {
			moved[i] = x[i] - step[i]
		}
	}
	space.Clip(moved)
	return moved
}
