package step

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/curvature"
	"github.com/sglscv/sglscv/internal/engine/auto/estimate"
	"github.com/sglscv/sglscv/internal/engine/auto/fit"
	"github.com/sglscv/sglscv/internal/engine/auto/reduced"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
)

// Survey measures the Hessian at the centre, along the directions that the steps need, as
// in Lanczos's method. It is the Hessian of a Rule of a few points on the base.
//
// A PDE's Hessian needs dozens of directions, and at any one y it has much the same
// ones as on average. So for a quadratic cost the directions are measured at one y, the
// Pilot, for a solve each, and the rule only calibrates the model along the steps.
type Survey struct {
	problem   *reduced.Problem
	newton    *Newton
	estimator *estimate.Estimator
	surveyState
}

// surveyState's fields are a stored format.
type surveyState struct {
	Meter curvature.Meter
	// Either may have no points. The Rule was chosen after RuleDrawn draws.
	Rule, Pilot curvature.Rule
	RuleDrawn   int
	// RuleSize, unless 0, is the number of points that the rule was found to need.
	RuleSize int
	// Unpiloted says that the Hessian at one y was found to be no guide to the rule's.
	Unpiloted bool
	// Kept are the last descent's draws, if it ended at the centre. They are as good a sample of y as any,
	// and hold what kept it from going farther.
	Kept fit.Sample
	// Random is the exploration's ξ, and Explored says that the exploration is done.
	Random   []float64
	Explored bool
	// Guessed says that the model's curvature is a guess that the next gradient should replace.
	Guessed bool
	// Version counts the Hessians that have been surveyed.
	Version int
	// Reach is the length of the last Newton step.
	Reach float64
}

// NewSurvey has measured nothing.
func NewSurvey(p *reduced.Problem, n *Newton, e *estimate.Estimator) *Survey {
	return &Survey{problem: p, newton: n, estimator: e}
}

// Snapshot lists the state.
func (s *Survey) Snapshot(c *snapshot.Codec) { snapshot.Value(c, &s.surveyState) }

func (s *Survey) hasPilot() bool { return s.Pilot.Points != nil }

// Outdate keeps what has been measured only as a start, since it is of another Hessian.
func (s *Survey) Outdate() {
	s.newton.Outdate()
	s.forget()
}

func (s *Survey) forget() {
	s.Pilot, s.Random, s.Explored, s.newton.Flattest = curvature.Rule{}, nil, false, 0
	s.Version++
}

// UsePilot makes a point the pilot, unless the rule does as well alone. The model's survey is at that point.
func (s *Survey) UsePilot(point []float64) {
	p := s.problem
	cheap := p.Joint.Len() == 0 || p.Batch() >= tuning.FewDirections*max(s.RuleSize, 2)
	if cheap || s.estimator.Bent || s.Unpiloted {
		s.Outdate()
		return
	}
	s.Pilot = curvature.Rule{Rule: fit.Rule{Points: [][]float64{point}, Weights: []float64{1}}, Level: p.Base}
	s.checkPilot()
}

// checkPilot dismisses one that is flat or concave, since it says nothing of the mean.
func (s *Survey) checkPilot() {
	if n := s.newton; s.hasPilot() && n.Directions() != nil && (len(n.Doubtful()) > 0 || !n.Resolves(n.Model.Lowest())) {
		s.dismissPilot()
	}
}

// dismissPilot leaves all differences to the rule from now on.
func (s *Survey) dismissPilot() {
	s.Unpiloted, s.Rule = true, curvature.Rule{}
	s.newton.Reset(s.newton.Highest())
	s.forget()
}

// FinerSize is that of the rule which checks the one in use.
func (s *Survey) FinerSize() int {
	return min(2*max(s.RuleSize, len(s.Rule.Points))+2, tuning.MaxRule)
}

// NewRule returns one of a size, with its evaluations at the centre if they are known.
func (s *Survey) NewRule(size int, tolerance float64) (curvature.Rule, fit.Sample) {
	if s.estimator.Rough() {
		rule, known := s.estimator.Subsample(size, s.Kept)
		return curvature.Rule{Rule: rule, Level: s.problem.Base}, known
	}
	return curvature.Rule{Rule: s.estimator.Cubature(size, tolerance), Level: s.problem.Base}, fit.Sample{}
}

// UseRule changes the rule whose Hessian is modelled. What a pilot measured stays.
func (s *Survey) UseRule(rule curvature.Rule) {
	s.Rule, s.RuleDrawn = rule, s.estimator.Drawn()
	if !s.hasPilot() {
		s.Outdate()
		return
	}
	s.newton.ChangeRule()
	s.newton.Flattest = 0
	s.Version++
}

// chooseRule takes no more points than the gradient's spread calls for, until a
// check has shown that to be too few.
func (s *Survey) chooseRule(step Step) {
	size, tolerance := s.RuleSize, 0.0
	spread, _ := s.estimator.Spread()
	control := max(step.Length(), s.estimator.Centre.Norm)
	switch {
	case s.hasPilot():
		size = max(size, len(s.Rule.Points), int(min(math.Ceil(tuning.PointsPerSpread*spread/control), tuning.CalibratingRule)), 1)
	case size > 0:
	case s.estimator.Bent:
		// Where curvature varies with the control, it may vanish at any one y.
		size = tuning.FirstRule / 2
	default:
		size, tolerance = tuning.FirstRule, tuning.RuleTolerance*control
	}
	rule, _ := s.NewRule(min(size, max(s.problem.Left(s.problem.Base)/tuning.UsualTrials, 2)), tolerance)
	s.UseRule(rule)
}

// RenewsRule reports that the pilot leaves the rule so much to do that it is worth
// choosing again as the fit improves.
func (s *Survey) RenewsRule() bool {
	return s.hasPilot() && s.newton.Mismatch > tuning.CalibrationForcing
}

// Step returns the estimate and Newton's step from it, in the model as it is.
func (s *Survey) Step() (estimate.Estimate, Step) {
	if s.Guessed {
		s.newton.Reset(span.RootMeanSquare(s.estimator.Latest(tuning.FirstStage).Gradients) / s.problem.Length)
		s.Guessed = false
	}
	s.newton.SetExtra(s.estimator.Curvature())
	e := s.estimator.Of(0)
	step := s.newton.Step(s.estimator.Centre, e.Gradient)
	s.Reach = step.Length()
	return e, step
}

// Refine measures until the directions of unknown curvature, and the pilot's own error, leave no
// more doubt in Newton's step than the forcing terms of an inexact Newton method allow.
func (s *Survey) Refine() (estimate.Estimate, Step) {
	if s.estimator.Bent && s.hasPilot() {
		s.Outdate()
	}
	e, step := s.Step()
	// Each pass adds a direction, or gives up a point of the rule.
	for range 3 * tuning.MaxDirections {
		if s.Rule.Points == nil && !s.hasPilot() {
			s.chooseRule(step)
		}
		if !s.unresolved(e, step.Coordinates) || !s.Measure(e, step.Coordinates) {
			if s.Rule.Points == nil || s.RenewsRule() && s.estimator.Drawn() > tuning.RuleAge*s.RuleDrawn {
				s.chooseRule(step)
			}
			if !s.Calibrate(e, step.Coordinates, max(tuning.CalibrationForcing*step.Length(), tuning.CalibrationNoise*e.Likely, s.negligible())) {
				break
			}
		}
		e, step = s.Step()
	}
	return e, step
}

// negligible is a length that does not matter at the tolerance.
func (s *Survey) negligible() float64 {
	return tuning.DoubtShare * s.problem.Limits().Tolerance * s.estimator.Centre.Norm
}

func (s *Survey) unresolved(e estimate.Estimate, step []float64) bool {
	if s.newton.Directions() == nil {
		return span.Norm(step) > 0
	}
	forcing := tuning.Forcing
	if s.hasPilot() {
		forcing = tuning.PilotForcing
	}
	if s.Doubt(step) <= max(forcing*span.Norm(step), s.negligible()) {
		return false
	}
	// By Morozov's discrepancy principle, what is left may be only noise, which flatter
	// directions would amplify.
	noise := 0.0
	if e.Noise > 0 && !s.Explored && !s.IsCheap() {
		responses := s.newton.Whiten(e.Scatter[:tuning.FewScatterDraws]...)
		for i, v := range responses {
			responses[i] = s.newton.Unknown(v)
		}
		noise = span.RootMeanSquare(responses) * e.Likely / e.Noise
	}
	return span.Norm(s.newton.Unknown(step)) > tuning.Discrepancy*noise
}

// IsCheap reports that the survey has taken a small part of the run so far.
func (s *Survey) IsCheap() bool {
	share := tuning.DifferenceShare
	if s.hasPilot() {
		share = tuning.PilotShare
	}
	return float64((len(s.newton.Directions())+1)*len(s.directionRule().Points)) < share*float64(s.problem.Spent)
}

// Flatness is the most by which unknown directions may be flatter than the model takes them.
func (s *Survey) Flatness() float64 {
	return max(s.newton.Typical()/s.newton.Lowest(), 1) * s.newton.Stiffening()
}

// Doubt is the error that directions of unknown curvature may leave in a step.
func (s *Survey) Doubt(step []float64) float64 {
	flatness := s.Flatness()
	doubt := flatness - 1
	if !s.newton.LowestConverged() && !s.Explored {
		doubt = tuning.UnconvergedDoubt * flatness
	}
	unknown := span.Norm(s.newton.Unknown(step))
	if unknown <= 1e-12*span.Norm(step) {
		return 0
	}
	return doubt * unknown
}

// directionRule is the rule on which new directions are measured.
func (s *Survey) directionRule() *curvature.Rule {
	if s.hasPilot() {
		return &s.Pilot
	}
	return &s.Rule
}

// Span says how long a difference may be. A quadratic's may be as long as a step.
func (s *Survey) Span() curvature.Span {
	most := max(s.estimator.Size(), s.problem.Length, s.Reach)
	if s.estimator.Bent {
		// Over a shorter way than this, a loud noise would leave nothing of the curvature.
		most = min(max(tuning.FarMove, 10*s.Meter.Noise.Gradient), 1) * s.estimator.Size()
	}
	return curvature.Span{Lowest: s.newton.Lowest(), Highest: s.newton.Highest(), Most: most}
}

// products reports in changed whether it has learned anything, if only that the solver fails on the rule.
func (s *Survey) products(rule *curvature.Rule, directions [][]float64) (products []curvature.Product, changed bool) {
	points := len(rule.Points)
	if s.problem.Left(s.problem.Base) < 3*points+4 {
		return nil, false
	}
	products = s.Meter.Measure(s.problem, s.estimator.Centre, rule, directions, s.Span())
	switch {
	case len(rule.Points) == points:
		return products, products != nil
	case s.hasPilot():
		s.dismissPilot()
	default:
		s.Rule = curvature.Rule{}
	}
	return nil, true
}

func (s *Survey) limits(e estimate.Estimate, rule *curvature.Rule, p curvature.Product) curvature.Limits {
	return curvature.Limits{Floor: p.Floor, Gradient: e.Gradient, Silent: 100 * reduced.Rounding * rule.Mean.GradientSize}
}

// Measure takes a difference along the unknown part of a vector, and along as many others as the batch
// has room for, from among those in which the next steps are likely to go. It reports whether it did.
func (s *Survey) Measure(e estimate.Estimate, vector []float64) bool {
	p, n := s.problem, s.newton
	if s.directionRule().Points == nil {
		s.chooseRule(Step{})
	}
	rule, known := s.directionRule(), slices.Clone(n.Directions())
	// The round may also have to solve at the centre, and on the noise's line.
	const others = 4
	points := len(rule.Points)
	width := min(max(min((p.Batch()-others)/points-1, p.InFlight(p.Base)/points, p.Left(p.Base)/points/4), 1), tuning.MaxDirections-len(known))
	var directions [][]float64
	for candidates := [][]float64{vector}; len(directions) < width; {
		var best []float64
		for _, c := range candidates {
			if rest := span.Orthogonal(c, known); span.Norm(rest) > math.Max(span.Norm(best), 1e-12*span.Norm(c)) {
				best = rest
			}
		}
		if best == nil {
			break
		}
		best = span.Scaled(1/span.Norm(best), best)
		directions, known = append(directions, best), append(known, best)
		if len(directions) == 1 && width > 1 {
			candidates = n.Whiten(e.Scatter...)
		}
	}
	if directions == nil {
		return false
	}
	products, changed := s.products(rule, directions)
	if products == nil {
		return changed
	}
	var images [][]float64
	for _, product := range products {
		images = append(images, product.Image)
	}
	if n.Flattest = 0; !n.Learn(directions, images, s.limits(e, rule, products[0])) {
		return false
	}
	s.checkPilot()
	s.estimator.Bent = s.estimator.Bent || n.Negative()
	return true
}

// Calibrate takes a difference on the rule, if the pilot alone may leave more than an allowed
// error in a vector. It reports whether it did.
func (s *Survey) Calibrate(e estimate.Estimate, vector []float64, allowed float64) bool {
	if !s.hasPilot() || s.newton.Directions() == nil {
		return false
	}
	n := s.newton
	rest := n.Uncalibrated(vector)
	length := span.Norm(rest)
	// The next stage would show that a short step was wrong, at little cost.
	known := n.Calibrations() > 0 && (length < tuning.FarMove*s.estimator.Size() || n.Vouches(rest))
	if length <= math.Sqrt(reduced.Rounding)*span.Norm(vector) || known && n.Mismatch*length <= allowed {
		return false
	}
	direction := span.Scaled(1/length, rest)
	products, changed := s.products(&s.Rule, [][]float64{direction})
	if n.Flattest = 0; products != nil && n.Calibrate(direction, products[0].Image, s.problem.Penalty(), s.limits(e, &s.Rule, products[0])) > tuning.FailedPilot {
		s.dismissPilot()
	}
	return changed
}

// Explore looks for directions that are far flatter than the model thinks, and reports whether it measured any.
//
// It solves H x = ξ for a random ξ. A direction that has not been found keeps its share of
// ξ in the residual. So once that is far smaller, there is very likely none (Kuczyński and
// Woźniakowski, 1992). ξ has a standard normal coordinate along each gradient seen so far, and
// along every direction if they are few.
func (s *Survey) Explore(e estimate.Estimate) (measured bool) {
	p, n := s.problem, s.newton
	share := tuning.HiddenShare
	if p.Space().Size() <= tuning.FewEntries {
		share *= share * share
	}
	for pass := 0; pass < 3*tuning.MaxDirections && !s.Explored; pass++ {
		if s.Random == nil {
			s.Random = s.randomVector()
		}
		x := n.Respond(s.Random)[0]
		// Where bounds hold entries, the residual on the others is at most the assumed curvature times this.
		residual := n.Typical() * span.Norm(n.Unknown(x))
		if !n.Holds() {
			residual = span.Norm(n.Residual(s.Random))
		} else if n.Rank() > len(n.Directions())+n.Calibrations() {
			residual = span.Norm(n.Apply(n.Unknown(x)))
		}
		if s.Explored = residual <= share; s.Explored || !s.Measure(e, x) {
			break
		}
		measured = true
	}
	return measured
}

func (s *Survey) randomVector() []float64 {
	p, rng := s.problem, s.problem.Random(reduced.CheckStream)
	space := p.Levels[p.Base].Space
	whole := make([]float64, space.Size())
	for i := range whole {
		whole[i] = rng.NormFloat64()
	}
	random := p.Basis.Exact(p.Base, span.Scaled(math.Sqrt(float64(min(len(whole), tuning.FewEntries)))/space.Norm(whole), whole))
	for k := range random {
		random[k] += rng.NormFloat64()
	}
	return random
}
