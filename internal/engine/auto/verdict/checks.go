package verdict

import (
	"math"

	"github.com/sglscv/sglscv/internal/engine/auto/curvature"
	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
)

// Certified reports that every check behind a review's error has been made at this centre.
func (j *Judge) Certified() bool {
	s := j.strategy
	return j.Trusted() && j.Verified == s.Moves && s.Explored && !j.doubtful() && j.estimator.DrawnEnough() &&
		j.problem.Top == 0 && j.ComparedHere() && (j.newton.HoldsAll() || j.newton.Resolves(j.newton.Lowest()) || j.newton.Null() > 0)
}

// Trusted reports that a finer rule has agreed with the model.
func (j *Judge) Trusted() bool { return j.Passed == j.strategy.Version }

// Doubts reports that the model is due for a check, which one that nothing has confirmed gets whenever
// the run has doubled. If the rule is renewed anyway, then at first it is checked only if the steps diverge.
func (j *Judge) Doubts() bool {
	stages, drift := j.estimator.Stages(), j.estimator.Drift()
	if j.strategy.RenewsRule() && stages <= tuning.PilotStages && drift <= 1 {
		return false
	}
	return drift > tuning.PoorModel && stages > 1 && (!j.Trusted() || j.problem.Spent > 2*j.Spent)
}

// Tighten lessens those errors of a review that need no draws, where they matter beside the others
// or beside a wanted length: a risk's integration, and the noise along unknown directions.
func (j *Judge) Tighten(r Review, wanted float64) Review {
	s := j.strategy
	for range tuning.MaxDirections {
		switch {
		case r.Points > max(r.Sampling, wanted)/2 && j.estimator.RefinePoints(r.Points, wanted > 2*r.Sampling):
		case r.Total > wanted && (s.Explored || s.IsCheap()) && r.Unknown > tuning.DoubtShare*max(r.Sampling, wanted) &&
			s.Measure(r.Estimate, r.Typical[j.problem.Spent%tuning.FewScatterDraws]):
		default:
			return r
		}
		r = j.Review(s.Refine())
	}
	return r
}

// doubtful reports directions that may lead to a lower cost, for all that the curvature says.
func (j *Judge) doubtful() bool { return j.Escaped != j.strategy.Version && j.doubts() != nil }

// doubts are the directions whose curvature is not clearly positive. If nothing has moved the
// control from its start, it may be a point of inflection, and all are.
func (j *Judge) doubts() [][]float64 {
	switch doubts := j.newton.Doubtful(); {
	case j.newton.HoldsAll():
	case len(doubts) > 0:
		return doubts
	case j.strategy.Moves == 0 && j.strategy.Reach == 0:
		return j.newton.Directions()
	}
	return nil
}

// Explore looks for flat directions, and tries to escape along those that are not curved upwards.
// It reports whether the centre has moved. Otherwise it returns the review in the better model.
func (j *Judge) Explore(r Review, reserve int) (_ Review, moved bool, err error) {
	s, n := j.strategy, j.newton
	if s.Meter.Noise.Gradient > noticeable && n.Directions() != nil && !n.HoldsAll() && !n.Resolves(n.Lowest()) && j.Remeasured < tuning.Remeasurements {
		// A descent's short steps show only the solver's noise, where differences can be as long as that needs.
		j.Remeasured++
		s.Outdate()
		r = j.Review(s.Refine())
	}
	for pass := 0; pass < 3 && s.Explore(r.Estimate); pass++ {
		r = j.Review(s.Refine())
	}
	if s.Explored && j.doubtful() && j.problem.Left(j.problem.Base) > 7*len(s.Rule.Points)+reserve {
		if moved, err = s.Escape(r.Estimate, j.doubts(), reserve); !moved {
			j.Escaped = s.Version
		}
	}
	return r, moved, err
}

// Verify compares the model with a finer rule's Hessian, along the step plus a draw of its noise, which
// together are what may be left of the error. A model that is far off gives way to that rule.
func (j *Judge) Verify(r Review) Review {
	p, n, s := j.problem, j.newton, j.strategy
	if j.Trusted() && j.Verified == s.Moves && !j.Doubts() || p.Left(p.Base) < 2*s.FinerSize() {
		return r
	}
	along := span.Sum(r.Step.Coordinates, 1, r.Typical[j.estimator.Stages()%tuning.FewScatterDraws])
	length := span.Norm(along)
	if length == 0 {
		j.Passed, j.Verified, j.Spent, j.Excess = s.Version, s.Moves, p.Spent, 0
		return r
	}
	for pass := 0; pass < tuning.MaxDirections &&
		(span.Norm(n.Unknown(along)) > tuning.Forcing*length && s.Measure(r.Estimate, along) || s.Calibrate(r.Estimate, along, tuning.PoorModel*length)); pass++ {
	}
	direction, reach := span.Scaled(1/length, along), s.Span()
	reach.Least = min(length, tuning.FarMove*j.estimator.Size())
	rule, _ := s.NewRule(s.FinerSize(), 0)
	products := s.Meter.Measure(p, j.estimator.Centre, &rule, [][]float64{direction}, reach)
	if products == nil && rule.Points != nil {
		// It may have lost only points at which the solver fails.
		products = s.Meter.Measure(p, j.estimator.Centre, &rule, [][]float64{direction}, reach)
	}
	if products == nil {
		return j.Refresh()
	}
	j.compare(direction, products[0], rule)
	j.checkGradient(direction, products[0], &rule)
	return j.Review(s.Refine())
}

// compare takes a finer rule's product with a unit direction.
func (j *Judge) compare(direction []float64, product curvature.Product, rule curvature.Rule) {
	n, s := j.newton, j.strategy
	defect := span.Sum(product.Image, -1, n.ApplyMean(direction))
	miss := n.Respond(defect)[0]
	// In the energy norm, a miss below 1 means that Newton's steps converge.
	energy := math.Sqrt(math.Abs(span.Dot(miss, defect)) / n.Energy(direction))
	gain := 1 + span.Dot(miss, direction)
	if span.Norm(defect) < 3*product.Floor && s.Meter.Noise.Gradient < 1e-10 {
		// Only rounding is left, as along a direction without curvature.
		energy, gain, miss = 0, 1, nil
	}
	j.Spent = j.problem.Spent
	limit := tuning.FailedCheck
	if j.problem.Base > 0 && s.RuleSize < tuning.FewDirections {
		// A better rule costs only cheap solves, and spares dear ones.
		limit /= 2
	}
	poor := energy > limit || gain < 1-limit
	if poor && n.DropCorrections() {
		j.compare(direction, product, rule)
		return
	}
	if poor && (s.RuleSize < tuning.MaxRule || j.Trusted()) {
		s.RuleSize = s.FinerSize()
		s.UseRule(rule)
		j.estimator.SetDrift(j.problem.Base, tuning.PoorModel)
		return
	}
	j.estimator.SetDrift(j.problem.Base, min(max(span.Norm(miss), tuning.LeastModelError), tuning.MostDrift))
	j.Passed, j.Verified, j.Excess = s.Version, s.Moves, max(1/max(gain, 0.01)-1, 0)
}

// checkGradient compares the cost's slope over a difference with the gradient's. Between two
// controls, a convex cost's slope lies between the gradient's at the ends. One that does not is
// measured again over a longer way, on which noise would shrink and a third derivative would grow.
func (j *Judge) checkGradient(direction []float64, first curvature.Product, rule *curvature.Rule) {
	p, s := j.problem, j.strategy
	stiffness, length := max(j.newton.Energy(direction), span.Norm(first.Image)), math.Abs(first.Length)
	shift := math.Abs(first.Defect) / stiffness
	j.Mismatch = 0
	if !(shift > max(length, p.Limits().Accuracy()*j.estimator.Size()/2)) || math.Abs(first.Defect) < 10*first.DefectFloor {
		return
	}
	reach := s.Span()
	reach.Least = max(8*length, shift/2)
	if second := s.Meter.Measure(p, j.estimator.Centre, rule, [][]float64{direction}, reach); second != nil &&
		math.Abs(second[0].Length) > 2*length && math.Abs(second[0].Defect/first.Defect-1) < 0.3 {
		j.Mismatch = shift
	}
}

// AverageNoise lets the estimator repeat its draws, if a census may be limited by a noise that differs each
// time. Four solves can show a hundredth of the noise of a single entry.
func (j *Judge) AverageNoise(r Review, wanted float64) {
	s := j.strategy
	if j.estimator.Exact() && !j.Repeated && s.Meter.Noise.Gradient > noticeable && r.Bias > wanted/100 {
		s.Meter.CheckRepeats(j.problem, j.estimator.Centre, j.estimator.Latest(1).Draws[0].Point)
		if j.Repeated = true; s.Meter.Noise.Random {
			j.estimator.Repeats = true
			j.estimator.Restart(j.estimator.Centre)
		}
	}
}
