package oracle

import (
	"context"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/sglscv/sglscv/internal/transport/wire"
)

// workers bounds the solves that run at once. Callers wait in order of arrival
// and again after each solve, so a long request cannot starve a short one.
type workers chan struct{}

func newWorkers(count int) workers {
	if count < 1 {
		count = runtime.GOMAXPROCS(0)
	}
	return make(workers, count)
}

// each calls solve for 0 to count-1, starting them in order, and starts no more
// once one returns false or ctx ends. It returns when none is running.
func (w workers) each(ctx context.Context, count int, solve func(i int) bool) {
	if count == 0 {
		return
	}
	open, stop := context.WithCancel(ctx)
	defer stop()
	var (
		next  atomic.Int64
		lanes sync.WaitGroup
	)
	lane := func() {
		for open.Err() == nil {
			select {
			case w <- struct{}{}:
			case <-open.Done():
				return
			}
			if open.Err() == nil {
				i := int(next.Add(1)) - 1
				if i >= count-1 {
					stop() // the other lanes need not wait for a worker
				}
				if i < count && !solve(i) {
					stop()
				}
			}
			<-w
		}
	}
	for range min(count, cap(w)) - 1 {
		lanes.Go(lane)
	}
	lane()
	lanes.Wait()
}

// solve writes one gradient or state to out, and returns it only if it is finite.
func solve(ctx context.Context, model Model, kind wire.Kind, u, y, out []float64) (e Evaluation, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = &panicError{cause, debug.Stack()}
		}
	}()
	e.Gradient = out
	if kind == wire.State {
		err = model.(StateModel).State(ctx, u, y, out)
	} else {
		e.Value, err = model.Evaluate(ctx, u, y, out)
	}
	if err != nil {
		return e, err
	}
	return e, kind.Check(len(out), e)
}

func supports(model Model, kind wire.Kind) bool {
	_, hasStates := model.(StateModel)
	return kind == wire.Gradient || hasStates
}
