package pool

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
	"github.com/sglscv/sglscv/oracle"
	oraclev1 "github.com/sglscv/sglscv/proto/sglscv/oracle/v1"
)

// spoilers break the answer for y = 7, each in its own way.
var spoilers = map[string]func(reply *oraclev1.EvaluateResponse, e *oraclev1.Evaluation) error{
	"entry 1 of the gradient is NaN": func(_ *oraclev1.EvaluateResponse, e *oraclev1.Evaluation) error {
		e.Gradient[1] = math.NaN()
		return nil
	},
	"the value is +Inf": func(_ *oraclev1.EvaluateResponse, e *oraclev1.Evaluation) error {
		e.Value = math.Inf(1)
		return nil
	},
	"has 2 entries, expected 3": func(_ *oraclev1.EvaluateResponse, e *oraclev1.Evaluation) error {
		e.Gradient = e.Gradient[:2]
		return nil
	},
	"0 answers for 1 samples": func(reply *oraclev1.EvaluateResponse, _ *oraclev1.Evaluation) error {
		reply.Evaluations = reply.Evaluations[1:]
		return nil
	},
	"Newton diverged": func(_ *oraclev1.EvaluateResponse, e *oraclev1.Evaluation) error {
		e.Failure = &oraclev1.Failure{Message: "Newton diverged"}
		return nil
	},
	"ZeroDivisionError": func(*oraclev1.EvaluateResponse, *oraclev1.Evaluation) error {
		return errors.New("ZeroDivisionError")
	},
	"always another fingerprint": func(*oraclev1.EvaluateResponse, *oraclev1.Evaluation) error {
		return status.Error(codes.FailedPrecondition, "always another fingerprint")
	},
}

func serveSpoiled(t *testing.T, spoiler string, count *atomic.Int32) string {
	return serveForeign(t, &foreign{then: func(reply *oraclev1.EvaluateResponse) error {
		for _, e := range reply.GetEvaluations() {
			if e.GetValue() == 7 {
				count.Add(1)
				return spoilers[spoiler](reply, e)
			}
		}
		return nil
	}})
}

func wantSampleError(t *testing.T, err error, y float64, parts ...string) {
	t.Helper()
	var sample *spec.SampleError
	if !errors.As(err, &sample) || !slices.Equal(sample.Y, []float64{y}) {
		t.Errorf("got %v, want the failure of y = %v", err, y)
	}
	wiretest.WantError(t, err, parts...)
}

func TestAYThatFailsEverywhereIsNamedAndNeverDelivered(t *testing.T) {
	for spoiler := range spoilers {
		t.Run(spoiler, func(t *testing.T) {
			t.Parallel()
			var first, second atomic.Int32
			o := dial(t, Config{}, serveSpoiled(t, spoiler, &first), serveSpoiled(t, spoiler, &second)).run(2)
			err := o.Stream(t.Context(), wiretest.U, wiretest.Ys(40), spec.Abort, func(i int, e spec.Outcome) {
				if i == 7 || e.Value != float64(i) {
					t.Errorf("delivered %v for y = %d", e, i)
				}
			})
			wantSampleError(t, err, 7, "every replica", "127.0.0.1:", spoiler)
			if errors.Is(err, spec.ErrBadInput) || first.Load() == 0 || second.Load() == 0 {
				t.Errorf("got %v after %d and %d tries", err, first.Load(), second.Load())
			}
		})
	}
}

func TestAFaultyReplicaIsWorkedAround(t *testing.T) {
	for name, fault := range map[string]hook{
		"error": func(context.Context, float64, []float64) error { return errors.New("disk full") },
		"panic": func(context.Context, float64, []float64) error { panic("index out of range") },
		"NaN":   func(_ context.Context, _ float64, gradient []float64) error { gradient[0] = math.NaN(); return nil },
	} {
		t.Run(name, func(t *testing.T) {
			bad, worse := serve(t, 2, fault), serve(t, 2, fault)
			good := serve(t, 1, func(context.Context, float64, []float64) error {
				wiretest.Eventually(t, "a solve has failed", func() bool { return solves(t, bad) > 0 })
				return nil
			})
			p := dial(t, Config{}, bad.Address, worse.Address, good.Address)
			o, other := p.run(5), p.run(5)
			wiretest.Verify(t, o, 50)
			if o.Retries() == 0 || other.Retries() != 0 || p.metric("retries_total", "failed") != float64(o.Retries()) {
				t.Errorf("%d retries, %d in another run, %v in the metric", o.Retries(), other.Retries(), p.metric("retries_total", "failed"))
			}
			if p.metric("replica_failures_total", bad.Address) == 0 || p.metric("replica_failures_total", good.Address) != 0 {
				t.Error("the wrong replica is blamed")
			}
		})
	}
}

func TestAPassingFaultIsRetriedOnTheOnlyReplica(t *testing.T) {
	var calls atomic.Int32
	o := dial(t, Config{}, serve(t, 1, func(context.Context, float64, []float64) error {
		if calls.Add(1) < minFailures {
			return errors.New("no licence")
		}
		return nil
	}).Address).run(1)
	if wiretest.Verify(t, o, 1); o.Retries() != minFailures-1 {
		t.Errorf("got %d retries", o.Retries())
	}
}

func TestBadInputIsNotRetriedAndRunningSolvesAreKept(t *testing.T) {
	gate := wiretest.NewGate()
	s := serve(t, 2, func(ctx context.Context, y float64, gradient []float64) error {
		if y == 1 {
			return spec.BadInput("the diffusion is not positive")
		}
		return gate.Hold(ctx, y, gradient)
	})
	p := dial(t, Config{}, s.Address)
	o := p.run(2)
	inBackground(t, func() { p.logs.Await(t, "stopping once"); gate.Open() })
	var delivered []int
	err := o.Stream(t.Context(), wiretest.U, wiretest.Ys(9), spec.Abort, func(i int, _ spec.Outcome) { delivered = append(delivered, i) })
	wantSampleError(t, err, 1, "not positive", s.Address)
	if !errors.Is(err, spec.ErrBadInput) || o.Retries() != 0 || !slices.Equal(delivered, []int{0}) {
		t.Errorf("got %v after %d retries, and %v", err, o.Retries(), delivered)
	}

	_, err = o.Evaluate(t.Context(), wiretest.U, [][]float64{{-1}})
	wantSampleError(t, err, -1, "outside its support")
	_, err = o.Evaluate(t.Context(), []float64{1}, wiretest.Ys(1))
	wiretest.WantError(t, err, "u has 1 entries, expected 3")
}

func TestAHungSolveIsRetriedWithoutAnySetting(t *testing.T) {
	var calls atomic.Int32
	p := dial(t, Config{minDeadline: 100 * time.Millisecond}, serve(t, 1, func(ctx context.Context, _ float64, _ []float64) error {
		if calls.Add(1) == 2 {
			<-ctx.Done()
		}
		return ctx.Err()
	}).Address)
	if wiretest.Verify(t, p.run(1), 2); p.metric("retries_total", "timeout") < 1 {
		t.Error("nothing timed out")
	}
}

func TestShedLoadIsSentAgain(t *testing.T) {
	gate := wiretest.NewGate()
	s := wiretest.Serve(t, oracle.Options{Workers: 1, Queue: 1}, wiretest.NewModel(gate.Hold))
	var pools []testPool
	for range 3 {
		p := dial(t, Config{}, s.Address)
		o := p.run(1)
		defer inBackground(t, func() { wiretest.Verify(t, o, 3) })()
		pools = append(pools, p)
	}
	wiretest.Eventually(t, "one pool is shed more often than a y may fail", func() bool {
		return slices.ContainsFunc(pools, func(p testPool) bool { return p.metric("retries_total", "shed") > minFailures })
	})
	gate.Open()
}

func TestARequestOverTheLimitIsNotRetried(t *testing.T) {
	model := wiretest.NewModel(nil)
	model.Description.Size = 1000
	o := dial(t, Config{}, wiretest.Serve(t, oracle.Options{Workers: 1, MaxRequestBytes: 4000}, model).Address).run(1)
	_, err := o.Evaluate(t.Context(), make([]float64, 1000), wiretest.Ys(2))
	if wiretest.WantError(t, err, "message limit", "4000", "--max-request-mib", "grpc.max_receive_message_length"); !errors.Is(err, spec.ErrBadInput) || o.Retries() != 0 {
		t.Errorf("got %v after %d retries", err, o.Retries())
	}
}

func TestAGroupOverTheLimitIsSplit(t *testing.T) {
	wiretest.Verify(t, dial(t, Config{}, serveForeign(t, new(foreign), grpc.MaxRecvMsgSize(100))).run(1), 200)
}

func TestARunWaitsForASolverThatIsUnavailable(t *testing.T) {
	var available atomic.Bool
	s := serve(t, 2, func(context.Context, float64, []float64) error {
		if !available.Load() {
			return fmt.Errorf("%w: its backend is restarting", oracle.ErrUnavailable)
		}
		return nil
	})
	_, err := dial(t, Config{Wait: 100 * time.Millisecond}, s.Address).run(2).Evaluate(t.Context(), wiretest.U, wiretest.Ys(3))
	wiretest.WantError(t, err, "no replica was available for 100ms", "backend is restarting")

	p := dial(t, Config{}, s.Address)
	o := p.run(2)
	defer inBackground(t, func() { wiretest.Verify(t, o, 3) })()
	p.logs.Await(t, "waiting for one", "backend is restarting")
	wiretest.Eventually(t, "it has tried for long", func() bool { return o.Retries() > 2*maxLosses })
	if o.Capacity() != 0 || p.metric("replicas", "down") != 1 {
		t.Errorf("the capacity is %d, with %v down", o.Capacity(), p.metric("replicas", "down"))
	}
	available.Store(true)
}
