// Package solves is the one way from the engine to an oracle. It sends a round's
// requests to their levels at once, asks again where one y's failure took others
// with it, checks the answers, and counts them against the budget.
package solves

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/spec"
)

// ErrBudget refuses a round that would exceed the budget.
var ErrBudget = errors.New("the budget has no work left for it")

// Level answers the requests of one level.
type Level struct {
	Oracle      spec.Oracle
	Description spec.Description
	Space       *hilbert.Space
	// Cost is that of one gradient, in evaluations.
	Cost float64
}

// Count is what has been solved.
type Count struct {
	// Evaluations are those of the problem as stated, and CoarseWork the declared cost of the others.
	Evaluations int
	CoarseWork  float64
}

// Work is the cost of all solves, in evaluations.
func (c Count) Work() float64 { return float64(c.Evaluations) + c.CoarseWork }

// Evaluator is not safe for concurrent use.
type Evaluator struct {
	// Levels start with the problem as stated.
	Levels []Level
	Budget int
	Count
}

// Remaining is the whole work that the budget leaves.
func (e *Evaluator) Remaining() int { return e.Budget - e.Evaluations - int(math.Ceil(e.CoarseWork)) }

// Solve answers a round. It counts nothing if it returns an error.
func (e *Evaluator) Solve(ctx context.Context, requests []method.Request, onFailure spec.OnFailure) ([][]spec.Outcome, error) {
	after := e.Count
	for _, r := range requests {
		if work := e.Levels[r.Level].Cost * float64(len(r.Ys)); r.Level == 0 {
			after.Evaluations += int(work)
		} else {
			after.CoarseWork += work
		}
	}
	if after.Work() > float64(e.Budget) {
		return nil, ErrBudget
	}
	// An oracle that knows its capacity queues the excess, and may grow during the round.
	calls := runtime.GOMAXPROCS(0)
	if parallel, ok := e.Levels[0].Oracle.(spec.Parallel); ok && len(requests) > 1 {
		calls = max(4*parallel.Capacity(), 64)
	}
	answers := make([][]spec.Outcome, len(requests))
	err := Each(ctx, len(requests), calls, func(ctx context.Context, i int) (err error) {
		answers[i], err = e.Levels[requests[i].Level].answer(ctx, requests[i], onFailure)
		return err
	})
	if err != nil {
		return nil, err
	}
	e.Count = after
	return answers, nil
}

func (l Level) answer(ctx context.Context, request method.Request, onFailure spec.OnFailure) ([]spec.Outcome, error) {
	if len(request.Ys) == 0 {
		return nil, nil
	}
	answers, err := Call(ctx, l.Oracle, request.U, request.Ys, onFailure)
	if err != nil {
		return nil, err
	}
	size := l.Description.Size
	for i := range answers {
		o := &answers[i]
		// A gradient of the wrong size is no fault of its y.
		broken := o.Failure == nil && len(o.Gradient) != size || errors.Is(o.Failure, spec.ErrSolverBug)
		if o.Failure == nil {
			o.Failure = Check(size, o.Evaluation)
		}
		if o.Failure != nil && (broken || onFailure == spec.Abort) {
			return nil, &spec.SampleError{Y: slices.Clone(request.Ys[i]), Err: o.Failure}
		}
	}
	if !l.Description.PartialDerivatives || l.Description.Mass == nil {
		return answers, nil
	}
	return answers, Each(ctx, len(answers), runtime.GOMAXPROCS(0), func(_ context.Context, i int) error {
		if solved := answers[i].Failure == nil; !solved {
			return nil
		}
		gradient := make([]float64, size)
		if err := l.Space.Solve(gradient, answers[i].Gradient); err != nil {
			return &spec.SampleError{Y: slices.Clone(request.Ys[i]), Err: fmt.Errorf("converting partial derivatives: %w", err)}
		}
		answers[i].Gradient = gradient
		return nil
	})
}

// Each calls do for 0 to n-1, at most limit at once unless that is negative, and stops
// at the first error. A single call needs no goroutine, which matters for cheap solves.
func Each(ctx context.Context, n, limit int, do func(ctx context.Context, i int) error) error {
	if n == 1 {
		return do(ctx, 0)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(limit)
	for i := range n {
		group.Go(func() error {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			return do(ctx, i)
		})
	}
	return group.Wait()
}
