package auto

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/certificate"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/engine/auto/verdict"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
)

// best is the answer: the best control known. Both controls are in the oracle's units.
type best struct {
	Start, Control []float64
	standing
}

// standing is what is known of the answer. Its fields are a stored format.
type standing struct {
	Objective figure
	// Error is relative, and NaN unless a model of the Hessian vouches for it.
	Error float64
	// GradientNorm leaves out what pushes against a bound.
	GradientNorm float64
	// Rarest is the probability of an event that the draws could have missed.
	Rarest float64
	// Certified says that every check behind Error has been made, and Noisy that the solver's noise makes up most of it.
	Certified, Noisy bool
	// Close says that the centre has come near where it will end.
	Close bool
	// Gain is over the start, and AtStart the objective there, if a stage was drawn there.
	Gain, AtStart figure
	// Doubt is the chance, as last found, that the start is no worse.
	Doubt float64
	// Losses counts the centres in a row that were clearly worse than the answer.
	Losses int
	// Paired is the count of draws when the answer was last compared with a centre.
	Paired int
	// Mesh is the mesh's own error, from the differences between levels.
	Mesh *method.MeshError
}

// figure is a number with its standard error.
type figure struct{ Value, Error float64 }

var unknown = figure{math.NaN(), math.NaN()}

func (f figure) plus(g figure) figure { return figure{f.Value + g.Value, math.Hypot(f.Error, g.Error)} }

// exceeds reports that a figure is above zero by so many standard errors.
func (f figure) exceeds(errors float64) bool { return f.Value > errors*f.Error }

func (f figure) negated() figure { return figure{-f.Value, f.Error} }

func newBest(start []float64) best {
	nan := math.NaN()
	return best{start, start, standing{Objective: unknown, Doubt: 1, Gain: unknown, AtStart: unknown, Error: nan, GradientNorm: nan, Rarest: nan}}
}

func (b *best) snapshot(c *snapshot.Codec) {
	c.Floats(&b.Control)
	snapshot.Value(c, &b.standing)
}

func (b *best) isStart() bool { return slices.Equal(b.Control, b.Start) }

// distrust keeps the control, but no longer its error.
func (b *best) distrust() { b.Error, b.Certified, b.Paired = math.NaN(), false, 0 }

// fewestPairs is the number of draws that a comparison needs. A budget that is tiny must leave room for a descent.
func (a *auto) fewestPairs() int {
	p := a.problem
	return min(max((p.Spent+p.Left(p.Base))/tuning.TinyShare, 2), tuning.FewestPairs)
}

// pairs is the number of solves for the last comparison with the start.
func (a *auto) pairs() int {
	return min(max(a.fewestPairs(), a.problem.Spent/tuning.PairShare), tuning.MostPairs)
}

// candidate is a control that may replace the answer.
type candidate struct {
	entries   []float64
	objective figure
	// fall is how much lower the objective is than at the centre.
	fall figure
	// trusted says that it is the end of Newton's step in a model that has earned trust. Otherwise it is the centre.
	trusted bool
}

func (a *auto) candidate(r verdict.Review) candidate {
	p, s, step := a.problem, a.strategy, r.Step.Coordinates
	c := candidate{entries: a.estimator.Centre.Entries, objective: figure{r.Cost, r.CostError}}
	length, drift := r.Step.Length(), a.estimator.Drift()
	// The opening's end has no sampling noise, so a first step from it must stand out from its own.
	first := !a.estimator.Bent && a.estimator.Stages() == 1 && s.Moves > 0 && s.Rule.Points != nil && length > r.Sampling && length < a.estimator.Size()/2
	measured := s.Settled && (drift < 1 || a.judge.Trusted() || length == 0 || first)
	// Beyond what has been tried, a cost with a limit may rise like a wall.
	tried := !a.estimator.Bent || length < min(max(s.Radius, a.goal()*a.estimator.Size()), tuning.FarMove*a.estimator.Size()) || length == 0
	holds := (s.Limit == 0 || length < s.Limit) && tried && a.estimator.RiskShare(step) > tuning.FailedCheck
	// A step whose noise exceeds the control itself says nothing.
	if c.trusted = measured && holds && min(r.Likely, r.Sampling) <= p.Space().Norm(r.Target)+a.estimator.Centre.Norm; c.trusted {
		rise := a.newton.Energy(step) / 2
		c.entries, c.fall = r.Target, figure{r.Slack - span.Dot(r.Gradient, step) - rise, math.Hypot(certificate.Slope(r.Scatter, step), min(drift, 1)*rise)}
		c.objective = c.objective.plus(c.fall.negated())
	}
	c.objective.Error = max(c.objective.Error, 4*reduced.Rounding*math.Abs(c.objective.Value))
	return c
}

// keepBest replaces the answer by what a review offers, if that is better.
func (a *auto) keepBest(r verdict.Review, c candidate) {
	p, b := a.problem, &a.best
	b.Close = a.strategy.Settled && (r.Step.Length() < tuning.FarMove*a.estimator.Size() || a.estimator.Stages() > 5)
	if b.Certified = false; a.Moves+a.strategy.Moves == 0 && p.Top == 0 {
		b.AtStart = figure{r.Cost, r.CostError}
	}
	a.Needs.Excess, a.Needs.Noises, a.Needs.Stale = r.Error/a.goal(), r.Noises, r.Stale
	held := p.From(b.Control).Entries
	distance := p.Space().Distance(held, c.entries)
	if distance == 0 || a.replaces(r, c, held) {
		if distance > 0 || !b.isStart() {
			b.Control = p.Stated(c.entries)
		}
		distance, b.Losses = 0, 0
	} else if !c.trusted || !b.isStart() || distance > min(tuning.Indistinct*r.Total, tuning.FarMove*a.estimator.Size()) {
		return
	} else {
		// The start is as good as any control within the error.
		back := p.Between(c.entries, held)
		c.objective.Error += a.newton.Energy(back) / 2
	}
	if !c.trusted {
		distance += r.Step.Length()
	}
	b.Objective, b.GradientNorm = c.objective, p.StatedNorm(a.newton.Apply(r.Step.Coordinates))
	b.Error, b.Noisy = p.RelativeError(math.Hypot(distance, r.Total), c.entries, r.Typical), a.judge.Noisy(r)
	b.Rarest, b.Certified = a.estimator.Rarest(max(r.Total, p.Limits().Accuracy()*a.estimator.Size())), c.trusted && a.judge.Certified()
	if !a.strategy.Settled {
		b.Error = math.NaN()
	}
	if b.Certified && b.Error <= p.Limits().Tolerance {
		a.Stall = ""
	}
	if b.Mesh = nil; p.Top == 0 && p.Base > 0 && a.done() {
		b.Mesh = a.meshError()
	}
}

// replaces weighs a candidate against the answer, whose entries are given. The start gives way only
// to a control that is clearly better, and any later answer to one that is not clearly worse.
func (a *auto) replaces(r verdict.Review, c candidate, held []float64) bool {
	p, b := a.problem, &a.best
	distance := p.Space().Distance(held, c.entries)
	// Near a minimizer the excess cost is half the energy of the error.
	farther := func() bool {
		away, energy := p.Between(c.entries, held), 0.0
		for _, v := range r.Typical {
			energy += a.newton.Energy(v) / float64(len(r.Typical))
		}
		return distance > tuning.Indistinct*r.Total || a.newton.Energy(away) > tuning.Indistinct*tuning.Indistinct*energy
	}
	ample := p.Left(p.Base) > tuning.AmpleBudget*p.Spent
	near := c.trusted && (!a.estimator.Bent || distance < tuning.FarMove*a.estimator.Size())
	switch {
	case near && b.isStart() && farther():
		return true
	case near && b.isStart() && (distance < tuning.FarMove*a.estimator.Size() || ample):
		return false
	case near && !b.isStart():
		// A far less certain control that agrees with the answer is no news.
		return r.Error <= a.goal() || a.judge.Mismatch > 0 || !(r.Error > 2*b.Error && distance < 2*r.Total)
	case !a.estimator.Bent && a.strategy.Settled && a.estimator.Stages() == 1 && ample:
		// On a quadratic the next stage will decide without a comparison.
		return false
	case !b.isStart() && distance < tuning.Indistinct*b.Error*a.estimator.Size() && b.Error < tuning.FarMove:
		return false
	case b.isStart():
		if a.estimator.Stages() > 1 && 2*a.estimator.Drawn() < 3*b.Paired {
			return false
		}
		gain, doubt := a.compare(b.Start, c.fall, tuning.StartDoubt)
		if gain.negated().exceeds(3) {
			b.Losses++
		}
		// Once the run has settled, the start must be shown to be the better one.
		if !(doubt < tuning.StartDoubt) && !(c.trusted && a.judge.Trusted() && gain.Value > 0) {
			return false
		}
		b.Gain, b.Doubt = gain, doubt
		return true
	}
	gain := b.Objective.plus(c.objective.negated())
	if !(gain.Value > 0) {
		// The answer's few draws may have missed a heavy tail.
		gain, _ = a.compare(b.Control, c.fall, tuning.AnswerDoubt)
	}
	if gain.negated().exceeds(3) {
		b.Losses++
	}
	if !(gain.Value >= 0 || c.trusted && !gain.negated().exceeds(2)) {
		return false
	}
	b.Gain = b.Gain.plus(gain)
	return true
}

// measureGain compares the answer with the start for the result, if the answer is at or near the centre.
func (a *auto) measureGain(c candidate) {
	b := &a.best
	if gain := b.AtStart.plus(b.Objective.negated()); gain.exceeds(tuning.ClearGain) && a.estimator.IsMean() {
		b.Gain = gain
		return
	}
	if b.isStart() || b.Paired == a.estimator.Drawn() || a.estimator.Latest(1).Draws == nil || !slices.Equal(b.Control, a.problem.Stated(c.entries)) {
		return
	}
	if gain, doubt := a.compare(b.Start, c.fall, tuning.StartDoubt); !math.IsNaN(gain.Value) {
		b.Gain, b.Doubt = gain, doubt
	}
}

// gain is nil if it is not known.
func (b *best) gain() *method.Gain {
	switch {
	case b.isStart():
		return &method.Gain{}
	case math.IsNaN(b.Gain.Value):
		return nil
	}
	return &method.Gain{Value: b.Gain.Value, Error: b.Gain.Error, Clear: b.Gain.exceeds(2) || b.Doubt < tuning.StartDoubt}
}
