package wire

import (
	"context"
	"errors"
	"fmt"

	"github.com/sglscv/sglscv/internal/spec"
)

// Kind is what a solve is asked for. A state travels in an Evaluation's Gradient.
type Kind string

// The kinds, named as in messages to the user.
const (
	Gradient Kind = "gradient"
	State    Kind = "state"
)

// Size is the length of an answer's vector.
func (k Kind) Size(d *spec.Description) int {
	if k == State {
		return spec.StateSize(*d)
	}
	return spec.GradientSize(*d)
}

// Check reports an answer of the wrong size or with a number that is not finite.
func (k Kind) Check(size int, e spec.Evaluation) error {
	if len(e.Gradient) != size {
		return fmt.Errorf("the %s has %d entries, expected %d", k, len(e.Gradient), size)
	}
	if !spec.Finite(e.Value) {
		return fmt.Errorf("the value is %v", e.Value)
	}
	if i := spec.FirstNonFinite(e.Gradient); i >= 0 {
		return fmt.Errorf("entry %d of the %s is %v", i, k, e.Gradient[i])
	}
	return nil
}

// CheckRequest reports the first fault in u or ys.
func CheckRequest(d *spec.Description, u []float64, ys [][]float64) error {
	if err := spec.CheckControl(d.Size, u); err != nil {
		return err
	}
	for _, y := range ys {
		if err := spec.CheckSample(d.Parameters, y); err != nil {
			return &spec.SampleError{Y: y, Err: err}
		}
	}
	return nil
}

// StreamFunc is spec.Streamer's Stream for either kind of answer.
type StreamFunc func(ctx context.Context, kind Kind, u []float64, ys [][]float64, onFailure spec.OnFailure, deliver func(int, spec.Outcome)) error

// Stream implements spec.Streamer.
func (f StreamFunc) Stream(ctx context.Context, u []float64, ys [][]float64, onFailure spec.OnFailure, deliver func(int, spec.Outcome)) error {
	return f(ctx, Gradient, u, ys, onFailure, deliver)
}

// Evaluate implements that method of spec.Oracle.
func (f StreamFunc) Evaluate(ctx context.Context, u []float64, ys [][]float64) ([]spec.Evaluation, error) {
	return spec.StreamEvaluations(ctx, f, u, ys)
}

// Attempt implements spec.Attempter.
func (f StreamFunc) Attempt(ctx context.Context, u []float64, ys [][]float64) ([]spec.Outcome, error) {
	return spec.StreamOutcomes(ctx, f, u, ys)
}

// States implements spec.StateOracle. Where the solver has no states, the error
// matches errors.ErrUnsupported.
func (f StreamFunc) States(ctx context.Context, u []float64, ys [][]float64) ([][]float64, error) {
	states := make([][]float64, len(ys))
	if err := f(ctx, State, u, ys, spec.Abort, func(i int, o spec.Outcome) { states[i] = o.Gradient }); err != nil {
		return nil, err
	}
	return states, nil
}

type noStates struct{}

func (noStates) Error() string        { return "this oracle's solver does not give states" }
func (noStates) Is(target error) bool { return target == errors.ErrUnsupported }

// ErrNoStates answers a request for states that the solver cannot give.
var ErrNoStates = spec.BadInput("%w", noStates{})
