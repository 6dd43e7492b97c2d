package estimate

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/spec"
)

// term estimates the mean of the base, or of the difference between two levels.
type term struct {
	termRecord
	sampler *fit.Sampler
	outputs []*series
}

// termRecord's fields are a stored format.
type termRecord struct {
	// Coarser is the level that is subtracted, or -1 for the base.
	Level, Coarser int
	// Drawn counts all draws, and Stages the fits since the last restart. Unfitted is the number
	// of draws at the centre that no fit has seen, and Fair how many of them followed the law itself.
	Drawn, Stages, Unfitted int
	Fair                    float64
	Witnesses               []witness
	Focus                   fit.Focus
	// Extreme is the largest recent residual of one draw.
	Extreme float64
	// Drift is the error of the Hessian model for this term, as a change of control over the move.
	Drift float64
	// Moved is the way since the last stage, until the next has shown how well the model carried the term.
	Moved moved
}

// moved's fields are a stored format.
type moved struct {
	// Predicted is the gradient at the end of the Step, with the Noise that it had before.
	Step, Predicted []float64
	Noise           float64
}

func (e *Estimator) newTerm(level, coarser int) (t *term, err error) {
	t = &term{termRecord: termRecord{Level: level, Coarser: coarser, Drift: 1}}
	for _, r := range e.risks {
		domain := fit.NewDomain(e.problem.Joint)
		t.outputs = append(t.outputs, &series{risk: r, domain: domain, memory: fit.NewMemory(domain, e.mostTerms())})
	}
	t.sampler, err = fit.NewSampler(t.outputs[0].domain, e.problem.Seed(level))
	return t, err
}

func (t *term) isBase() bool { return t.Coarser < 0 }

func (t *term) restart(mostTerms int) {
	t.termRecord = termRecord{Level: t.Level, Coarser: t.Coarser, Drawn: t.Drawn, Focus: t.Focus, Drift: 1}
	for _, s := range t.outputs {
		*s = series{risk: s.risk, domain: s.domain, memory: fit.NewMemory(s.domain, mostTerms)}
	}
}

func (t *term) setEdges(j int, edges []float64) {
	for _, s := range t.outputs {
		s.memory.SetEdges(j, edges)
	}
}

// work is that of one draw.
func (e *Estimator) work(t *term) float64 {
	levels := e.problem.Levels
	if t.isBase() {
		return levels[t.Level].Cost
	}
	return levels[t.Level].Cost + levels[t.Coarser].Cost
}

// hessian applies the model of a term's mean Hessian, which is zero for a difference.
func (e *Estimator) hessian(t *term) func([]float64) []float64 {
	if t.isBase() {
		return e.metric.ApplyMean
	}
	return func([]float64) []float64 { return nil }
}

// wholeHessian includes what a risk adds.
func (e *Estimator) wholeHessian(t *term) func([]float64) []float64 {
	if t.isBase() {
		return e.metric.Apply
	}
	return e.hessian(t)
}

// measure is that of a term's next draws. A difference starts with the law
// alone, since its solves are dear and a verdict needs those draws.
func (e *Estimator) measure(t *term) fit.Measure {
	if !t.isBase() && t.Focus.Share == 0 && e.missing(t) > 0 {
		return fit.Law
	}
	return fit.Measure{Prior: tuning.PriorShare, Functions: t.outputs[0].memory.Sampled(), Focus: t.Focus}
}

// request adds a term's draws at a control to a round. The function that it returns stores the answers.
func (e *Estimator) request(round *reduced.Round, t *term, at reduced.Control, draws []fit.Draw, fair float64) func() {
	own, coarser := round.AddDraws(t.Level, at, draws), (*reduced.Answers)(nil)
	if !t.isBase() {
		coarser = round.AddDraws(t.Coarser, at, draws)
	}
	return func() {
		outcomes, offset := own.Outcomes, own.Offset
		if coarser != nil {
			offset = span.Sum(offset, -1, coarser.Offset)
			e.subtract(outcomes, coarser.Outcomes, t)
		}
		e.take(t, draws, offset, outcomes)
		t.Fair += fair * float64(len(draws))
	}
}

func (e *Estimator) subtract(outcomes, coarser []spec.Outcome, t *term) {
	for i, c := range coarser {
		switch o := &outcomes[i]; {
		case c.Failure != nil:
			o.Failure = c.Failure
		case o.Failure == nil:
			o.Value -= c.Value
			kernel.Axpy(-1, e.problem.Levels.Prolong(c.Gradient, t.Coarser, t.Level), o.Gradient)
		}
	}
}

// take stores each output's outcomes at some draws. The cost's gradients get an offset.
func (e *Estimator) take(t *term, draws []fit.Draw, offset []float64, outputs ...[]spec.Outcome) {
	for i, s := range t.outputs {
		e.store(t.Level, s, draws, offset, outputs[i])
		offset = nil
	}
	t.Drawn, t.Unfitted = t.Drawn+len(draws), t.Unfitted+len(draws)
}

// store compresses gradients to a small part of the fit's residual. What is cut
// off acts as noise that the mean averages out, provided that it has no mean of
// its own; so their mean is kept more precisely.
func (e *Estimator) store(level int, s *series, draws []fit.Draw, offset []float64, outcomes []spec.Outcome) {
	basis, space := e.problem.Basis, e.problem.Levels[level].Space
	sample := fit.Sample{Draws: slices.Clone(draws), Costs: make([]float64, len(draws)), Gradients: make([][]float64, len(draws))}
	mean := make([]float64, space.Size())
	var gradients [][]float64
	for i, o := range outcomes {
		if sample.Draws[i].Failed = o.Failure != nil; o.Failure == nil {
			kernel.Axpy(draws[i].Weight/float64(len(draws)), o.Gradient, mean)
			gradients, sample.Costs[i] = append(gradients, o.Gradient), o.Value
		}
	}
	tolerance := 0.0
	if !e.takesCensus() {
		tolerance = tuning.StorageShare * e.metric.Lowest() * math.Sqrt(s.Quality.HeldOut.Gradient)
	}
	if !e.metric.LowestConverged() {
		tolerance /= tuning.UnconvergedDoubt
	}
	s.Loss = tolerance / math.Sqrt(float64(10*max(s.memory.Size(), len(draws))))
	coordinates := basis.Add(level, append(gradients, mean), append(slices.Repeat([]float64{tolerance}, len(gradients)), s.Loss))
	if basis.Capped() {
		s.Loss = space.Distance(mean, basis.Expand(level, coordinates[len(gradients)])[0])
	}
	for i, o := range outcomes {
		if o.Failure == nil {
			sample.Gradients[i], coordinates = span.AddTo(coordinates[0], 1, offset), coordinates[1:]
		}
	}
	s.memory.Append(sample)
}

// advance carries a term along a step of the centre, which has some size.
func (e *Estimator) advance(t *term, step []float64, size float64) {
	t.Unfitted, t.Fair = 0, 0
	if t.Stages == 0 {
		t.restart(e.mostTerms())
		return
	}
	if t.Moved.Step == nil {
		before := e.estimate(t, t.outputs[0])
		t.Moved = moved{Predicted: before.Gradient, Noise: before.Likely}
	}
	t.Moved.Step, t.Moved.Predicted = span.Sum(t.Moved.Step, 1, step), span.Sum(t.Moved.Predicted, 1, e.wholeHessian(t)(step))
	for _, s := range t.outputs {
		s.advance(step, e.hessian(t)(step), size, t.Drift)
	}
	for i := range t.Witnesses {
		t.Witnesses[i].Distance += span.Norm(step)
	}
}

// judgeMove sets a term's Drift from how far its new gradient is from the predicted one, as
// far as that stands out from the noise. It is weighed against what was believed before.
func (e *Estimator) judgeMove(t *term) {
	m, length := t.Moved, span.Norm(t.Moved.Step)
	if t.Moved = (moved{}); length == 0 {
		return
	}
	now := e.estimate(t, t.outputs[0])
	noise := math.Hypot(m.Noise, now.Likely) / length
	miss := span.Norm(e.metric.Whiten(span.Sum(now.Gradient, -1, m.Predicted))[0]) / length
	if t.isBase() && noise < tuning.SecantNoise*miss && !e.Bent && e.IsMean() {
		defer e.metric.Correct(m.Step, span.AddTo(span.Sum(now.Gradient, -1, m.Predicted), 1, e.metric.Apply(m.Step)))
	}
	expected := max(t.Drift, miss-2*noise)
	if t.Drift = min(expected, tuning.MostDrift); t.isBase() && expected > 0 {
		belief := square(expected) / (square(expected) + square(noise))
		t.Drift = min(max(math.Sqrt(belief*(belief*miss*miss+noise*noise)), tuning.LeastMoveError), tuning.MostDrift)
	}
}

func square(x float64) float64 { return x * x }
