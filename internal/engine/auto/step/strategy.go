package step

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/curvature"
	"github.com/sglscv/sglscv/internal/engine/auto/estimate"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/spec"
)

// ErrUnbounded is a cost without a minimizer.
var ErrUnbounded = errors.New("the cost keeps falling as the control grows without limit, so it has no minimizer; bounds or a penalty on the control would give it one")

// Strategy moves the centre. While the cost is far from quadratic over a step, it is
// retrospective approximation (Pasupathy, 2010): each descent is on a larger rule than the last. Once
// a descent has seen a quadratic, the centre is Settled, and Newton's steps take over.
type Strategy struct {
	*Survey
	strategyState
}

// strategyState's fields are a stored format.
type strategyState struct {
	Settled bool
	// Exhausted says that the last descent was on a cost that was not quadratic, so that its rule has given what it can.
	Exhausted bool
	// Quadratic is the longest step along which a rule's cost was exactly quadratic.
	Quadratic float64
	// Horizon is the norm beyond which a control counts as infinite.
	Horizon float64
	// Limit, unless 0, is the longest move.
	Limit float64
	// Radius is how far the descents have shown a model to hold, on a cost that is not quadratic.
	Radius float64
	// Last is the length of the last move, and Previous the control that it left, in the oracle's units.
	Last     float64
	Previous []float64
	// Moves counts those of the centre, and Undone the steps that were taken back.
	Moves, Undone int
	// Stuck counts the descents in a row that could not leave the centre, or that ended on a
	// failure, which Blocked says. Runaways counts those that found no minimizer.
	Stuck, Runaways int
	Blocked         bool
}

// NewStrategy has made no move.
func NewStrategy(s *Survey) *Strategy { return &Strategy{Survey: s} }

// Snapshot lists the state.
func (s *Strategy) Snapshot(c *snapshot.Codec) {
	s.Survey.Snapshot(c)
	snapshot.Value(c, &s.strategyState)
}

func (s *Strategy) newDescent(rule *curvature.Rule, b bounds) *descent {
	b.reach, b.horizon = s.Limit, s.Horizon
	return &descent{problem: s.problem, newton: s.newton, noise: s.Meter.Noise, rule: rule, bounds: b}
}

// Solvable returns a point at which the solver works at the centre, with its answer: the
// medians, unless it fails there. Both are nil if the budget is too small to find one.
func (s *Strategy) Solvable() ([]float64, *reduced.Answers, error) {
	// So many draws must all fail before the control is blamed.
	const tries = 16
	p, points := s.problem, [][]float64{s.estimator.Medians()}
	for {
		round := p.NewRound()
		answers := round.Add(p.Base, s.estimator.Centre, points...)
		if !round.Solve() {
			return nil, nil, nil
		}
		if i := slices.IndexFunc(answers.Outcomes, func(o spec.Outcome) bool { return o.Failure == nil }); i >= 0 {
			answers.Outcomes = answers.Outcomes[i : i+1]
			return points[i], answers, nil
		}
		if len(points) > 1 {
			return nil, nil, fmt.Errorf("the solver fails at the first control for all %d values of y that were tried, so the control may be to blame; --initial gives another. The first was %w",
				len(points), &spec.SampleError{Y: p.Joint.ToY(points[0]), Err: answers.Outcomes[0].Failure})
		}
		points = fit.Points(s.estimator.Draws(max(min(tries, p.Left(p.Base)), 2)))
	}
}

// Open descends on one point, given its answer at the centre, in at most so many trials. That gains
// most of what there is to gain, and its steps are a survey at that point.
func (s *Strategy) Open(point []float64, answer *reduced.Answers, trials, reserve int) error {
	p, centre := s.problem, s.estimator.Centre
	rule := curvature.Rule{Rule: fit.Rule{Points: [][]float64{point}, Weights: []float64{1}}, Level: p.Base}
	d := s.newDescent(&rule, bounds{trials: trials, reserve: reserve, forcing: tuning.OpeningForcing})
	if !d.start(centre, answer, nil) {
		return fmt.Errorf("the gradients are too large to compute with: the cost is about %g", answer.Outcomes[0].Value)
	}
	p.Guess(centre, d.at.mean.Cost, span.Norm(d.at.gradient))
	s.newton.Reset(cmp.Or(span.Norm(d.at.gradient), d.at.mean.CostSize/p.Length) / p.Length)
	s.Horizon = min(1e20*s.estimator.Size(), 1e100)
	d.radius, d.horizon, s.Guessed = p.Length, s.Horizon, false
	if err := d.run(nil); err != nil {
		return err
	}
	if d.runaway {
		// Other y may have what holds the control back.
		s.newton.Reset(d.from.mean.GradientSize / p.Length)
		d.travel, d.at, s.Runaways = nil, d.from, 1
	}
	s.Undone, s.estimator.Bent = s.Undone+d.undone, s.estimator.Bent || !(d.drift < tuning.QuadraticDrift)
	s.Settled = trials == 0 || d.quadratic > 0 && !s.estimator.Bent
	if s.Last, s.Radius = span.Norm(d.travel), min(d.radius, span.Norm(d.travel)); s.Last > 0 {
		p.Length, s.Previous, s.Moves = s.Last, p.Stated(centre.Entries), s.Moves+1
		s.estimator.Restart(d.at.control)
	}
	if !s.Settled {
		return nil
	}
	if s.UsePilot(point); s.hasPilot() {
		s.Pilot.Mean = d.at.mean
	}
	return nil
}

// Move takes the centre towards the end of a Newton step. It leaves reserve solves.
func (s *Strategy) Move(e estimate.Estimate, step Step, reserve int) error {
	p, centre, length := s.problem, s.estimator.Centre, step.Length()
	share := s.estimator.RiskShare(step.Coordinates)
	short := length < tuning.FarMove*s.estimator.Size() || length < tuning.QuadraticReach*s.Quadratic && s.estimator.Drift() < 1
	if s.Settled && !s.estimator.Bent && s.Quadratic > 0 && short && share == 1 && (s.Limit == 0 || length < s.Limit) {
		// An earlier step has shown the cost to be quadratic, so this one needs no trial.
		s.arrive(p.Control(s.newton.Target(step, 1)), step.Coordinates, false)
		return nil
	}
	d, first := s.begin(e, step, reserve)
	if d == nil {
		return nil
	}
	if share < 1 && (d.reach == 0 || share*length < d.reach) {
		d.reach = share * length
	}
	if first {
		// The rule's solves at the centre and at the first trial share a round.
		t, round := d.propose(step), p.NewRound()
		here := s.Rule.TakeAnswers(centre.Entries)
		if here == nil {
			here = round.Add(p.Base, centre, s.Rule.Points...)
		}
		if !s.estimator.Bent && !t.limited {
			round.Ahead = &t.target
		}
		if !t.ask(d, round).Solve() {
			return nil
		}
		if !d.start(centre, here, e.Gradient) {
			// The next stage offers draws that work at this control.
			s.Rule = curvature.Rule{}
			return nil
		}
		return s.finish(d, d.run(t))
	}
	return s.finish(d, d.run(nil))
}

// begin prepares a descent, and reports whether the rule has yet to be solved at the centre.
// It returns nil if the budget has no room for one.
func (s *Strategy) begin(e estimate.Estimate, step Step, reserve int) (d *descent, unsolved bool) {
	p, known := s.problem, fit.Sample{}
	b := bounds{trials: tuning.MaxTrials, reserve: reserve, forcing: tuning.DescentForcing, measured: s.Settled}
	if s.Settled {
		b.forcing, b.least = tuning.SettledForcing, e.Likely/2
	}
	if !s.Settled || s.Rule.Points == nil {
		// Until a step has shown otherwise, a cost that the fit does not explain may have a limit.
		if b.presumed = !s.estimator.Bent && s.Quadratic == 0 && !s.Settled && !s.estimator.Explains(); b.presumed {
			s.estimator.Bent = true
		}
		if s.Exhausted && s.RuleSize < tuning.RuleBase+tuning.RulePerEntry*p.Space().Size() {
			s.RuleSize = s.FinerSize()
		}
		size := min(max(s.RuleSize, tuning.FirstRule/2), max((p.Left(p.Base)-reserve)/tuning.UsualTrials, 2))
		if p.BatchIsGiven() && p.Fills() {
			// Smaller rounds would be made up with draws at a control that the descent leaves.
			size = min(max(size, p.Batch()), tuning.MaxRule)
		}
		var rule curvature.Rule
		rule, known = s.NewRule(size, 0)
		s.UseRule(rule)
	}
	if p.Left(p.Base) < 2*len(s.Rule.Points)+reserve {
		return nil, false
	}
	d = s.newDescent(&s.Rule, b)
	if d.radius = tuning.FirstRadius * max(s.estimator.Size(), p.Length); s.estimator.Bent {
		d.radius = max(2*s.Last, s.estimator.Size()/2)
	}
	if known.Costs != nil {
		d.sampled = s.estimator.IsMean()
		d.startFrom(s.estimator.Centre, known, e.Gradient)
		return d, false
	}
	return d, true
}

// finish moves the centre to where a descent ended.
func (s *Strategy) finish(d *descent, err error) error {
	const patience = 3 // rules, since one may hold a y that alone is at fault
	if err != nil && (s.Moves == 0 || s.Stuck >= patience-1) {
		return err
	}
	bent, length := !(d.drift < tuning.QuadraticDrift), span.Norm(d.travel)
	if d.presumed && d.tried > 1 && d.drift < tuning.ExactDrift {
		s.estimator.Bent = false
	}
	s.Undone, s.Quadratic, s.estimator.Bent, s.Blocked = s.Undone+d.undone, max(s.Quadratic, d.quadratic), s.estimator.Bent || bent, d.blocked
	if s.Radius = min(d.radius, max(length, s.Radius)); bent {
		// Its steps were too long to stand for the Hessian at their end.
		s.Outdate()
	} else if d.outdated {
		s.forget()
	}
	if s.Stuck++; length > 0 && !d.blocked {
		s.Stuck = 0
	}
	switch {
	case d.runaway:
		if s.Runaways++; s.Runaways >= patience {
			return ErrUnbounded
		}
		s.newton.Reset(d.from.mean.GradientSize / s.estimator.Size())
		s.forget()
		s.estimator.Bent, s.Settled, s.RuleSize = true, false, s.FinerSize()
		return nil
	case length == 0:
		// Measuring may show what the trials could not.
		if s.Settled = true; d.tried > 0 {
			s.Rule = curvature.Rule{}
		}
		return nil
	}
	s.Settled, s.Exhausted = !bent, bent
	if s.Limit > 0 && length > s.Limit/2 {
		s.Limit *= 2
	}
	s.Rule.Mean = d.at.mean
	s.arrive(d.at.control, d.travel, bent)
	if d.sampled && d.at.answers != nil {
		s.Kept = d.sample()
	}
	return nil
}

// arrive moves the centre. bent says that the curvature changed on the way.
func (s *Strategy) arrive(to reduced.Control, travel []float64, bent bool) {
	size := s.estimator.Size()
	s.Kept = fit.Sample{}
	s.Last, s.Previous, s.Moves = span.Norm(travel), s.problem.Stated(s.estimator.Centre.Entries), s.Moves+1
	if s.Last > size/2 {
		s.Meter.Noise.Known = false
	}
	if !bent {
		s.estimator.Advance(to, travel)
		return
	}
	s.newton.Release()
	if s.Last > tuning.FarMove*size {
		s.estimator.Restart(to)
		return
	}
	s.estimator.SetDrift(s.problem.Base, max(s.estimator.Drift(), tuning.PoorModel))
	s.estimator.Advance(to, travel)
}

// Forget drops all that was measured, since the scales have changed. The centre is given in the new ones.
func (s *Strategy) Forget(centre reduced.Control) {
	s.newton.Reset(1)
	s.newton.Release()
	s.forget()
	s.Rule, s.Kept, s.Meter = curvature.Rule{}, fit.Sample{}, curvature.Meter{}
	s.Settled, s.Quadratic, s.Limit, s.Radius, s.Last, s.Guessed = false, 0, 0, 0, 0, true
	s.estimator.Restart(centre)
}

// Retreat goes back to a control in the oracle's units, with a finer rule and a shorter reach.
func (s *Strategy) Retreat(u []float64) {
	back := s.problem.From(u)
	s.Limit = s.problem.Space().Distance(back.Entries, s.estimator.Centre.Entries) / 4
	s.Previous, s.Undone, s.RuleSize, s.Settled, s.estimator.Bent = nil, s.Undone+1, s.FinerSize(), false, true
	s.Kept = fit.Sample{}
	s.Outdate()
	s.newton.Release()
	s.estimator.Restart(back)
}

// Escape tries long steps both ways along directions whose curvature is negative or too small to
// measure, and descends from the best if it is clearly lower. It reports whether it did.
func (s *Strategy) Escape(e estimate.Estimate, directions [][]float64, reserve int) (bool, error) {
	p, centre := s.problem, s.estimator.Centre
	d := s.newDescent(&s.Rule, bounds{trials: tuning.MaxTrials, reserve: reserve, forcing: tuning.DescentForcing})
	var direction []float64
	for i, sign := range span.Signs(p.Random(reduced.CheckStream), len(directions), 1) {
		// The most negative leads, but it may be one that a bound blocks.
		direction = span.AddTo(direction, sign/float64(i+1), directions[i])
	}
	whole := p.Basis.Expand(p.Top, span.Scaled(1/span.Norm(direction), direction))[0]
	round := p.NewRound()
	here := round.Add(p.Base, centre, s.Rule.Points...)
	var trials []*trial
	for _, share := range []float64{0.1, 1, 0.01} {
		length := share * max(s.estimator.Size(), p.Length)
		for _, entries := range [][]float64{span.Sum(centre.Entries, length, whole), span.Sum(centre.Entries, -length, whole)} {
			p.Space().Clip(entries)
			if t := (&trial{target: p.Control(entries)}); !slices.Equal(entries, centre.Entries) {
				t.ask(d, round)
				trials = append(trials, t)
			}
		}
	}
	if !round.Solve() || !d.start(centre, here, e.Gradient) {
		return false, nil
	}
	best := 0.0
	for _, t := range trials {
		it, solved := d.read(t.target, t.answers)
		step := p.Between(centre.Entries, t.target.Entries)
		gain := d.from.mean.Cost - it.mean.Cost - span.Dot(d.correction, step) - span.Dot(step, s.newton.ApplyExtra(step))/2
		noise := 3*span.Sketch(e.Scatter).Norm(step)/math.Sqrt(float64(len(e.Scatter))) + 10*(s.Meter.Noise.Cost+10*reduced.Rounding)*d.from.mean.CostSize
		if solved && gain > max(best, noise) {
			it.slopes = d.slopes(t.answers)
			best, d.at, d.travel, d.radius = gain, it, step, 2*span.Norm(step)
		}
	}
	if best == 0 {
		return false, nil
	}
	s.newton.Reset(span.Norm(d.gradient()) / d.radius)
	d.drift, d.outdated = 1, true
	return true, s.finish(d, d.run(nil))
}

// Signal is the gain that a step promises, over the gain that the noise alone would promise.
func (s *Strategy) Signal(e estimate.Estimate, step Step) float64 {
	noise := 0.0
	for i, response := range s.newton.Whiten(e.Scatter...) {
		noise += span.Dot(response, e.Scatter[i]) / float64(len(e.Scatter))
	}
	return s.newton.Energy(step.Coordinates) / (noise * (e.Likely / e.Noise) * (e.Likely / e.Noise))
}
