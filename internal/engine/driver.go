// Package engine drives an optimization method against an oracle: it evaluates
// what the method asks for, counts, records and stops.
package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/sglscv/sglscv/internal/engine/differences"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/engine/solves"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/spec"
)

// ErrStop, returned by Settings.OnRound, ends a run as Interrupted without an error.
var ErrStop = errors.New("stopped by the caller")

// Driver is one run. It is not safe for concurrent use.
type Driver struct {
	oracle        spec.Oracle
	description   spec.Description
	space         *hilbert.Space
	settings      Settings
	batch         int // as the user gave it, before the method's default
	referenceNorm float64
	method        method.Iterator
	evaluator     solves.Evaluator
	// differences is nil if the solver has gradients, and otherwise is the oracle.
	differences *differences.Oracle
	// spoiled says that the method failed, so that it cannot go on from its state,
	// and midway that it is within an iteration.
	spoiled, midway bool

	tally   tally
	history history
	costs   costSamples
}

// tally is stored in checkpoints under these field names.
type tally struct {
	Rounds int
	Timing Timing
	// Levels are the cheaper ones that the method may use.
	Levels []levelShape
	Mesh   meshCheck
	// These are the evaluator's, and current only in a checkpoint.
	Evaluations int
	CoarseWork  float64
}

// Minimize runs to the end. Once the run has begun, the Result holds the best
// answer so far even beside an error; before that its Status is empty.
func Minimize(ctx context.Context, oracle spec.Oracle, settings Settings) (Result, error) {
	d, err := New(ctx, oracle, settings)
	if err == nil {
		err = d.CheckBatch()
	}
	if err != nil {
		return Result{}, err
	}
	return d.Run(ctx)
}

// New checks the settings against the problem and builds the method. It
// evaluates nothing.
func New(ctx context.Context, oracle spec.Oracle, settings Settings) (*Driver, error) {
	if oracle == nil {
		return nil, spec.BadInput("the oracle is nil")
	}
	if err := settings.Validate(); err != nil {
		return nil, err
	}
	description, err := oracle.Describe(ctx)
	if err != nil {
		return nil, fmt.Errorf("describing the problem: %w", err)
	}
	if err := spec.Validate(description); err != nil {
		return nil, err
	}
	var differenced *differences.Oracle
	if description.ValuesOnly {
		differenced = differences.New(oracle, description)
		if err := differenced.CheckBudget(settings.WithDefaults().MaxEvaluations); err != nil {
			return nil, err
		}
		oracle, description = differenced, differenced.Description()
	}
	d := &Driver{
		oracle: oracle, differences: differenced, description: description, space: hilbert.New(description),
		settings: settings.WithDefaults(), batch: settings.Batch,
	}
	if err := d.prepareControls(); err != nil {
		return nil, err
	}
	d.settings.Levels, d.settings.Anisotropy = slices.Clone(settings.Levels), slices.Clone(settings.Anisotropy)
	d.tally.Levels, d.tally.Mesh.Wanted = d.offeredLevels(), d.mayUseLevels()
	d.evaluator = solves.Evaluator{Levels: d.solvers(), Budget: d.settings.MaxEvaluations}
	err = d.buildMethod()
	if m, ok := d.method.(method.Rounds); ok && err == nil {
		err = m.CheckBudget(d.settings.MaxEvaluations / d.differences.Solves())
	}
	if err != nil {
		return nil, err
	}
	return d, nil
}

func (d *Driver) prepareControls() error {
	s, size := &d.settings, d.description.Size
	if s.Initial == nil {
		s.Initial = d.description.Initial
	}
	if s.Initial == nil {
		s.Initial = make([]float64, size)
	}
	if err := spec.CheckControl(size, s.Initial); err != nil {
		return fmt.Errorf("initial control: %w", err)
	}
	s.Initial = slices.Clone(s.Initial)
	if d.space.Bounded() {
		d.space.Project(s.Initial)
	}
	if s.Reference == nil {
		return nil
	}
	if err := spec.CheckControl(size, s.Reference); err != nil {
		return fmt.Errorf("reference control: %w", err)
	}
	d.referenceNorm = d.space.Norm(s.Reference)
	if d.referenceNorm == 0 {
		return spec.BadInput("the reference control is 0, so an error relative to it has no meaning")
	}
	return nil
}

// Description is the problem being solved.
func (d *Driver) Description() spec.Description { return d.description }

// Settings are those really used, with the method's defaults filled in.
func (d *Driver) Settings() Settings { return d.settings }

// Progress is where the run stands. Its Control is valid until the next round.
func (d *Driver) Progress() Progress {
	return Progress{State: d.method.State(), Rounds: d.tally.Rounds, Evaluations: d.evaluator.Evaluations, Work: d.evaluator.Work(), Timing: d.tally.Timing}
}

// CanSnapshot is false within an iteration, as a run is if it was stopped there, and
// once the method itself has failed.
func (d *Driver) CanSnapshot() bool { return !d.midway && !d.spoiled }

// Spoiled reports that the method itself has failed.
func (d *Driver) Spoiled() bool { return d.spoiled }

// Snapshot lists the whole state of the run. It loads into a Driver newly built
// from the same settings, but for MaxEvaluations, Tolerance, Rarest and MaxFailed.
func (d *Driver) Snapshot(c *snapshot.Codec) {
	if !d.CanSnapshot() {
		c.Fail(errors.New("a run can be stored only between its iterations"))
	}
	d.tally.Evaluations, d.tally.CoarseWork = d.evaluator.Evaluations, d.evaluator.CoarseWork
	snapshot.Value(c, &d.tally)
	d.evaluator.Count = solves.Count{Evaluations: d.tally.Evaluations, CoarseWork: d.tally.CoarseWork}
	d.followLevels(c)
	d.history.snapshot(c)
	snapshot.Value(c, &d.costs)
	d.differences.Snapshot(c)
	if c.Err() == nil {
		d.method.Snapshot(c)
	}
}

// Run goes on until the tolerance, the budget, an error or the end of ctx. The
// Result always holds the best answer so far.
func (d *Driver) Run(ctx context.Context) (Result, error) {
	s := &session{Driver: d, ctx: ctx, last: time.Now()}
	for {
		state := d.method.State()
		if err := d.intolerable(state); err != nil {
			return d.abandon(ctx, err)
		}
		if status, reason := d.verdict(state); status != "" {
			if status == Converged && !s.checkMesh() {
				return d.abandon(ctx, ctx.Err())
			}
			return d.result(status, reason), nil
		}
		if ctx.Err() != nil {
			return d.abandon(ctx, ctx.Err())
		}
		if err := s.tuneDifferences(state.Control); err != nil {
			return d.abandon(ctx, err)
		}
		went, err := s.iterate()
		if err != nil {
			return d.abandon(ctx, err)
		}
		if !went {
			reason := fmt.Sprintf("the budget of %d evaluations leaves %d, too few for another round", d.settings.MaxEvaluations, d.evaluator.Remaining())
			return d.result(Budget, d.shortOfTolerance(reason, state)), nil
		}
	}
}

func (d *Driver) abandon(ctx context.Context, err error) (Result, error) {
	switch {
	case errors.Is(err, ErrStop):
		return d.result(Interrupted, ErrStop.Error()), nil
	case ctx.Err() != nil && !d.spoiled:
		return d.result(Interrupted, "the run was stopped before its end"), ctx.Err()
	}
	return d.result(Failed, err.Error()), err
}

func (d *Driver) limits() method.Limits {
	limits := method.Limits{
		Remaining: d.evaluator.Remaining() / d.differences.Solves(),
		Capacity:  1,
		Tolerance: d.settings.Tolerance,
		Rarest:    d.settings.Rarest,
	}
	if d.batch > 0 {
		// With a given batch, nothing about the replicas may reach the method.
		limits.Capacity = d.batch
	} else if parallel, ok := d.oracle.(spec.Parallel); ok {
		limits.Capacity = max(parallel.Capacity(), 1)
	}
	return limits
}

func (d *Driver) relativeError(control []float64) float64 {
	if d.settings.Reference == nil {
		return math.NaN()
	}
	return d.space.Distance(control, d.settings.Reference) / d.referenceNorm
}
