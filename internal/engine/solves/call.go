package solves

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sglscv/sglscv/internal/spec"
)

// Call solves one control for some y. With spec.Abort any failure is the error of the
// whole call. With spec.Continue each y fails on its own: an oracle that cannot go on
// past a failure is asked again without the y that it blames.
func Call(ctx context.Context, oracle spec.Oracle, u []float64, ys [][]float64, onFailure spec.OnFailure) ([]spec.Outcome, error) {
	if attempter, ok := oracle.(spec.Attempter); ok && onFailure == spec.Continue {
		outcomes, err := attempter.Attempt(ctx, u, ys)
		if err == nil && len(outcomes) != len(ys) {
			return nil, miscount(len(outcomes), ys)
		}
		return outcomes, err
	}
	evaluations, err := oracle.Evaluate(ctx, u, ys)
	if err == nil && len(evaluations) != len(ys) {
		err = miscount(len(evaluations), ys)
	}
	if err == nil {
		outcomes := make([]spec.Outcome, len(ys))
		for i, e := range evaluations {
			outcomes[i].Evaluation = e
		}
		return outcomes, nil
	}
	blamed, ok := errors.AsType[*spec.SampleError](err)
	if !ok || onFailure == spec.Abort || ctx.Err() != nil {
		return nil, err
	}
	i := slices.IndexFunc(ys, func(y []float64) bool { return slices.Equal(y, blamed.Y) })
	switch {
	case len(ys) == 1:
		return []spec.Outcome{{Failure: blamed.Err}}, nil
	case i < 0:
		return nil, err
	}
	others, err := Call(ctx, oracle, u, slices.Concat(ys[:i], ys[i+1:]), onFailure)
	if err != nil {
		return nil, err
	}
	return slices.Insert(others, i, spec.Outcome{Failure: blamed.Err}), nil
}

// Check refuses an answer that must not reach a method.
func Check(size int, e spec.Evaluation) error {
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

func miscount(answers int, ys [][]float64) error {
	return fmt.Errorf("the oracle gave %d evaluations for %d samples, the first of which is y = %v", answers, len(ys), ys[0])
}
