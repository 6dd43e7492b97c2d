package oracle

import (
	"cmp"
	"crypto/rand"
	"slices"
	"sync"
	"sync/atomic"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/suggest"
	"github.com/sglscv/sglscv/internal/transport/wire"
	oraclev1 "github.com/sglscv/sglscv/proto/sglscv/oracle/v1"
)

// service implements OracleService.
type service struct {
	id       string
	problems []*problem
	workers  workers
	maxCalls int64
	calls    atomic.Int64
	failures *failureLog
	metrics  *metrics
}

type problem struct {
	model       Model
	description Description
	// vectors recycles *[]float64 between replies.
	vectors sync.Pool
	// levels are those of the description, and levelsDigest tells them from others.
	levels       []*problem
	levelsDigest string
}

func newProblem(model Model, d Description) *problem {
	p := &problem{model: model, description: d, levelsDigest: spec.LevelsDigest(d)}
	p.vectors.New = func() any { return new([]float64) }
	for k := range d.Levels {
		p.levels = append(p.levels, newProblem(levelModel{model, k + 1}, spec.AtLevel(d, k+1)))
	}
	return p
}

func newService(options Options, models []Model) (*service, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	if len(models) == 0 {
		return nil, spec.BadInput("there is no problem to serve")
	}
	s := &service{id: rand.Text(), workers: newWorkers(options.Workers), failures: newFailureLog(options.Logger)}
	s.maxCalls = int64(cap(s.workers)) + int64(cmp.Or(options.Queue, 4*cap(s.workers)))
	for _, model := range models {
		d, err := describeModel(model)
		if err != nil {
			return nil, spec.BadInput("problem %q: %w", d.Name, err)
		}
		if slices.Contains(s.names(), d.Name) {
			return nil, spec.BadInput("two problems are named %q", d.Name)
		}
		if d.Name == "" && len(models) > 1 {
			return nil, spec.BadInput("a problem that shares a server needs a name")
		}
		d.Fingerprint = wire.Fingerprint(d)
		s.problems = append(s.problems, newProblem(model, d))
	}
	var err error
	s.metrics, err = newMetrics(options.Metrics, s.names(), cap(s.workers))
	return s, err
}

// register installs the methods as streams of one message, which look the same
// on the wire. A handler can then shed a call before reading it, and reuse a
// reply's memory after sending it.
func (s *service) register(server *grpc.Server) {
	description := oraclev1.OracleService_ServiceDesc
	description.Methods, description.Streams = nil, nil
	for name, handle := range map[string]func(grpc.ServerStream) error{
		"Describe": s.describe, "Evaluate": s.evaluate, "States": s.states, "EvaluateLevel": s.evaluateLevel,
	} {
		s.metrics.addMethod(name)
		description.Streams = append(description.Streams, grpc.StreamDesc{
			StreamName: name,
			Handler: func(_ any, stream grpc.ServerStream) error {
				err := handle(stream)
				s.metrics.requests.WithLabelValues(name, status.Code(err).String()).Inc()
				return err
			},
		})
	}
	server.RegisterService(&description, nil)
}

func (s *service) describe(stream grpc.ServerStream) error {
	var request oraclev1.DescribeRequest
	if err := stream.RecvMsg(&request); err != nil {
		return err
	}
	reply := &oraclev1.DescribeResponse{Capacity: int32(cap(s.workers)), ReplicaId: s.id, AnswersWhileBusy: true}
	for _, p := range s.problems {
		reply.Problems = append(reply.Problems, &oraclev1.ProblemSummary{
			Name: p.description.Name, Fingerprint: p.description.Fingerprint, LevelsFingerprint: p.levelsDigest,
		})
	}
	if request.GetProblem() != "" || len(s.problems) == 1 {
		p, err := s.find(request.GetProblem())
		if err != nil {
			return err
		}
		if !request.GetSummaryOnly() {
			reply.Problem = wire.EncodeProblem(p.description)
			if !request.GetWithLevels() {
				reply.Problem.Levels = nil
			}
		}
	}
	return stream.SendMsg(reply)
}

func (s *service) find(name string) (*problem, error) {
	if name == "" && len(s.problems) > 1 {
		return nil, status.Errorf(codes.InvalidArgument, "name one of the problems %q", s.names())
	}
	for _, p := range s.problems {
		if name == "" || name == p.description.Name {
			return p, nil
		}
	}
	return nil, status.Errorf(codes.NotFound, "unknown problem %.200q%s; this server has %q",
		name, suggest.Nearest(name[:min(len(name), 200)], s.names()), s.names())
}

func (s *service) names() []string {
	names := make([]string, len(s.problems))
	for i, p := range s.problems {
		names[i] = p.description.Name
	}
	return names
}
