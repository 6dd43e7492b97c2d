package engine

import (
	"fmt"
	"math"

	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/spec"
)

// verdict returns an empty status while the run should go on. It reads only
// what a checkpoint holds, so a resumed run stops where an undisturbed one does.
func (d *Driver) verdict(state method.State) (Status, string) {
	s := &d.settings
	switch {
	case d.tally.Rounds == 0:
		return "", ""
	case d.certified(state):
		return Converged, fmt.Sprintf("the estimated error %.2g is within the tolerance %g", state.ErrorEstimate, s.Tolerance)
	case state.Stationary:
		return Budget, d.shortOfTolerance("more evaluations cannot change the control with these settings", state)
	case d.evaluator.Remaining() <= 0:
		return Budget, d.shortOfTolerance(fmt.Sprintf("the budget of %d evaluations is spent", s.MaxEvaluations), state)
	}
	return "", ""
}

func (d *Driver) certified(state method.State) bool {
	s := &d.settings
	return s.Tolerance > 0 && state.ErrorEstimate <= s.Tolerance && !state.Provisional && !d.rarestMissed(state)
}

func (d *Driver) rarestMissed(state method.State) bool {
	return d.settings.Rarest > 0 && !(state.Rarest <= d.settings.Rarest)
}

// shortOfTolerance completes the reason of a run that did not converge.
func (d *Driver) shortOfTolerance(reason string, state method.State) string {
	tolerance := d.settings.Tolerance
	switch {
	case tolerance == 0:
		return reason
	case !spec.Finite(state.ErrorEstimate):
		return fmt.Sprintf("%s; %s gave no error estimate, so the tolerance %g was not checked",
			reason, d.settings.Method, tolerance)
	case state.ErrorEstimate > tolerance:
		return fmt.Sprintf("%s; the estimated error %.2g is above the tolerance %g", reason, state.ErrorEstimate, tolerance)
	case d.rarestMissed(state):
		return fmt.Sprintf("%s; the draws are too few to have met an event of probability %g", reason, d.settings.Rarest)
	}
	return fmt.Sprintf("%s; the estimated error %.2g is within the tolerance %g, but has not been verified", reason, state.ErrorEstimate, tolerance)
}

// intolerable returns an error once the solver clearly fails on more of y than
// the user allowed and than the tolerance can ignore. A run that would otherwise
// converge gets no benefit of the doubt.
func (d *Driver) intolerable(state method.State) error {
	f := state.Failures
	if f == nil {
		return nil
	}
	probability := f.AtLeast
	if d.certified(state) {
		probability = f.Probability
	}
	if probability <= d.settings.MaxFailed || probability*f.Leverage <= d.limits().Accuracy() {
		return nil
	}
	example := ""
	if f.Y != nil {
		example = fmt.Sprintf("; one such y is %v", f.Y)
	}
	advice := "Mend the solver"
	if allowed := allowance(f); allowed < 1 {
		advice += fmt.Sprintf(", or go on with --max-failed %g for the best control given that it succeeds", allowed)
	}
	return fmt.Errorf("the solver fails on y of probability about %.2g (%s), too much to ignore%s. %s. The solver said: %s",
		f.Probability, f.Where, example, advice, f.Message)
}

// allowance is a MaxFailed that should suffice, rounded up to two digits. Few
// failures fix their probability only roughly, so it adds three standard errors.
func allowance(f *method.Failures) float64 {
	p := math.Min(f.Probability*(1+3/math.Sqrt(float64(max(f.Count, 1)))), (1+f.Probability)/2)
	scale := math.Pow(10, 1-math.Floor(math.Log10(p)))
	return math.Ceil(p*scale) / scale
}

// verdictNotes says what the verdict does not cover.
func (d *Driver) verdictNotes(state method.State, status Status) (notes []string) {
	if status == Converged && state.Rarest > 0 {
		notes = append(notes, fmt.Sprintf("An event of probability below about %.2g could have been missed, and the estimated errors do not allow for one. If rarer ones may matter, give their probability as --rarest.",
			state.Rarest))
	}
	if state.Local {
		notes = append(notes, "The cost is not a convex quadratic, so the minimizer is a local one: another start may lead to a better control.")
	}
	if f := state.Failures; f != nil && status != Failed {
		notes = append(notes, fmt.Sprintf("The solver fails on y of probability about %.2g (%s), which is left out: the answer is for the law given that it succeeds. The solver said: %s",
			f.Probability, f.Where, f.Message))
	}
	// Noise far below a tolerance that was met has limited nothing.
	if state.NoiseLimited && (status != Converged || state.SolverNoise > d.settings.Tolerance/100) {
		notes = append(notes, fmt.Sprintf("The solver's gradients have a relative noise of about %.1g, and that is what limits the accuracy. A tighter tolerance in the solver would help more than further evaluations.",
			state.SolverNoise))
	}
	return notes
}

// patience is how many times its evaluations so far a run may plausibly be given again.
const patience = 100

// resumption says whether going on can help, and with which flags.
func (d *Driver) resumption(state method.State, status Status) (helps bool, flags []string) {
	switch {
	case d.spoiled:
		// The method would fail in the same way again.
		return false, nil
	case status == Failed && d.intolerable(state) != nil:
		allowed := allowance(state.Failures)
		if allowed >= 1 {
			return false, nil
		}
		return true, []string{fmt.Sprintf("--max-failed=%g", allowed)}
	case status == Converged || state.Stationary:
		return false, nil
	case status != Budget:
		return true, nil
	}
	// Noise averages out like the square root of the evaluations.
	if tolerance := d.settings.Tolerance; state.NoiseLimited && tolerance > 0 && !(state.ErrorEstimate < math.Sqrt(patience)*tolerance) {
		return false, nil
	}
	return true, []string{fmt.Sprintf("--max-evals=%d", 2*d.settings.MaxEvaluations)}
}
