package pool

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
	"github.com/sglscv/sglscv/oracle"
)

func TestAHungReplicaIsBlamedAndNoY(t *testing.T) {
	for name, config := range map[string]Config{
		"after some solves": {minDeadline: 120 * time.Millisecond},
		"from the start":    {SolveTimeout: 50 * time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var hung atomic.Bool
			s := serve(t, 1, func(ctx context.Context, _ float64, _ []float64) error {
				if hung.Load() {
					<-ctx.Done()
				}
				return ctx.Err()
			})
			config.Wait = 100 * time.Millisecond
			p := dial(t, config, s.Address)
			o := p.run(1)
			if config.SolveTimeout == 0 {
				wiretest.Verify(t, o, 1)
				p.update(func() { o.slowest = time.Millisecond })
			}
			hung.Store(true)
			_, err := o.Attempt(t.Context(), wiretest.U, wiretest.Ys(5))
			wiretest.WantError(t, err, s.Address, "is hung", "--solve-timeout")
			if _, blamed := errors.AsType[*spec.SampleError](err); blamed {
				t.Errorf("a y is blamed: %v", err)
			}
		})
	}
}

func TestARunSaysThatItWaitsForAFirstSolve(t *testing.T) {
	gate := wiretest.NewGate()
	s := serve(t, 1, gate.Hold)
	p := dial(t, Config{minDeadline: 40 * time.Millisecond}, s.Address)
	o := p.run(1)
	wait := inBackground(t, func() { wiretest.Verify(t, o, 1) })
	p.logs.Await(t, "waiting for a solve", s.Address, "slow or hung")
	if !strings.Contains(o.Waiting(), s.Address) {
		t.Errorf("it waits for %q", o.Waiting())
	}
	gate.Open()
	if wait(); o.Waiting() != "" || o.Retries() != 0 {
		t.Errorf("it still waits for %q, after %d retries", o.Waiting(), o.Retries())
	}
}

func TestPatienceIsShortOnlyWhereWaitingCannotHelp(t *testing.T) {
	o := &Oracle{slowest: time.Millisecond}
	hung := &replica{state: up, statsOf: map[identity]*stats{{}: {outage: errHung}}}
	for want, replicas := range map[time.Duration][]*replica{shortWait: {hung}, longWait: {hung, {state: down}}} {
		if got := (&Pool{reached: true, replicas: replicas}).patience(o); got != want {
			t.Errorf("%d replicas: got %v, want %v", len(replicas), got, want)
		}
	}
}

func TestAYThatHangsASoundReplicaIsNamed(t *testing.T) {
	t.Parallel()
	s := serve(t, 1, func(ctx context.Context, y float64, _ []float64) error {
		if y == 0 {
			<-ctx.Done()
		}
		return ctx.Err()
	})
	o := dial(t, Config{SolveTimeout: 300 * time.Millisecond}, s.Address).run(1)
	wiretest.VerifyAttempt(t, o, 2, func(y int) bool { return y == 0 }, "timed out 3 times")
}

// serveCrashing returns the address of a replica that restarts when it meets a y for which crashes holds.
func serveCrashing(t *testing.T, workers int, crashes func(y float64) bool) string {
	c := newCable(t, "127.0.0.1:0", "")
	c.replug(serve(t, workers, func(ctx context.Context, y float64, _ []float64) error {
		if crashes(y) {
			c.replug(c.target.Load().(string))
			<-ctx.Done()
		}
		time.Sleep(5 * time.Millisecond) // so that others are lost with it
		return ctx.Err()
	}).Address)
	return c.address
}

func TestAYThatCrashesReplicasIsNamedAndItsNeighboursAreNot(t *testing.T) {
	t.Parallel()
	config := Config{maxBackoff: minBackoff}
	address := serveCrashing(t, 4, func(y float64) bool { return y == 3 })
	o := dial(t, config, address).run(4)
	wiretest.Verify(t, o, 1)
	wiretest.VerifyAttempt(t, o, 8, func(y int) bool { return y == 3 }, "crashes the solver")
	_, err := o.Evaluate(t.Context(), wiretest.U, wiretest.Ys(6))
	wantSampleError(t, err, 3, fmt.Sprint("lost ", maxLosses, " times"))
}

func TestAReplicaThatCrashesOnEveryYIsBlamed(t *testing.T) {
	t.Parallel()
	var broken atomic.Bool
	address := serveCrashing(t, 1, func(float64) bool { return broken.Load() })
	o := dial(t, Config{Wait: 300 * time.Millisecond, maxBackoff: minBackoff}, address).run(1)
	wiretest.Verify(t, o, 1)
	broken.Store(true)
	_, err := o.Attempt(t.Context(), wiretest.U, wiretest.Ys(2))
	wiretest.WantError(t, err, "no replica was available", address)
}

// As a UM-Bridge server does, which a supervisor restarts behind a live oracle.
func TestAYThatCrashesTheSolverBehindAReplicaIsNamed(t *testing.T) {
	t.Parallel()
	var refusals atomic.Int32
	s := serve(t, 2, func(_ context.Context, y float64, _ []float64) error {
		if refusals.Add(-1) >= 0 {
			return fmt.Errorf("%w: connection refused", oracle.ErrUnavailable)
		}
		if y == 2 {
			refusals.Store(3)
			return fmt.Errorf("%w: unexpected EOF", oracle.ErrUnavailable)
		}
		return nil
	})
	o := dial(t, Config{maxBackoff: minBackoff}, s.Address).run(2)
	wiretest.VerifyAttempt(t, o, 30, func(y int) bool { return y == 2 }, "crashes the solver")
}
