package oracle

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire"
	oraclev1 "github.com/sglscv/sglscv/proto/sglscv/oracle/v1"
)

// request is an EvaluateRequest, an EvaluateLevelRequest or a StatesRequest.
type request interface {
	GetProblem() string
	GetFingerprint() string
	GetU() []float64
	GetSamples() []*oraclev1.Sample
}

func (s *service) evaluate(stream grpc.ServerStream) error {
	return s.answer(stream, wire.Gradient, new(oraclev1.EvaluateRequest), func(answers []*oraclev1.Evaluation) any {
		return &oraclev1.EvaluateResponse{Evaluations: answers}
	})
}

func (s *service) evaluateLevel(stream grpc.ServerStream) error {
	return s.answer(stream, wire.Gradient, new(oraclev1.EvaluateLevelRequest), func(answers []*oraclev1.Evaluation) any {
		return &oraclev1.EvaluateLevelResponse{Evaluations: answers}
	})
}

func (s *service) states(stream grpc.ServerStream) error {
	return s.answer(stream, wire.State, new(oraclev1.StatesRequest), func(answers []*oraclev1.Evaluation) any {
		reply := new(oraclev1.StatesResponse)
		for _, answer := range answers {
			reply.States = append(reply.States, &oraclev1.State{Values: answer.GetGradient(), Failure: answer.GetFailure()})
		}
		return reply
	})
}

func (s *service) answer(stream grpc.ServerStream, kind wire.Kind, r request, reply func([]*oraclev1.Evaluation) any) error {
	defer s.calls.Add(-1)
	if s.calls.Add(1) > s.maxCalls {
		return status.Errorf(codes.ResourceExhausted, "the queue is full: %d calls are open", s.maxCalls)
	}
	if err := stream.RecvMsg(r); err != nil {
		return err
	}
	p, err := s.check(kind, r)
	if err != nil {
		return err
	}

	ctx, samples, arrived := stream.Context(), r.GetSamples(), time.Now()
	answers := make([]*oraclev1.Evaluation, len(samples))
	vectors := make([]*[]float64, len(samples))
	defer p.recycle(vectors)
	var (
		started atomic.Int64
		outage  atomic.Pointer[oraclev1.Failure]
	)
	s.metrics.queued.Add(float64(len(samples)))
	s.workers.each(ctx, len(samples), func(i int) bool {
		if started.Add(1) == 1 {
			s.metrics.queueWait.Observe(time.Since(arrived).Seconds())
		}
		s.metrics.queued.Dec()
		vectors[i] = p.vector(kind)
		var result outcome
		answers[i], result = s.solve(ctx, p, kind, r.GetU(), samples[i].GetY(), *vectors[i])
		if result == solveUnavailable {
			outage.Store(answers[i].GetFailure())
		}
		return result != solveUnavailable
	})
	s.metrics.queued.Sub(float64(int64(len(samples)) - started.Load()))
	if ctx.Err() != nil {
		return status.FromContextError(ctx.Err()).Err()
	}
	if failure := outage.Load(); failure != nil {
		return status.Error(codes.Unavailable, failure.GetMessage())
	}
	return stream.SendMsg(reply(answers))
}

func (s *service) check(kind wire.Kind, r request) (*problem, error) {
	p, err := s.find(r.GetProblem())
	if err != nil {
		return nil, err
	}
	d := &p.description
	if asked := r.GetFingerprint(); asked != "" && asked != d.Fingerprint {
		return nil, status.Errorf(codes.FailedPrecondition, "problem %q has the fingerprint %q here, not %.200q", d.Name, d.Fingerprint, asked)
	}
	if r, ok := r.(*oraclev1.EvaluateLevelRequest); ok {
		p, err = p.level(int(r.GetLevel()), r.GetLevelsFingerprint())
		if err != nil {
			return nil, err
		}
		d = &p.description
	}
	if !supports(p.model, kind) {
		return nil, status.Error(codes.Unimplemented, wire.ErrNoStates.Error())
	}
	if err := spec.CheckControl(d.Size, r.GetU()); err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	if count, limit := len(r.GetSamples()), max(1, min(wire.MaxSamples, wire.MaxReplyNumbers/max(1, kind.Size(d)))); count > limit {
		return nil, status.Errorf(codes.InvalidArgument, "the call has %d samples; for this problem the limit is %d", count, limit)
	}
	for i, sample := range r.GetSamples() {
		if err := spec.CheckSample(d.Parameters, sample.GetY()); err != nil {
			return nil, status.Errorf(codes.InvalidArgument, "sample %d: %v", i, err)
		}
	}
	return p, nil
}

func (p *problem) level(k int, digest string) (*problem, error) {
	switch {
	case digest != "" && digest != p.levelsDigest:
		return nil, status.Errorf(codes.FailedPrecondition, "problem %q has other levels here", p.description.Name)
	case k < 1 || k > len(p.levels):
		return nil, status.Errorf(codes.InvalidArgument, "there is no coarser level %d: problem %q has %d", k, p.description.Name, len(p.levels))
	}
	return p.levels[k-1], nil
}

func (s *service) solve(ctx context.Context, p *problem, kind wire.Kind, u, y, out []float64) (*oraclev1.Evaluation, outcome) {
	// A model that skips an entry must give the same bits as under Local.
	clear(out)
	start := s.metrics.busy.begin()
	e, err := solve(ctx, p.model, kind, u, y, out)
	result := outcomeOf(ctx, err)
	s.metrics.observe(p.description.Name, result, s.metrics.busy.end(start))
	if err == nil {
		return &oraclev1.Evaluation{Value: e.Value, Gradient: e.Gradient}, result
	}
	if result != solveCancelled {
		s.failures.record(p.description.Name, y, err)
	}
	message := strings.ToValidUTF8(err.Error(), "?") // or the reply could not be encoded
	failure := &oraclev1.Failure{Message: message, Invalid: result == solveInvalid, Fatal: errors.Is(err, spec.ErrSolverBug)}
	return &oraclev1.Evaluation{Failure: failure}, result
}

func outcomeOf(ctx context.Context, err error) outcome {
	switch {
	case err == nil:
		return solveOK
	case errors.Is(err, errPanic):
		return solvePanicked
	case ctx.Err() != nil:
		return solveCancelled
	case errors.Is(err, ErrUnavailable):
		return solveUnavailable
	case errors.Is(err, ErrBadInput):
		return solveInvalid
	}
	return solveFailed
}

// vector returns room for one answer.
func (p *problem) vector(kind wire.Kind) *[]float64 {
	v, size := p.vectors.Get().(*[]float64), kind.Size(&p.description)
	*v = slices.Grow((*v)[:0], size)[:size]
	return v
}

func (p *problem) recycle(vectors []*[]float64) {
	for _, vector := range vectors {
		if vector != nil {
			p.vectors.Put(vector)
		}
	}
}
