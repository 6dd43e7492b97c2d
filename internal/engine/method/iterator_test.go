package method

import (
	"errors"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/sglscv/sglscv/internal/spec"
)

var errStop = errors.New("stop")

// halving moves half way to the mean of y = 1, 2 and 6 in each round, so it is at 3 (1 − 2⁻ᵏ) after k.
type halving struct {
	Method
	u     float64
	fault error
}

func (h *halving) Ask(limits Limits) []Request {
	if limits.Remaining < 3 {
		return []Request{{U: []float64{h.u}}}
	}
	return []Request{{U: []float64{h.u}, Ys: [][]float64{{1}, {2}}}, {U: []float64{h.u}, Ys: [][]float64{{6}}}}
}

func (h *halving) Tell(answers [][]spec.Evaluation) error {
	h.u -= (answers[0][0].Gradient[0] + answers[0][1].Gradient[0] + answers[1][0].Gradient[0]) / 6
	return h.fault
}

// solver has the gradient u − y. It has no Solve, since a Method cannot take a failure.
type solver struct {
	Solver
	remaining, rounds int
	stopping          bool
}

func (s *solver) Limits() Limits { return Limits{Remaining: s.remaining} }

func (s *solver) Require(requests []Request, meanwhile func()) [][]spec.Outcome {
	if s.stopping {
		panic(errStop)
	}
	if s.rounds++; meanwhile != nil {
		meanwhile()
	}
	answers := make([][]spec.Outcome, len(requests))
	for i, r := range requests {
		for _, y := range r.Ys {
			answers[i] = append(answers[i], spec.Outcome{Evaluation: spec.Evaluation{Gradient: []float64{r.U[0] - y[0]}}})
			s.remaining--
		}
	}
	return answers
}

func TestAnIterationIsOneRoundUntilNoneFits(t *testing.T) {
	h, s := &halving{}, &solver{remaining: 11}
	for k, want := range []float64{1.5, 2.25, 2.625, 2.625} {
		if err := (Rounds{h}).Iterate(s); err != nil || h.u != want || s.rounds != min(k+1, 3) {
			t.Errorf("iteration %d ended at %v, not %v, after %d rounds and with the error %v", k, h.u, want, s.rounds, err)
		}
	}
}

func TestTheMethodsErrorIsTheIterations(t *testing.T) {
	if err := (Rounds{&halving{fault: errStop}}).Iterate(&solver{remaining: 3}); !errors.Is(err, errStop) {
		t.Errorf("the error is %v", err)
	}
}

// The bubble fails the test if a goroutine is left waiting.
func TestAnInterruptedIterationLeavesNothingBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		h, s := &halving{}, &solver{remaining: 3, stopping: true}
		func() {
			defer func() {
				if cause, _ := recover().(error); !errors.Is(cause, errStop) || h.u != 0 {
					t.Errorf("the iteration unwound with %v, at %v", cause, h.u)
				}
			}()
			t.Errorf("the iteration returned %v", Rounds{h}.Iterate(s))
		}()
		s.stopping = false
		if err := (Rounds{h}).Iterate(s); err != nil || h.u != 1.5 {
			t.Errorf("the iteration, run again, ended at %v with %v", h.u, err)
		}
	})
}

// able has every optional part of a Method.
type able struct {
	halving
	overlapped []float64
}

func (a *able) Overlap()              { a.overlapped = append(a.overlapped, a.u) }
func (a *able) Explain() Insight      { return Insight{Total: []float64{1}} }
func (a *able) CheckBudget(int) error { return errStop }

func TestRoundsPassesOnTheOptionalParts(t *testing.T) {
	a, s := &able{}, &solver{remaining: 6}
	with, without := Rounds{a}, Rounds{&halving{}}
	if err := errors.Join(with.Iterate(s), with.Iterate(s)); err != nil || !slices.Equal(a.overlapped, []float64{0, 1.5}) {
		t.Errorf("the overlaps were at %v, not between Ask and Tell, with the error %v", a.overlapped, err)
	}
	if with.Explain().Total == nil || without.Explain().Total != nil {
		t.Errorf("the insights are %v and %v", with.Explain(), without.Explain())
	}
	if with.CheckBudget(1) == nil || without.CheckBudget(1) != nil {
		t.Errorf("the checks of the budget give %v and %v", with.CheckBudget(1), without.CheckBudget(1))
	}
}
