package step

import (
	"cmp"
	"errors"
	"math"

	"github.com/sglscv/sglscv/internal/engine/auto/curvature"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/spec"
)

// ErrUphill is a gradient that leads the wrong way.
var ErrUphill = errors.New("the cost rises along every step that its gradient suggests, so the gradient may have the wrong sign; `optimizer check` tests it")

// descent minimizes the cost Q of a rule by a trust-region method with BFGS updates (Nocedal and
// Wright, Algorithm 4.1). A step costs only the rule's few solves, and has no sampling noise.
//
// A linear term c·u may make the gradient at the start the estimated one (Alexandrov, Dennis, Lewis
// and Torczon, 1998). That is a control variate, which is right only while the draws differ from each
// other as they did there. So it has the coefficient by which they still do.
type descent struct {
	problem *reduced.Problem
	newton  *Newton
	noise   curvature.Noise
	rule    *curvature.Rule
	bounds

	from, at iterate
	// correction is c, and fade its coefficient.
	correction []float64
	fade       float64
	// sampled says that the rule is a sample of the law.
	sampled bool
	// radius limits one step.
	radius float64
	outcome
}

// bounds say when a descent ends.
type bounds struct {
	// trials is their most, and reserve the number of solves to leave.
	trials, reserve int
	// reach, unless 0, is the longest way to go.
	reach float64
	// horizon, unless 0, is the norm of a control that shows the cost to fall without limit.
	horizon float64
	// A step is not worth a trial if it is shorter than forcing times the way so far, or than least.
	forcing, least float64
	// measured says that the model is worth keeping through a slight change of the curvature.
	measured bool
	// presumed says that nothing has yet shown the cost to be other than quadratic, though it is treated so.
	presumed bool
}

// outcome is what a descent found.
type outcome struct {
	travel []float64
	// tried counts the trials, undone those taken back, and agreed the last that were those of one quadratic.
	tried, undone, agreed int
	// drift is the farthest that the cost was from quadratic, and quadratic the longest step on which it was exactly so.
	drift, quadratic float64
	// whole says that it reached the minimizer, blocked that the solver failed on the last
	// trial, and runaway that the cost fell without limit.
	whole, blocked, runaway bool
	// outdated says that the model's survey was given up.
	outdated bool
}

// iterate is a control with the rule's cost and gradient there.
type iterate struct {
	control  reduced.Control
	mean     reduced.Mean
	gradient []float64
	// slopes are each point's along the correction.
	slopes []float64
	// answers are nil if the evaluations were stored ones.
	answers *reduced.Answers
}

// read returns false if the solver failed.
func (d *descent) read(at reduced.Control, a *reduced.Answers) (iterate, bool) {
	if a.Failed() {
		return iterate{}, false
	}
	it := iterate{control: at, mean: a.Mean(d.rule.Weights), answers: a}
	it.gradient = span.AddTo(d.problem.Basis.Exact(a.Level, it.mean.Gradient), 1, a.Offset)
	return it, spec.Finite(span.Dot(it.gradient, it.gradient))
}

func (d *descent) slopes(a *reduced.Answers) (slopes []float64) {
	if d.correction == nil {
		return nil
	}
	dual := d.problem.Levels.Dual(d.problem.Basis.Expand(a.Level, d.correction)[0], a.Level, a.Level)
	for _, o := range a.Outcomes {
		slopes = append(slopes, span.Dot(o.Gradient, dual))
	}
	return slopes
}

// startFrom takes the rule's evaluations at a control from stored ones, and the gradient that is wanted there.
func (d *descent) startFrom(at reduced.Control, known fit.Sample, gradient []float64) {
	it := iterate{control: at, gradient: span.Combination(d.rule.Weights, known.Gradients)}
	d.correction = span.Sum(gradient, -1, it.gradient)
	for i, w := range d.rule.Weights {
		it.mean.Cost, it.mean.CostSize = it.mean.Cost+w*known.Costs[i], it.mean.CostSize+w*math.Abs(known.Costs[i])
		it.mean.GradientSize += w * span.Norm(known.Gradients[i])
		it.slopes = append(it.slopes, span.Dot(known.Gradients[i], d.correction))
	}
	d.from, d.at, d.fade = it, it, 1
}

// start is startFrom for new answers. A nil gradient asks for no correction.
func (d *descent) start(at reduced.Control, a *reduced.Answers, gradient []float64) bool {
	it, solved := d.read(at, a)
	if solved && gradient != nil {
		d.correction = span.Sum(gradient, -1, it.gradient)
		it.slopes = d.slopes(a)
	}
	d.from, d.at, d.fade = it, it, 1
	return solved
}

// gradient is that of the corrected cost at the iterate. A risk adds curvature that the rule does not see.
func (d *descent) gradient() []float64 {
	return span.AddTo(span.Sum(d.at.gradient, d.fade, d.correction), 1, d.newton.ApplyExtra(d.travel))
}

// run descends from the start. The first trial, unless nil, has been solved already.
func (d *descent) run(first *trial) error {
	var gains, rises []float64
	for t := first; ; t = nil {
		if t == nil {
			if t = d.next(gains); t == nil {
				return nil
			}
			if round := d.problem.NewRound(); !t.ask(d, round).Solve() {
				return nil
			}
		}
		gain, ratio := d.judge(t)
		if gains = append(gains, gain); len(gains) > 1 {
			gains[len(gains)-1] += gains[len(gains)-2]
		}
		// Along ever shorter steps, noise would give ever larger ratios.
		if rises = append(rises, ratio); !t.falling {
			rises = nil
		}
		if d.undone == d.tried && len(rises) >= 3 && steadyRise(rises[len(rises)-3:]) {
			return ErrUphill
		}
	}
}

func steadyRise(ratios []float64) bool {
	return ratios[2] < -0.01 && math.Abs(ratios[1]/ratios[2]-1) < 0.2 && math.Abs(ratios[0]/ratios[2]-1) < 0.5
}

// trial is a step that is being tried.
type trial struct {
	step    []float64
	target  reduced.Control
	limited bool
	answers *reduced.Answers
	// falling says that by its gradient the cost still falls at the end of the step.
	falling bool
}

func (t *trial) ask(d *descent, round *reduced.Round) *reduced.Round {
	t.answers = round.Add(d.rule.Level, t.target, d.rule.Points...)
	return round
}

// propose cuts Newton's step to the trust region and the reach.
func (d *descent) propose(s Step) *trial {
	length := s.Length()
	share := min(d.radius/length, 1)
	if d.reach > 0 {
		share = min(share, max(d.reach-span.Norm(d.travel), 0)/length)
	}
	return &trial{step: span.Scaled(share, s.Coordinates), target: d.problem.Control(d.newton.Target(s, share)), limited: share < 1}
}

// next returns the next trial, or nil if the descent is over. gains are the total ones after each trial.
func (d *descent) next(gains []float64) *trial {
	p := d.problem
	s := d.newton.Step(d.at.control, d.gradient())
	length, travelled, size := s.Length(), span.Norm(d.travel), p.Size(d.at.control.Norm)
	d.runaway = d.at.control.Norm > cmp.Or(d.horizon, 1e20*p.Size(d.from.control.Norm))
	d.whole = length == 0 || travelled > 0 && length < max(d.forcing*min(travelled, size), d.least)
	if last := len(gains) - 1; last >= tuning.SlowTrials && travelled > 0 {
		d.whole = d.whole || gains[last]-gains[last-tuning.SlowTrials] < tuning.SlowGain*gains[last] && gains[last-tuning.SlowTrials] > 0 && length < tuning.FarMove*size
	}
	if last := len(gains) - 1; d.sampled && last >= 1 && travelled > 0 && d.drift >= tuning.QuadraticDrift {
		// What is left is lost in the rule's own error.
		promised := d.newton.Energy(s.Coordinates) / 2
		d.whole = d.whole || max(promised, gains[last]-gains[last-1]) < tuning.SampledGain*gains[last]
	}
	d.whole = d.whole || d.measured && d.drift < tuning.ExactDrift && d.fade < 1 && length < travelled/2
	if d.whole && d.measured && d.drift < tuning.ExactDrift && d.fade < 1 {
		// On a quadratic the last step needs no trial.
		d.at, d.travel = iterate{control: p.Control(d.newton.Target(s, 1))}, span.Sum(d.travel, 1, s.Coordinates)
	}
	if d.whole || d.runaway || !spec.Finite(length) || d.tried >= d.trials || p.Left(d.rule.Level) < len(d.rule.Points)+d.reserve {
		return nil
	}
	if t := d.propose(s); span.Norm(t.step) > max(1e-4*min(travelled, size), 1e-9*min(length, size), reduced.Rounding*size) {
		return t
	}
	return nil
}

// judge takes a trial's answers. It returns the fall of the cost if the step is kept, and its ratio to the predicted one.
func (d *descent) judge(t *trial) (gain, ratio float64) {
	n, length := d.newton, span.Norm(t.step)
	next, solved := d.read(t.target, t.answers)
	if d.tried, d.blocked = d.tried+1, !solved; d.blocked {
		// These y were solved at the iterate, so the step is to blame.
		d.undone, d.agreed, d.radius = d.undone+1, 0, length/4
		if d.undone == d.tried {
			d.radius = length / math.Pow(4, float64(min(d.tried, 4)))
		}
		return 0, math.NaN()
	}
	slope, change := span.Dot(d.gradient(), t.step), span.Sum(next.gradient, -1, d.at.gradient)
	t.falling = span.Dot(next.gradient, t.step) < 0
	predicted := -slope - n.Energy(t.step)/2
	noise := 3 * d.noise.Of(d.at.mean.GradientSize+next.mean.GradientSize, n.Highest()*d.at.control.Norm)
	drift := n.Drift(t.step, change, noise)

	// The rise above the tangent comes from the costs. Where their errors hide it, or the
	// gradients show a convex quadratic over a short step, the trapezoid rule gives it better.
	rise, trapezoid := next.mean.Cost-d.at.mean.Cost-span.Dot(d.at.gradient, t.step), span.Dot(change, t.step)/2
	hidden := 10*(d.noise.Cost+10*reduced.Rounding)*d.at.mean.CostSize + noise*length
	if predicted < hidden || drift < tuning.QuadraticDrift && trapezoid > 0 && length < tuning.FarMove*d.at.control.Norm {
		rise = trapezoid
	}
	// For a cubic, the two differ by a third of the relative change of the curvature.
	if bend := 3 * max(math.Abs(rise-trapezoid)-hidden, 0) / max(math.Abs(trapezoid), hidden, math.SmallestNonzeroFloat64); !(drift > bend) {
		drift = bend
	}
	gain = -slope - span.Dot(t.step, n.ApplyExtra(t.step))/2 - rise
	if ratio = gain / predicted; predicted < noise*length {
		// The solver's noise decides such a ratio, and sampling must judge the step.
		ratio = 1
	}
	d.learn(t.step, change, drift, ratio, curvature.Limits{Floor: noise / 3 / length, Gradient: next.gradient, Silent: -1})

	// The parabola that the step showed has its minimum at this share of it.
	if least := -slope / (-slope - gain) / 2; ratio < 0.25 {
		d.radius = length * min(max(least, 0.1/math.Sqrt(max(-ratio/100, 1)), 1e-3), 0.5)
	} else if ratio > 0.75 && t.limited {
		d.radius = length * 4
	}
	if drift < tuning.ExactDrift && trapezoid > 0 {
		d.quadratic, d.radius = max(d.quadratic, length), max(d.radius, 10*length)
	}
	if !(ratio > 0.01) {
		d.undone++
		return 0, ratio
	}
	next.slopes = d.slopes(t.answers)
	d.at, d.travel = next, span.Sum(d.travel, 1, t.step)
	if d.drift >= tuning.QuadraticDrift || len(next.slopes) >= tuning.FirstRule/2 && span.Norm(d.travel) > tuning.FadingTravel*d.at.control.Norm {
		d.fade = min(max(regress(d.from.slopes, next.slopes, d.rule.Weights), 0), d.fade)
	}
	return gain, ratio
}

// learn gives the model what a step has shown of the curvature.
func (d *descent) learn(step, change []float64, drift, ratio float64, limits curvature.Limits) {
	n := d.newton
	d.drift, d.agreed = max(d.drift, drift), d.agreed+1
	if !(drift < tuning.QuadraticDrift) {
		d.agreed = 0
	}
	switch {
	case limits.Floor*span.Dot(step, step) > tuning.Forcing*max(span.Dot(step, n.ApplyMean(step)), span.Dot(step, change)):
		// The step is too short for the solver's noise.
	case drift < tuning.QuadraticDrift && (n.Extend(step, change, limits) || d.measured && ratio > 0.25 || math.Abs(ratio-1) < tuning.ExactDrift):
	case drift < tuning.ExactDrift && span.Dot(step, change) > 0:
		n.Update(step, change, 0, limits)
		d.outdated = true
	case ratio > -tuning.WildRatio:
		// A step that went much farther wrong shows only that it was too long.
		n.Update(step, change, tuning.Damping, limits)
		d.outdated = true
	}
}

// regress returns the slope of y on x with the squares of a rule's weights, by which its points make its error, or 1 if x does not vary.
func regress(x, y, weights []float64) float64 {
	var xx, xy float64
	xMean, yMean := span.Dot(weights, x), span.Dot(weights, y)
	for i := range x {
		xx, xy = xx+weights[i]*weights[i]*(x[i]-xMean)*(x[i]-xMean), xy+weights[i]*weights[i]*(x[i]-xMean)*(y[i]-yMean)
	}
	if !(xx > 0) {
		return 1
	}
	return xy / xx
}

// sample is the rule at the iterate, with weights that average 1.
func (d *descent) sample() (s fit.Sample) {
	a := d.at.answers
	for i, o := range a.Outcomes {
		s.Draws = append(s.Draws, fit.Draw{Point: d.rule.Points[i], Weight: d.rule.Weights[i] * float64(len(a.Outcomes))})
		s.Costs, s.Gradients = append(s.Costs, o.Value), append(s.Gradients, o.Gradient)
	}
	s.Gradients = d.problem.Basis.Add(a.Level, s.Gradients, make([]float64, len(s.Gradients)))
	for i, gradient := range s.Gradients {
		s.Gradients[i] = span.AddTo(gradient, 1, a.Offset)
	}
	return s
}
