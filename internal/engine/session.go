package engine

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/spec"
)

// briefSolves is a round's wait below which waking another thread costs more
// than overlapping gains.
const briefSolves = 100 * time.Microsecond

// session is one call of Driver.Run, and the method.Solver of its iterations.
type session struct {
	*Driver
	ctx context.Context
	// last is when the time was last charged to a phase.
	last           time.Time
	solvesAreBrief bool
	// unreported says that OnRound has not heard of the last round.
	unreported bool
}

// stop unwinds an iteration that must not go on.
type stop struct{ cause error }

// contain runs a part of the method. It returns the cause if that was stopped from outside, and
// as its fault its own error or panic, since the process may hold other runs.
func contain(name string, part func() error) (stopped, fault error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case stop:
			stopped = cause.cause
		default:
			slog.Error("panic in a method", "method", name, "cause", cause, "stack", string(debug.Stack()))
			fault = fmt.Errorf("internal error in the method: %v", cause)
		}
	}()
	return nil, part()
}

// iterate runs one iteration, and reports whether it made a round.
func (s *session) iterate() (bool, error) {
	rounds := s.tally.Rounds
	stopped, fault := contain(s.settings.Method, func() error { return s.method.Iterate(s) })
	s.spoiled = s.spoiled || fault != nil
	s.charge(&s.tally.Timing.Method)
	if err := cmp.Or(stopped, fault); err != nil {
		return false, err
	}
	s.midway = false
	return s.tally.Rounds > rounds, s.report()
}

// report records the last round, once the method has learned from it.
func (s *session) report() (err error) {
	if !s.unreported {
		return nil
	}
	s.unreported = false
	progress := s.Progress()
	s.charge(&s.tally.Timing.Method)
	// The history begins once the method has both figures, which its readers expect in every row.
	if spec.Finite(progress.Objective) && spec.Finite(progress.GradientNorm) && s.history.wants(progress.Evaluations) {
		s.history = append(s.history, newRecord(progress, s.relativeError(progress.Control)))
	}
	if s.settings.OnRound != nil {
		err = s.settings.OnRound(progress)
	}
	s.charge(&s.tally.Timing.Recording)
	return err
}

func (s *session) Limits() method.Limits { return s.limits() }

func (s *session) Poll() { s.stopOn(s.ctx.Err()) }

func (s *session) stopOn(err error) {
	if err != nil {
		panic(stop{err})
	}
}

func (s *session) Solve(requests []method.Request, meanwhile func()) [][]spec.Outcome {
	return s.round(requests, meanwhile, spec.Continue)
}

func (s *session) Require(requests []method.Request, meanwhile func()) [][]spec.Outcome {
	return s.round(requests, meanwhile, spec.Abort)
}

// round charges to the method only what its work takes beyond the solves.
func (s *session) round(requests []method.Request, meanwhile func(), onFailure spec.OnFailure) [][]spec.Outcome {
	s.stopOn(s.report())
	s.Poll()
	var fault error
	var working sync.WaitGroup
	overlap := func() { _, fault = contain(s.settings.Method, func() error { meanwhile(); return nil }) }
	switch {
	case meanwhile == nil:
	case s.solvesAreBrief:
		overlap()
	default:
		working.Go(overlap)
	}
	answers, err := s.solve(requests, onFailure)
	working.Wait()
	s.spoiled = fault != nil
	s.stopOn(cmp.Or(fault, err))
	s.tally.Rounds++
	s.midway, s.unreported = true, true
	s.costs.add(requests, answers, s.settings.Initial, s.evaluator.Evaluations)
	return answers
}

func (s *session) solve(requests []method.Request, onFailure spec.OnFailure) ([][]spec.Outcome, error) {
	s.charge(&s.tally.Timing.Method)
	answers, err := s.evaluator.Solve(s.ctx, requests, onFailure)
	s.solvesAreBrief = s.charge(&s.tally.Timing.Oracle) < briefSolves
	return answers, err
}

func (s *session) tuneDifferences(u []float64) error {
	if s.differences == nil {
		return nil
	}
	count, err := s.differences.Tune(s.ctx, u, s.evaluator.Evaluations, s.settings.MaxEvaluations, s.settings.Tolerance)
	s.evaluator.Evaluations += count
	s.charge(&s.tally.Timing.Oracle)
	return err
}

// charge gives the time since its last use to one phase.
func (s *session) charge(phase *time.Duration) time.Duration {
	lap := time.Since(s.last)
	*phase += lap
	s.last = s.last.Add(lap)
	return lap
}
