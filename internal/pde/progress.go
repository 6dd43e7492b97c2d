package pde

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/sglscv/sglscv/internal/pde/problem"
)

// A load that takes longer than firstReport says what it is doing, and again after each reportInterval.
const (
	firstReport    = 2 * time.Second
	reportInterval = 5 * time.Second
)

// buildWithProgress builds a model and logs the stages of a long load. It returns
// as soon as the context ends, and leaves a stage that cannot be cut short to run out.
func buildWithProgress(ctx context.Context, p *problem.Problem) (*Model, error) {
	type result struct {
		model *Model
		err   error
	}
	var stage atomic.Value
	stage.Store("starting")
	done, start := make(chan result, 1), time.Now()
	go func() {
		model, err := newModel(ctx, p, func(name string) { stage.Store(name) })
		done <- result{model, err}
	}()
	for wait := firstReport; ; wait = reportInterval {
		select {
		case r := <-done:
			if ctx.Err() != nil {
				return nil, ctx.Err()
			}
			return r.model, r.err
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(wait):
			slog.Info("loading the problem", "problem", p.Name, "stage", stage.Load(), "elapsed", time.Since(start).Round(time.Second))
		}
	}
}
