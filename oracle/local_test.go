package oracle_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
	"github.com/sglscv/sglscv/oracle"
)

func TestLocalSharesItsWorkersBetweenCallers(t *testing.T) {
	gate := wiretest.NewGate()
	o := oracle.Local(wiretest.NewModel(gate.Hold), 3)
	var callers sync.WaitGroup
	for _, count := range []int{0, 1, 20, 200} {
		callers.Go(func() { wiretest.Verify(t, o, count) })
	}
	gate.Await(t, 3)
	gate.Open()
	callers.Wait()
	if _, most, _ := gate.Counts(); most != 3 || o.(spec.Parallel).Capacity() != 3 {
		t.Errorf("%d solves ran at once", most)
	}
}

// breakFrom makes a model that misbehaves for y = 5 and above.
func breakFrom(fault func(gradient []float64) error) oracle.Model {
	return wiretest.NewModel(func(_ context.Context, y float64, gradient []float64) error {
		if y < 5 {
			return nil
		}
		return fault(gradient)
	})
}

var faults = map[string]func(gradient []float64) error{
	"panicked: out of range":         func([]float64) error { panic("out of range") },
	"entry 2 of the gradient is NaN": func(gradient []float64) error { gradient[2] = math.NaN(); return nil },
	"no licence":                     func([]float64) error { return errors.New("no licence \xff") },
	"ill-posed":                      func([]float64) error { return spec.BadInput("ill-posed") },
}

func TestLocalNamesTheFirstYThatFails(t *testing.T) {
	for text, fault := range faults {
		o := oracle.Local(breakFrom(fault), 4)
		var delivered []int
		err := o.(spec.Streamer).Stream(t.Context(), wiretest.U, wiretest.Ys(50), spec.Abort, func(i int, _ spec.Outcome) { delivered = append(delivered, i) })
		wiretest.WantError(t, err, "y = [5]", text)
		slices.Sort(delivered)
		if !slices.Equal(delivered, []int{0, 1, 2, 3, 4}) || errors.Is(err, oracle.ErrBadInput) != (text == "ill-posed") {
			t.Errorf("%s: delivered %v, with %v", text, delivered, err)
		}
		wiretest.Verify(t, o, 5)
	}
}

func TestLocalAttemptsEveryY(t *testing.T) {
	for text, fault := range faults {
		wiretest.VerifyAttempt(t, oracle.Local(breakFrom(fault), 4), 50, func(y int) bool { return y >= 5 }, text)
	}
	down := oracle.Local(breakFrom(func([]float64) error { return oracle.ErrUnavailable }), 2)
	if _, err := down.(spec.Attempter).Attempt(t.Context(), wiretest.U, wiretest.Ys(9)); !errors.Is(err, oracle.ErrUnavailable) {
		t.Errorf("an outage gave %v", err)
	}
}

func TestLocalStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	solves := 0
	o := oracle.Local(wiretest.NewModel(func(context.Context, float64, []float64) error { solves++; cancel(); return nil }), 1)
	if _, err := o.Evaluate(ctx, wiretest.U, wiretest.Ys(9)); !errors.Is(err, context.Canceled) || solves != 1 {
		t.Errorf("got %v after %d solves", err, solves)
	}
}

func TestLocalStates(t *testing.T) {
	states, err := oracle.Local(wiretest.NewModel(nil), 0).(spec.StateOracle).States(t.Context(), wiretest.U, wiretest.Ys(2))
	if err != nil || !slices.Equal(states[1], []float64{0, 1, 2}) {
		t.Errorf("got %v, %v", states, err)
	}
	if _, err := oracle.Local(spring{}, 0).(spec.StateOracle).States(t.Context(), []float64{0}, nil); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("got %v from a model without states", err)
	}
}

func TestAnInvalidModelIsRefused(t *testing.T) {
	model := wiretest.NewModel(nil)
	model.Description.Size = 0
	_, described := oracle.Local(model, 1).Describe(t.Context())
	_, evaluated := oracle.Local(model, 1).Evaluate(t.Context(), nil, wiretest.Ys(1))
	served := oracle.Serve(t.Context(), wiretest.Listen(t, "127.0.0.1:0"), oracle.Options{}, model)
	for _, err := range []error{described, evaluated, served} {
		wiretest.WantError(t, err, "size 0")
	}
}
