package oracle

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire"
)

// Local runs model in this process with at most so many solves at once; 0 means
// one for each CPU. A y that fails gives a [*SampleError].
func Local(model Model, workers int) Oracle {
	l := &local{model: model, workers: newWorkers(workers), failures: newFailureLog(slog.Default())}
	l.StreamFunc = l.stream
	l.description, l.invalid = describeModel(model)
	return l
}

// Level implements spec.Leveled.
func (l *local) Level(k int) Oracle {
	if k == 0 {
		return l
	}
	level := &local{workers: l.workers, failures: l.failures, invalid: cmp.Or(l.invalid, spec.CheckLevel(l.description, k))}
	level.StreamFunc = level.stream
	if level.invalid == nil {
		level.description = spec.AtLevel(l.description, k)
		level.model = levelModel{l.model, k}
	}
	return level
}

type local struct {
	wire.StreamFunc
	model       Model
	description Description
	invalid     error
	workers     workers
	failures    *failureLog
}

func (l *local) Describe(context.Context) (Description, error) { return l.description, l.invalid }

func (l *local) Capacity() int { return cap(l.workers) }

func (l *local) stream(ctx context.Context, kind wire.Kind, u []float64, ys [][]float64, onFailure spec.OnFailure, deliver func(int, spec.Outcome)) error {
	if l.invalid != nil {
		return l.invalid
	}
	if !supports(l.model, kind) {
		return wire.ErrNoStates
	}
	if err := wire.CheckRequest(&l.description, u, ys); err != nil {
		return err
	}
	var (
		mu        sync.Mutex
		delivered int
		failure   error
		// The first index to fail is the same on every run; the first in time is not.
		failedAt = len(ys)
	)
	l.workers.each(ctx, len(ys), func(i int) bool {
		e, err := solve(ctx, l.model, kind, u, ys[i], make([]float64, kind.Size(&l.description)))
		if errors.Is(err, errPanic) {
			l.failures.record(l.description.Name, ys[i], err)
		}
		mu.Lock()
		defer mu.Unlock()
		switch {
		case err == nil:
			deliver(i, spec.Outcome{Evaluation: e})
		case onFailure == spec.Continue && ctx.Err() == nil && !errors.Is(err, ErrUnavailable) && !errors.Is(err, spec.ErrSolverBug):
			deliver(i, spec.Outcome{Failure: err})
		default:
			if i < failedAt {
				failure, failedAt = &SampleError{Y: ys[i], Err: err}, i
			}
			return false
		}
		delivered++
		return true
	})
	if delivered < len(ys) && ctx.Err() != nil {
		return ctx.Err()
	}
	return failure
}
