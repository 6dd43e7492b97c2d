// Package enginetest has an oracle with a known answer, for tests of what drives methods.
package enginetest

import (
	"context"
	"sync/atomic"

	"github.com/sglscv/sglscv/internal/spec"
)

// Quadratic is the cost ½ (1 + y₁) Σᵢ (uᵢ - i y₂)², i from 1 to 3, with y uniform
// on the unit square.
type Quadratic struct {
	// Before, if not nil, runs ahead of each solve with its number, from 1. Its
	// error ends the call.
	Before func(ctx context.Context, solve int) error
	// Replicas is the capacity.
	Replicas int

	begun, finished atomic.Int64
}

// Minimizer is the control with the least mean cost.
func Minimizer() []float64 { return []float64{0.5, 1, 1.5} }

// Solves counts the gradients delivered.
func (q *Quadratic) Solves() int { return int(q.finished.Load()) }

// Capacity implements spec.Parallel.
func (q *Quadratic) Capacity() int { return q.Replicas }

// Describe implements spec.Oracle.
func (q *Quadratic) Describe(context.Context) (spec.Description, error) {
	return spec.Description{
		Name: "quadratic", Size: 3, Fingerprint: "quadratic-1",
		Parameters: []spec.Parameter{
			{Name: "stiffness", Distribution: spec.Uniform, Max: 1},
			{Name: "shift", Distribution: spec.Uniform, Max: 1},
		},
	}, nil
}

// Evaluate implements spec.Oracle.
func (q *Quadratic) Evaluate(ctx context.Context, u []float64, ys [][]float64) ([]spec.Evaluation, error) {
	return spec.StreamEvaluations(ctx, q, u, ys)
}

// Stream implements spec.Streamer.
func (q *Quadratic) Stream(ctx context.Context, u []float64, ys [][]float64, _ spec.OnFailure, deliver func(int, spec.Outcome)) error {
	for index, y := range ys {
		if q.Before != nil {
			if err := q.Before(ctx, int(q.begun.Add(1))); err != nil {
				return err
			}
		}
		e := spec.Evaluation{Gradient: make([]float64, len(u))}
		for i := range u {
			miss := u[i] - float64(i+1)*y[1]
			e.Gradient[i] = (1 + y[0]) * miss
			e.Value += e.Gradient[i] * miss / 2
		}
		q.finished.Add(1)
		deliver(index, spec.Outcome{Evaluation: e})
	}
	return nil
}
