package method

import (
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/spec"
)

// Iterator is a method written as straight-line code, which is what the driver
// runs. It is deterministic: given the same answers and limits, an iteration that
// is run again from its snapshot asks for the same solves.
type Iterator interface {
	// Iterate makes as many rounds as one iteration has, or none if nothing useful
	// fits in the budget. It changes no state before the answers to its first round.
	// After an error, such as divergence, State is still finite.
	Iterate(s Solver) error
	// State is cheap, and may also be called while Solve is waiting.
	State() State
	// Snapshot lists, between iterations, all that is needed to go on with the same
	// bits. It loads into a method newly built from the same Setup.
	Snapshot(c *snapshot.Codec)
}

// Solver is the way from a method to the oracle. Once the run must stop, Solve and
// Poll do not return: they unwind the iteration to the driver.
type Solver interface {
	Limits() Limits
	// Solve answers a round, with one slice for each request, which the caller owns.
	// Answers that are not failures are finite, and gradients are in the problem's
	// inner product. meanwhile, unless nil, runs beside the solves.
	Solve(requests []Request, meanwhile func()) [][]spec.Outcome
	// Require is Solve for a method to which any failure is the end of the run.
	Require(requests []Request, meanwhile func()) [][]spec.Outcome
	// Poll belongs in every loop that may run long without a solve.
	Poll()
}

// Rounds runs a Method, with one round to an iteration.
type Rounds struct{ Method }

// Iterate implements Iterator.
func (m Rounds) Iterate(s Solver) error {
	requests, count := m.Ask(s.Limits()), 0
	for _, r := range requests {
		count += len(r.Ys)
	}
	if count == 0 {
		return nil
	}
	var meanwhile func()
	if overlapper, ok := m.Method.(Overlapper); ok {
		meanwhile = overlapper.Overlap
	}
	answers := make([][]spec.Evaluation, len(requests))
	for i, outcomes := range s.Require(requests, meanwhile) {
		answers[i] = make([]spec.Evaluation, len(outcomes))
		for k, o := range outcomes {
			answers[i][k] = o.Evaluation
		}
	}
	return m.Tell(answers)
}

// Explain implements Explainer.
func (m Rounds) Explain() Insight {
	if explainer, ok := m.Method.(Explainer); ok {
		return explainer.Explain()
	}
	return Insight{}
}

// CheckBudget refuses a budget that the method knows to be too small for it.
func (m Rounds) CheckBudget(evaluations int) error {
	if checker, ok := m.Method.(interface{ CheckBudget(evaluations int) error }); ok {
		return checker.CheckBudget(evaluations)
	}
	return nil
}
