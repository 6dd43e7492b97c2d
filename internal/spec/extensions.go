package spec

import "context"

// Parallel is an Oracle that knows how many gradients it can compute at once.
// The number may change during a run.
type Parallel interface {
	Capacity() int
}

// OnFailure says what a y on which the solver fails does to a call.
type OnFailure int

const (
	// Abort ends the call with a *SampleError, as Oracle.Evaluate does.
	Abort OnFailure = iota
	// Continue gives that y an Outcome with a Failure, as Attempter.Attempt does.
	Continue
)

// Streamer is an Oracle that hands over each outcome as soon as it has it, so
// that a round which is cut short loses no finished solve.
type Streamer interface {
	// Stream calls deliver at most once for each index of ys, in any order and
	// never concurrently, and never after returning. It returns nil only if it
	// delivered them all.
	Stream(ctx context.Context, u []float64, ys [][]float64, onFailure OnFailure, deliver func(index int, o Outcome)) error
}

// StreamOutcomes gathers a stream's outcomes in the order of ys.
func StreamOutcomes(ctx context.Context, s Streamer, u []float64, ys [][]float64) ([]Outcome, error) {
	outcomes := make([]Outcome, len(ys))
	if err := s.Stream(ctx, u, ys, Continue, func(i int, o Outcome) { outcomes[i] = o }); err != nil {
		return nil, err
	}
	return outcomes, nil
}

// StreamEvaluations is StreamOutcomes for a caller that needs every y to succeed.
func StreamEvaluations(ctx context.Context, s Streamer, u []float64, ys [][]float64) ([]Evaluation, error) {
	evaluations := make([]Evaluation, len(ys))
	if err := s.Stream(ctx, u, ys, Abort, func(i int, o Outcome) { evaluations[i] = o.Evaluation }); err != nil {
		return nil, err
	}
	return evaluations, nil
}

// Outcome is the evaluation of one y, or the reason why the solver gave none.
type Outcome struct {
	Evaluation
	// Failure does not name the y. It matches ErrBadInput if the solver said so.
	Failure error
}

// Attempter is an Oracle for which a y that fails does not end the call.
type Attempter interface {
	// Attempt returns one outcome for each y, in order. Its error is for faults
	// that are not the solver's at a u and y, such as a lost connection.
	Attempt(ctx context.Context, u []float64, ys [][]float64) ([]Outcome, error)
}

// StateModel is a Model that can also give the PDE's state, which has StateSize entries.
type StateModel interface {
	State(ctx context.Context, u, y, state []float64) error
}

// StateOracle is an Oracle that can also give the PDE's state for each y.
type StateOracle interface {
	States(ctx context.Context, u []float64, ys [][]float64) ([][]float64, error)
}

// GradientSize is the length of the gradient in a solver's evaluations.
func GradientSize(d Description) int {
	if d.ValuesOnly {
		return 0
	}
	return d.Size
}
