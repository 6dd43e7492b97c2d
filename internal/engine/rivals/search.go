package rivals

import "math"

// search is a line search. Near the minimum, differences of costs drown in
// rounding long before slopes do, so it goes by slopes and asks of the cost only
// that it does not clearly rise. It is stored in checkpoints under these field names.
type search struct {
	// Step is the trial's, and Slope is the derivative at 0.
	Step, Slope float64
	// Doubt bounds the error in the base's gradient, if that was interpolated.
	Doubt float64
	// The minimum lies above Low, and below High unless that is 0.
	Low, LowSlope, High, HighSlope float64
	Trials                         int
}

// costNoise is the relative error that a solver's cost may have.
const costNoise = 1e-9

func rose(base, p point) bool { return !(p.Cost <= base.Cost+costNoise*base.CostSize) }

// acceptable is the strong Wolfe test in its approximate form: on a parabola, a
// slope this flat implies a sufficient decrease.
func (s *search) acceptable(base, p point, slope float64) bool {
	return !rose(base, p) && math.Abs(slope) <= -0.9*s.Slope
}

// narrow chooses the next trial, or reports that there have been too many.
func (s *search) narrow(base, p point, slope float64) bool {
	const mostTrials = 15
	if slope < 0 && !rose(base, p) {
		if s.High == 0 {
			root := s.Step + (s.Step-s.Low)*slope/(s.LowSlope-slope)
			s.Low, s.LowSlope = s.Step, slope
			if !(root > s.Step) {
				root = math.Inf(1)
			}
			s.Step = min(max(root, 2*s.Step), 100*s.Step)
			s.Trials++
			return s.Trials < mostTrials
		}
		s.Low, s.LowSlope = s.Step, slope
	} else {
		s.High, s.HighSlope = s.Step, slope
	}
	share, least := s.LowSlope/(s.LowSlope-s.HighSlope), 0.1
	if !(share > 0 && share < 1) {
		share = 0.25
	}
	// A first trial may be too long by any factor, while later ones must shrink the bracket.
	if s.Low == 0 {
		least = 1e-3
	}
	s.Step = s.Low + min(max(share, least), 0.9)*(s.High-s.Low)
	s.Trials++
	return s.Trials < mostTrials
}
