package pool

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
)

func TestAttemptGivesEachKindOfFailureItsOutcome(t *testing.T) {
	for text, fault := range map[string]func(gradient []float64) error{
		"diverged":  func([]float64) error { return errors.New("diverged") },
		"panicked":  func([]float64) error { panic("out of range") },
		"is NaN":    func(gradient []float64) error { gradient[0] = math.NaN(); return nil },
		"ill-posed": func([]float64) error { return spec.BadInput("ill-posed") },
	} {
		fails := func(y int) bool { return y%10 == 7 }
		then := func(_ context.Context, y float64, gradient []float64) error {
			if fails(int(y)) {
				return fault(gradient)
			}
			return nil
		}
		o := dial(t, Config{}, serve(t, 2, then).Address, serve(t, 1, then).Address).run(3)
		wiretest.VerifyAttempt(t, o, 100, fails, text)
	}
}

func TestAttemptSplitsACallThatFailsAsAWhole(t *testing.T) {
	o := dial(t, Config{}, serveSpoiled(t, "ZeroDivisionError", new(atomic.Int32))).run(1)
	wiretest.VerifyAttempt(t, o, 40, func(y int) bool { return y == 7 }, "ZeroDivisionError")
}

func TestRepeatableFailuresAreCheap(t *testing.T) {
	const count = 400
	s := serve(t, 2, func(_ context.Context, y float64, _ []float64) error {
		return fmt.Errorf("the residual is %g", 1e-7*(y-3))
	})
	p := dial(t, Config{}, s.Address)
	o := p.run(2)
	wiretest.VerifyAttempt(t, o, count, func(int) bool { return true }, "the residual is")
	if got := solves(t, s); got > count*6/5 {
		t.Errorf("%d failures took %d solves", count, got)
	}
	if strings.Contains(p.logs.String(), "WARN") || strings.Count(s.Logs.String(), "a solve failed") > 4 {
		t.Errorf("the pool logged\n%v\nand the server\n%v", p.logs, s.Logs)
	}
	p.update(func() {
		if m := p.replicasFor(o, time.Now()).members[0]; m.backoff != 0 {
			t.Errorf("the replica backs off for %v", m.backoff)
		}
	})
}

func TestAttemptDoesNotBlameAYForItsReplica(t *testing.T) {
	never := func(int) bool { return false }
	broken := func(context.Context, float64, []float64) error { return errors.New("disk full") }
	addresses := []string{serve(t, 1, nil).Address}
	for range minFailures + 1 {
		addresses = append(addresses, serve(t, 1, broken).Address)
	}
	wiretest.VerifyAttempt(t, dial(t, Config{}, addresses...).run(len(addresses)), 100, never, "")

	var calls atomic.Int32
	flaky := serve(t, 1, func(context.Context, float64, []float64) error {
		if calls.Add(1)%minFailures != 0 {
			return errors.New("no licence")
		}
		return nil
	})
	o := dial(t, Config{}, flaky.Address).run(1)
	for range 10 {
		wiretest.VerifyAttempt(t, o, 1, never, "")
	}
}
