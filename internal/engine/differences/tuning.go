package differences

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

const (
	// leastStep, relative to an entry, leaves the step itself four digits.
	leastStep = 1e-12
	// spacing holds measurements to a quarter of the solves while the control
	// moves far, and to a vanishing share after that.
	spacing = 3
	// farMove is a change, relative to an entry, that may well change the cost's shape.
	farMove = 0.1
	// reach is the number of steps within which a measurement still holds.
	reach = 30
	// biasShare is the part of the tolerance that the truncation error may use.
	biasShare = 0.25
	// deepestCut bounds how far a step falls below the balanced one for the sake
	// of the tolerance, since the noise in the gradient grows by as much.
	deepestCut = 30
	// manyEntries is the size beyond which differences are rarely affordable.
	manyEntries = 50
)

// typicalQuantiles give the ys at which to measure, tried in turn. The median
// is avoided, since a parameter of 0 often makes a term vanish.
var typicalQuantiles = [...]float64{0.62, 0.41, 0.83}

// fixedSolves is the most that a measurement spends before it turns to the entries.
const fixedSolves = len(typicalQuantiles) + maxLines*(len(positions)-1)

// tuning is stored in checkpoints under these field names.
type tuning struct {
	// At is the control of the last measurement, Solves is what that took, and
	// Spent the run's solves after it.
	At            []float64
	Solves, Spent int
	// Noise is the standard deviation of the cost's error there, and Cost its size.
	Noise, Cost float64
	// Entries and Steps follow the free entries.
	Entries []smoothness
	Steps   []float64
	// Scatter is the relative error that the noise of one gradient causes in the
	// control, if that exceeds the tolerance, and otherwise 0.
	Scatter float64
}

// Snapshot lists the steps and what they came from.
func (o *Oracle) Snapshot(c *snapshot.Codec) {
	if o != nil {
		snapshot.Value(c, &o.state)
	}
}

// Tune readies the steps for gradients near u, in a run that has spent so many
// solves of its budget and stops at this tolerance. It returns the solves that it
// took. After an error nothing has changed.
func (o *Oracle) Tune(ctx context.Context, u []float64, spent, budget int, tolerance float64) (solves int, err error) {
	// Measuring may take half of what is left.
	trials := min(maxTrials, ((budget-spent)/2-fixedSolves)/max(1, trialSolves*len(o.free)))
	if first := o.state.At == nil; first || trials == maxTrials && o.due(u, spent) {
		p := &prober{Oracle: o, u: u}
		found, err := p.measure(ctx, trials)
		var failure *spec.SampleError
		solves = int(p.solves.Load())
		switch {
		case err == nil:
			o.state = found
		case first || !errors.As(err, &failure):
			return 0, fmt.Errorf("finding the steps for differences: %w", err)
		}
		o.state.Solves, o.state.Spent = solves, spent+solves
	}
	o.chooseSteps(tolerance)
	return solves, nil
}

// CheckBudget refuses a budget in which the steps cannot be found.
func (o *Oracle) CheckBudget(solves int) error {
	if least := 2 * (fixedSolves + trialSolves*len(o.free)); solves < least {
		return spec.BadInput("the budget (max-evals) is %d, but differences need at least %d: a gradient takes %d solves, "+
			"and its steps must be found first", solves, least, o.Solves())
	}
	return nil
}

// due says that the last measurement may no longer hold at u. One is repeated
// soon if an entry has changed its size, and rarely after a lesser move.
func (o *Oracle) due(u []float64, spent int) bool {
	t := &o.state
	for k, i := range o.free {
		move, step := math.Abs(u[i]-t.At[i]), t.Entries[k].Step
		if move > max(step, farMove*math.Abs(u[i])) && spent-t.Spent >= spacing*t.Solves || move > reach*step && spent >= spacing*t.Spent {
			return true
		}
	}
	return false
}

// chooseSteps shortens the balanced steps where the tolerance asks for it. Sampling
// averages the noise out and the error estimate sees it, but neither is true of
// the truncation error h² g‴/6. That moves entry i of the minimizer by about
// h² g‴/(6 g″), which must be small beside the control's size in the units of
// that entry: both as the scales sⱼ have it, sᵢ sqrt(mean(uⱼ²/sⱼ²)), and as the
// curvatures do, with sⱼ = 1/sqrt(g″ⱼ).
func (o *Oracle) chooseSteps(tolerance float64) {
	t, count := &o.state, float64(len(o.free))
	scale := func(i int) float64 {
		if scales := o.description.Scales; len(scales) > 0 {
			return scales[i]
		}
		return 1
	}
	var scaled, energy float64
	for k, i := range o.free {
		scaled += t.At[i] * t.At[i] / (scale(i) * scale(i) * count)
		energy += t.Entries[k].Second * t.At[i] * t.At[i] / count
	}
	steps, scatter := make([]float64, len(o.free)), 0.0
	for k, e := range t.Entries {
		steps[k] = e.Step
		size := min(scale(o.free[k])*math.Sqrt(scaled), math.Sqrt(energy/e.Second))
		if unbiased := math.Sqrt(6 * biasShare * tolerance * size * e.Second / e.Third); unbiased > 0 {
			steps[k] = min(e.Step, max(unbiased, e.Step/deepestCut))
		}
		// A central difference has the noise ε/(√2 h).
		if shift := t.Noise / (math.Sqrt2 * steps[k] * e.Second * scale(o.free[k])); spec.Finite(shift) && scaled > 0 {
			scatter = math.Hypot(scatter, shift/math.Sqrt(scaled*count))
		}
	}
	t.Steps, t.Scatter = steps, 0
	if tolerance > 0 && scatter > tolerance {
		t.Scatter = scatter
	}
}

// Notes tell the user what the gradients cost and what they rest on. All but
// the first are warnings.
func (o *Oracle) Notes() []string {
	if o == nil || len(o.state.Steps) == 0 {
		return nil
	}
	t := &o.state
	notes := []string{fmt.Sprintf("each gradient takes %d solves, by differences with steps from %.1e to %.1e, for a noise of %.1e in a cost of %.1e",
		o.Solves(), slices.Min(t.Steps), slices.Max(t.Steps), t.Noise, t.Cost)}
	if t.Scatter > 0 {
		notes = append(notes, fmt.Sprintf("the noise of one gradient moves the control by about %.0e, more than the tolerance, so the "+
			"answer relies on that noise averaging out; have the solver give more digits", t.Scatter))
	}
	var unfelt []int
	for k, e := range t.Entries {
		if !e.Felt {
			unfelt = append(unfelt, o.free[k]+1)
		}
	}
	if len(unfelt) > 0 {
		notes = append(notes, fmt.Sprintf("entries %v of u, counted from 1, changed the cost by no more than its noise, so their values "+
			"cannot be trusted; check their scales, or have the solver give more digits", unfelt))
	}
	if len(o.free) > manyEntries {
		notes = append(notes, fmt.Sprintf("with %d design variables, an adjoint or automatic differentiation would save most of the solves", len(o.free)))
	}
	return notes
}

// typical returns a y near the middle of the laws.
func typical(d spec.Description, quantile float64) ([]float64, error) {
	joint, err := poly.NewJoint(d)
	if err != nil {
		return nil, err
	}
	t := slices.Repeat([]float64{quantile}, joint.Len())
	joint.FromUnit(t)
	return joint.ToY(t), nil
}
