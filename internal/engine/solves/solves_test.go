package solves

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/spec"
)

var (
	errDiverged = errors.New("diverged")
	errLost     = errors.New("connection lost")
	control     = []float64{2, 3}
)

// oracle answers whole calls, and counts them.
type oracle struct {
	spec.Oracle
	evaluate func(u []float64, ys [][]float64) ([]spec.Evaluation, error)
	calls    atomic.Int32
}

func (o *oracle) Evaluate(_ context.Context, u []float64, ys [][]float64) ([]spec.Evaluation, error) {
	o.calls.Add(1)
	return o.evaluate(u, ys)
}

// linear has the cost y and the gradient y u. A negative y ends the call.
func linear(u []float64, ys [][]float64) (evaluations []spec.Evaluation, _ error) {
	for _, y := range ys {
		if y[0] < 0 {
			return nil, &spec.SampleError{Y: y, Err: errDiverged}
		}
		evaluations = append(evaluations, spec.Evaluation{Value: y[0], Gradient: []float64{y[0] * u[0], y[0] * u[1]}})
	}
	return evaluations, nil
}

func failing(err error) *oracle {
	return &oracle{evaluate: func([]float64, [][]float64) ([]spec.Evaluation, error) { return nil, err }}
}

func answering(evaluations ...spec.Evaluation) *oracle {
	return &oracle{evaluate: func([]float64, [][]float64) ([]spec.Evaluation, error) { return evaluations, nil }}
}

type attempter struct{ *oracle }

func (attempter) Attempt(_ context.Context, _ []float64, ys [][]float64) ([]spec.Outcome, error) {
	return slices.Repeat([]spec.Outcome{{Failure: errDiverged}}, len(ys)), nil
}

func samples(values ...float64) [][]float64 { return slices.Collect(slices.Chunk(values, 1)) }

func request(level int, values ...float64) method.Request {
	return method.Request{Level: level, U: control, Ys: samples(values...)}
}

// evaluator has a second level at a quarter of the cost.
func evaluator(budget int, fine, coarse spec.Oracle) *Evaluator {
	d := spec.Description{Size: len(control)}
	return &Evaluator{Budget: budget, Levels: []Level{{fine, d, hilbert.New(d), 1}, {coarse, d, hilbert.New(d), 0.25}}}
}

func TestEachYFailsOnItsOwn(t *testing.T) {
	// Every pattern of failures, among values that repeat.
	for pattern := range 1 << 5 {
		values, failures := []float64{1, 2, 1, 3, 2}, 0
		for i := range values {
			if pattern>>i&1 == 1 {
				values[i], failures = -values[i], failures+1
			}
		}
		o, ys := &oracle{evaluate: linear}, samples(slices.Clone(values)...)
		outcomes, err := Call(t.Context(), o, control, ys, spec.Continue)
		if err != nil || len(outcomes) != len(ys) || int(o.calls.Load()) > failures+1 || !slices.Equal(slices.Concat(ys...), values) {
			t.Fatalf("%v: %d calls gave %v, %v, and left %v", values, o.calls.Load(), outcomes, err, ys)
		}
		for i, y := range values {
			if got := outcomes[i]; y < 0 && !errors.Is(got.Failure, errDiverged) || y > 0 && (got.Failure != nil || got.Value != y) {
				t.Errorf("%v: outcome %d is %v", values, i, got)
			}
		}
	}
}

func TestACallThatCannotGoOnIsNotRepeated(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, c := range map[string]struct {
		ctx       context.Context
		oracle    *oracle
		onFailure spec.OnFailure
		want      string
	}{
		"abort":           {t.Context(), &oracle{evaluate: linear}, spec.Abort, "diverged"},
		"cancelled":       {cancelled, &oracle{evaluate: linear}, spec.Continue, "diverged"},
		"no y is blamed":  {t.Context(), failing(errLost), spec.Continue, "connection lost"},
		"another's y":     {t.Context(), failing(&spec.SampleError{Y: []float64{9}, Err: errDiverged}), spec.Continue, "diverged"},
		"too few answers": {t.Context(), answering(spec.Evaluation{}), spec.Continue, "1 evaluations for 2 samples"},
	} {
		outcomes, err := Call(c.ctx, c.oracle, control, samples(1, -1), c.onFailure)
		if outcomes != nil || err == nil || !strings.Contains(err.Error(), c.want) || c.oracle.calls.Load() != 1 {
			t.Errorf("%s: %d calls gave %v, %v", name, c.oracle.calls.Load(), outcomes, err)
		}
	}
}

func TestAnAttempterServesOnlyWhereFailuresAreAllowed(t *testing.T) {
	o := attempter{failing(errLost)}
	if outcomes, err := Call(t.Context(), o, control, samples(1, 2), spec.Continue); err != nil || len(outcomes) != 2 || o.calls.Load() != 0 {
		t.Errorf("going on gave %v, %v", outcomes, err)
	}
	if _, err := Call(t.Context(), o, control, samples(1, 2), spec.Abort); !errors.Is(err, errLost) {
		t.Errorf("aborting gave %v", err)
	}
}

func TestAnAnswerThatIsNotFiniteIsAFailureOfItsY(t *testing.T) {
	good := spec.Evaluation{Gradient: []float64{1, 2}}
	for want, bad := range map[string]spec.Evaluation{
		"the cost NaN":    {Value: math.NaN(), Gradient: []float64{1, 2}},
		"the cost +Inf":   {Value: math.Inf(1), Gradient: []float64{1, 2}},
		"NaN as entry 0":  {Gradient: []float64{math.NaN(), 2}},
		"-Inf as entry 1": {Gradient: []float64{1, math.Inf(-1)}},
	} {
		if err := Check(2, bad); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the check says %v, not %s", err, want)
		}
		e, round := evaluator(10, answering(good, bad), nil), []method.Request{request(0, 1, 2)}
		answers, err := e.Solve(t.Context(), round, spec.Continue)
		if err != nil || answers[0][0].Failure != nil || answers[0][1].Failure == nil || e.Evaluations != 2 {
			t.Errorf("%s: going on gave %v, %v, and counted %d", want, answers, err, e.Evaluations)
		}
		_, err = e.Solve(t.Context(), round, spec.Abort)
		if blamed, ok := errors.AsType[*spec.SampleError](err); !ok || blamed.Y[0] != 2 {
			t.Errorf("%s: aborting gave %v", want, err)
		}
	}
}

func TestABrokenSolverEndsTheRoundAndNothingIsCounted(t *testing.T) {
	for want, broken := range map[string]*oracle{
		"a gradient of 1 entries": answering(spec.Evaluation{Gradient: []float64{1}}),
		"has a bug":               failing(&spec.SampleError{Y: []float64{1}, Err: spec.ErrSolverBug}),
		"connection lost":         failing(errLost),
	} {
		e := evaluator(10, &oracle{evaluate: linear}, broken)
		_, err := e.Solve(t.Context(), []method.Request{request(0, 1, 2), request(1, 1)}, spec.Continue)
		if err == nil || !strings.Contains(err.Error(), want) || e.Work() != 0 {
			t.Errorf("%s: the error is %v, and the work %v", want, err, e.Work())
		}
	}
}

func TestLevelsCountByTheirCostsUpToTheBudget(t *testing.T) {
	fine, coarse := &oracle{evaluate: linear}, &oracle{evaluate: linear}
	e := evaluator(6, fine, coarse)
	answers, err := e.Solve(t.Context(), []method.Request{request(1, 1, 2, 3, 4, 5), request(0), request(0, 6, 7, 8)}, spec.Abort)
	if err != nil || answers[0][4].Value != 5 || len(answers[1]) != 0 || answers[2][0].Value != 6 {
		t.Fatalf("the answers are %v, %v", answers, err)
	}
	if e.Count != (Count{3, 1.25}) || e.Remaining() != 1 {
		t.Errorf("the count is %+v, which leaves %d", e.Count, e.Remaining())
	}
	if _, err = e.Solve(t.Context(), []method.Request{request(0, 1), request(1, 1, 2, 3, 4)}, spec.Abort); !errors.Is(err, ErrBudget) {
		t.Errorf("a round over the budget gave %v", err)
	}
	if fine.calls.Load() != 1 || coarse.calls.Load() != 1 {
		t.Errorf("the levels had %d and %d calls, not one each", fine.calls.Load(), coarse.calls.Load())
	}
	if _, err = e.Solve(t.Context(), []method.Request{request(0, 1), request(1, 1, 2, 3)}, spec.Abort); err != nil || e.Work() != 6 || e.Remaining() != 0 {
		t.Errorf("a round that just fits gave %v, and the count %+v", err, e.Count)
	}
}

func TestOnlyPartialDerivativesAreSolvedWithTheMassMatrix(t *testing.T) {
	// M = [2 1; 1 2] maps (1, 4) to (6, 9).
	mass := &spec.Matrix{RowStart: []int32{0, 2, 4}, Columns: []int32{0, 1, 0, 1}, Values: []float64{2, 1, 1, 2}}
	for partial, want := range map[bool][]float64{true: {1, 4}, false: {6, 9}} {
		d := spec.Description{Size: 2, Mass: mass, PartialDerivatives: partial}
		e := Evaluator{Budget: 2, Levels: []Level{{&oracle{evaluate: linear}, d, hilbert.New(d), 1}}}
		answers, err := e.Solve(t.Context(), []method.Request{request(0, -1, 3)}, spec.Continue)
		if err != nil || answers[0][0].Failure == nil || !floats.EqualApprox(answers[0][1].Gradient, want, 1e-9) {
			t.Errorf("partial %t: got %v, %v, want the gradient %v", partial, answers, err, want)
		}
	}
}

func TestEachCallsEveryIndexOnceWithinItsLimit(t *testing.T) {
	for _, c := range []struct{ n, limit, atOnce int }{{0, 3, 0}, {1, 3, 1}, {9, 3, 3}, {9, -1, 9}} {
		synctest.Test(t, func(t *testing.T) {
			var started atomic.Int32
			calls, release, done := make([]int, c.n), make(chan struct{}), make(chan error)
			go func() {
				done <- Each(t.Context(), c.n, c.limit, func(_ context.Context, i int) error {
					started.Add(1)
					<-release
					calls[i]++
					return nil
				})
			}()
			if synctest.Wait(); int(started.Load()) != c.atOnce {
				t.Errorf("%+v: %d calls ran at once", c, started.Load())
			}
			close(release)
			if err := <-done; err != nil || !slices.Equal(calls, slices.Repeat([]int{1}, c.n)) {
				t.Errorf("%+v: the calls were %v, with the error %v", c, calls, err)
			}
		})
	}
}

// The bubble fails the test if a call is left waiting.
func TestAnErrorOrACancellationEndsEachWithNoCallLeft(t *testing.T) {
	for _, want := range []error{errLost, context.Canceled} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			var started, ended atomic.Int32
			err := Each(ctx, 50, 3, func(ctx context.Context, i int) error {
				started.Add(1)
				defer ended.Add(1)
				if i < 2 {
					<-ctx.Done()
					return ctx.Err()
				}
				if synctest.Wait(); errors.Is(want, context.Canceled) {
					cancel()
					return nil
				}
				return want
			})
			if !errors.Is(err, want) || started.Load() != 3 || ended.Load() != 3 {
				t.Errorf("got %v, want %v; %d calls started and %d ended", err, want, started.Load(), ended.Load())
			}
		})
	}
}
