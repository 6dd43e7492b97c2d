package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/spec"
)

// briefSolves is a round's wait below which waking another thread costs more
// than overlapping gains.
const briefSolves = 100 * time.Microsecond

// evaluate answers a round, and lets the method work in the meantime. Only what
// that work takes beyond the solves is charged to the method.
func (d *Driver) evaluate(ctx context.Context, requests []method.Request, clock *stopwatch) ([][]spec.Outcome, error) {
	overlapper, ok := d.method.(method.Overlapper)
	if !ok {
		return d.answerAll(ctx, requests, clock)
	}
	var fault error
	overlap := func() { fault = d.guard(func() error { overlapper.Overlap(); return nil }) }
	var working sync.WaitGroup
	if d.solvesAreBrief {
		overlap()
		clock.charge(&d.tally.Timing.Method)
	} else {
		working.Go(overlap)
	}
	answers, err := d.answerAll(ctx, requests, clock)
	working.Wait()
	return answers, cmp.Or(fault, err)
}

func (d *Driver) answerAll(ctx context.Context, requests []method.Request, clock *stopwatch) ([][]spec.Outcome, error) {
	// An oracle that knows its capacity queues the excess, and may grow during the round.
	calls := runtime.GOMAXPROCS(0)
	if parallel, ok := d.oracle.(spec.Parallel); ok && len(requests) > 1 {
		calls = max(4*parallel.Capacity(), 64)
	}
	answers := make([][]spec.Outcome, len(requests))
	err := forEach(ctx, len(requests), calls, func(ctx context.Context, i int) (err error) {
		answers[i], err = d.answer(ctx, requests[i])
		return err
	})
	d.solvesAreBrief = clock.charge(&d.tally.Timing.Oracle) < briefSolves
	return answers, err
}

// tell passes a round's answers on. They hold failures only if the method is Tolerant.
func (d *Driver) tell(answers [][]spec.Outcome) error {
	if tolerant, ok := d.method.(method.Tolerant); ok {
		return tolerant.TellOutcomes(answers)
	}
	evaluations := make([][]spec.Evaluation, len(answers))
	for i, outcomes := range answers {
		evaluations[i] = make([]spec.Evaluation, len(outcomes))
		for k, o := range outcomes {
			evaluations[i][k] = o.Evaluation
		}
	}
	return d.method.Tell(evaluations)
}

func (d *Driver) answer(ctx context.Context, request method.Request) ([]spec.Outcome, error) {
	if len(request.Ys) == 0 {
		return nil, nil
	}
	_, tolerant := d.method.(method.Tolerant)
	s := d.solvers[request.Level]
	solve := s.require
	if tolerant {
		solve = s.attempt
	}
	answers, err := solve(ctx, request.U, request.Ys)
	if err != nil {
		return nil, err
	}
	for i := range answers {
		o := &answers[i]
		// A gradient of the wrong size is no fault of its y.
		broken := o.Failure == nil && len(o.Gradient) != s.description.Size || errors.Is(o.Failure, spec.ErrSolverBug)
		if o.Failure == nil {
			o.Failure = CheckEvaluation(s.description.Size, o.Evaluation)
		}
		if o.Failure != nil && (broken || !tolerant) {
			return nil, &spec.SampleError{Y: slices.Clone(request.Ys[i]), Err: o.Failure}
		}
	}
	if !s.description.PartialDerivatives || s.description.Mass == nil {
		return answers, nil
	}
	return answers, forEach(ctx, len(answers), runtime.GOMAXPROCS(0), func(_ context.Context, i int) error {
		if solved := answers[i].Failure == nil; !solved {
			return nil
		}
		gradient := make([]float64, s.description.Size)
		if err := s.space.Solve(gradient, answers[i].Gradient); err != nil {
			return &spec.SampleError{Y: slices.Clone(request.Ys[i]), Err: fmt.Errorf("converting partial derivatives: %w", err)}
		}
		answers[i].Gradient = gradient
		return nil
	})
}

// require makes any failure the error of the whole request.
func (s solver) require(ctx context.Context, u []float64, ys [][]float64) ([]spec.Outcome, error) {
	evaluations, err := s.oracle.Evaluate(ctx, u, ys)
	if err == nil {
		err = CheckCount(ys, evaluations)
	}
	outcomes := make([]spec.Outcome, len(evaluations))
	for i, e := range evaluations {
		outcomes[i].Evaluation = e
	}
	return outcomes, err
}

// attempt lets each y fail on its own. An oracle that cannot go on past a failure
// is asked again without the y that it blames.
func (s solver) attempt(ctx context.Context, u []float64, ys [][]float64) ([]spec.Outcome, error) {
	if attempter, ok := s.oracle.(spec.Attempter); ok {
		return attempter.Attempt(ctx, u, ys)
	}
	outcomes, err := s.require(ctx, u, ys)
	blamed, ok := errors.AsType[*spec.SampleError](err)
	if !ok {
		return outcomes, err
	}
	i := slices.IndexFunc(ys, func(y []float64) bool { return slices.Equal(y, blamed.Y) })
	switch {
	case i < 0 || ctx.Err() != nil:
		return nil, err
	case len(ys) == 1:
		return []spec.Outcome{{Failure: blamed.Err}}, nil
	}
	others, err := s.attempt(ctx, u, slices.Concat(ys[:i], ys[i+1:]))
	if err != nil {
		return nil, err
	}
	return slices.Insert(others, i, spec.Outcome{Failure: blamed.Err}), nil
}

// CheckCount refuses a reply that does not have one answer for each y.
func CheckCount(ys [][]float64, answers []spec.Evaluation) error {
	if len(answers) == len(ys) {
		return nil
	}
	return fmt.Errorf("the oracle gave %d evaluations for %d samples, the first of which is y = %v", len(answers), len(ys), ys[0])
}

// CheckEvaluation refuses an answer that must not reach a method.
func CheckEvaluation(size int, e spec.Evaluation) error {
	if len(e.Gradient) != size {
		return fmt.Errorf("the oracle gave a gradient of %d entries, but the control has %d", len(e.Gradient), size)
	}
	if !spec.Finite(e.Value) {
		return fmt.Errorf("the oracle gave the cost %v", e.Value)
	}
	if i := spec.FirstNonFinite(e.Gradient); i >= 0 {
		return fmt.Errorf("the oracle gave %v as entry %d of the gradient", e.Gradient[i], i)
	}
	return nil
}

// forEach calls do for 0 to n-1 on at most workers goroutines, and stops at the
// first error. A single call needs no goroutine, which matters for cheap solves.
func forEach(ctx context.Context, n, workers int, do func(ctx context.Context, i int) error) error {
	if n == 1 {
		return do(ctx, 0)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var next, done atomic.Int64
	var group sync.WaitGroup
	for range min(n, workers) {
		group.Go(func() {
			for i := int(next.Add(1)) - 1; i < n && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
				if err := do(ctx, i); err != nil {
					cancel(err)
					return
				}
				done.Add(1)
			}
		})
	}
	group.Wait()
	if int(done.Load()) == n {
		return nil
	}
	return context.Cause(ctx)
}
