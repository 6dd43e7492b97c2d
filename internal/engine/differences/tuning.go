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
	// spacing is the factor by which a run's solves grow between two
	// measurements, which so take a small share of a long run.
	spacing = 3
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
	// At is the control of the last measurement, and Spent the run's solves after it.
	At    []float64
	Spent int
	// Noise is the standard deviation of the cost's error there, and Cost its size.
	Noise, Cost float64
	// Entries and Steps follow the free entries.
	Entries []smoothness
	Steps   []float64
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
	if first := o.state.At == nil; first || trials == maxTrials && spent >= spacing*o.state.Spent && o.moved(u) {
		p := &prober{Oracle: o, u: u}
		found, err := p.measure(ctx, trials)
		var failure *spec.SampleError
		switch solves = int(p.solves.Load()); {
		case err == nil:
			o.state = found
		case first || !errors.As(err, &failure):
			return 0, fmt.Errorf("finding the steps for differences: %w", err)
		}
		o.state.Spent = spent + solves
	}
	o.state.Steps = o.state.stepsFor(o.free, tolerance)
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

func (o *Oracle) moved(u []float64) bool {
	for k, i := range o.free {
		// A long step says that the cost is smooth, not that its noise is the same everywhere.
		if math.Abs(u[i]-o.state.At[i]) > min(reach*o.state.Entries[k].Step, math.Abs(u[i])/2) {
			return true
		}
	}
	return false
}

// stepsFor shortens the balanced steps where the tolerance asks for it. Sampling
// averages the noise out and the error estimate sees it, but neither is true of
// the truncation error h² g”'/6. That moves entry i of the minimizer by about
// h² g”'/(6 g”), and must be small beside the length sqrt(mean(g”ⱼ uⱼ²)/g”ᵢ),
// which is the control's size in the units of that entry.
func (t *tuning) stepsFor(free []int, tolerance float64) []float64 {
	energy := 0.0
	for k, i := range free {
		energy += t.Entries[k].Second * t.At[i] * t.At[i] / float64(len(free))
	}
	steps := make([]float64, len(free))
	for k, e := range t.Entries {
		steps[k] = e.Step
		if unbiased := math.Sqrt(6 * biasShare * tolerance * math.Sqrt(energy*e.Second) / e.Third); unbiased > 0 {
			steps[k] = min(e.Step, max(unbiased, e.Step/deepestCut))
		}
	}
	return steps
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
