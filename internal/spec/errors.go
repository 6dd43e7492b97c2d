package spec

import (
	"errors"
	"fmt"
)

// ErrBadInput marks faults that a retry cannot cure and the user can: exit
// status 2 on the command line, InvalidArgument on the wire.
var ErrBadInput = errors.New("bad input")

// ErrSolverBug marks a fault in a solver's code rather than at one u and y. It
// ends a run even where failed solves are allowed for.
var ErrSolverBug = errors.New("the solver has a bug")

type badInput struct{ error }

func (badInput) Is(target error) bool { return target == ErrBadInput }
func (b badInput) Unwrap() error      { return b.error }

// BadInput formats an error like fmt.Errorf and makes it match ErrBadInput.
func BadInput(format string, args ...any) error {
	return badInput{fmt.Errorf(format, args...)}
}

// SampleError is the failure of one y.
type SampleError struct {
	Y   []float64
	Err error
}

func (e *SampleError) Error() string { return fmt.Sprintf("y = %v: %v", e.Y, e.Err) }
func (e *SampleError) Unwrap() error { return e.Err }
