package check

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/suggest"
	"github.com/sglscv/sglscv/internal/transport/pool"
	"github.com/sglscv/sglscv/internal/transport/wire"
	oraclev1 "github.com/sglscv/sglscv/proto/sglscv/oracle/v1"
)

const describeTimeout = 2 * time.Minute

// replica is called with no retries, which would hide what is being looked for.
type replica struct {
	*pool.Endpoint
	problem *oraclev1.Problem
}

// Remote checks each replica of a problem; an empty name means their only one.
// An error means that the check itself could not be made.
func Remote(ctx context.Context, endpoints []*pool.Endpoint, name string, options Options) (Summary, error) {
	c := &checker{Options: options, ctx: ctx}
	var (
		replicas []*replica
		subjects []subject
		levels   string
	)
	if err := findProblem(endpoints, name); err != nil {
		return Summary{}, err
	}
	for _, endpoint := range endpoints {
		r := &replica{Endpoint: endpoint}
		d, err := r.describe(ctx, name)
		switch {
		case err != nil:
			c.reportf(Description, Failed, r.Address, "%v", err)
		case len(replicas) > 0 && d.Fingerprint != c.description.Fingerprint:
			c.reportf(Agreement, Failed, r.Address, "its fingerprint is %.20q, but that of %s is %.20q; a run would refuse one of them",
				d.Fingerprint, replicas[0].Address, c.description.Fingerprint)
		case len(replicas) > 0 && !sameProblem(r.problem, replicas[0].problem):
			c.reportf(Agreement, Failed, r.Address, "it has the fingerprint of %s but describes another problem", replicas[0].Address)
		case len(replicas) > 0 || c.adopt(r.Address, d):
			if len(replicas) > 0 && spec.LevelsDigest(d) != levels {
				c.reportf(Agreement, Warned, r.Address, "it offers other levels than %s, so a run would use none", replicas[0].Address)
				c.description.Levels = nil
			} else {
				levels = spec.LevelsDigest(d)
			}
			replicas = append(replicas, r)
			subjects = append(subjects, subject{name: r.Address, capacity: int(r.Summary.GetCapacity()), evaluate: r.evaluate, onLevel: r.onLevel})
		}
	}
	if len(replicas) == 0 {
		return c.finish(nil)
	}
	t, err := c.testAnswers(subjects)
	if t != nil {
		// This comes last, as a wrong request may crash a server that checks nothing.
		for _, r := range replicas {
			c.testProtocol(r, t)
		}
	}
	return c.finish(err)
}

// findProblem refuses a name that picks no problem on any replica that answers.
func findProblem(endpoints []*pool.Endpoint, name string) error {
	var names []string
	for _, e := range endpoints {
		for _, p := range e.Summary.GetProblems() {
			names = append(names, p.GetName())
		}
		if p := e.Summary.GetProblem(); p != nil {
			names = append(names, p.GetName())
		}
	}
	names = slices.Compact(slices.Sorted(slices.Values(names)))
	if name == "" && len(names) > 1 {
		return spec.BadInput("the oracle has the problems %q; name one with --problem", names)
	}
	if name != "" && len(names) > 0 && !slices.Contains(names, name) {
		return spec.BadInput("the oracle has no problem %q%s; it has %q", name, suggest.Nearest(name, names), names)
	}
	return nil
}

func (r *replica) describe(ctx context.Context, name string) (spec.Description, error) {
	if r.Err != nil {
		return spec.Description{}, r.Err
	}
	ctx, cancel := context.WithTimeout(ctx, describeTimeout)
	defer cancel()
	for range 2 {
		reply, err := r.Client.Describe(ctx, &oraclev1.DescribeRequest{Problem: name, WithLevels: true})
		switch {
		case err != nil:
			return spec.Description{}, callError("Describe", err)
		case reply.GetProblem() == nil:
			return spec.Description{}, errors.New("the reply to Describe has no problem")
		case r.problem != nil && !proto.Equal(r.problem, reply.GetProblem()):
			return spec.Description{}, errors.New("two calls of Describe give different problems or fingerprints")
		}
		r.problem = reply.GetProblem()
	}
	for _, p := range r.Summary.GetProblems() {
		if p.GetName() == r.problem.GetName() && p.GetFingerprint() != "" && p.GetFingerprint() != r.problem.GetFingerprint() {
			return spec.Description{}, errors.New("the reply to Describe has one fingerprint in problem and another in problems")
		}
	}
	return wire.DecodeProblem(r.problem)
}

func callError(method string, err error) error {
	return fmt.Errorf("%s failed with %v: %.500s", method, status.Code(err), status.Convert(err).Message())
}

func (r *replica) request(u []float64, ys ...[]float64) *oraclev1.EvaluateRequest {
	request := &oraclev1.EvaluateRequest{Problem: r.problem.GetName(), Fingerprint: r.problem.GetFingerprint(), U: u}
	for _, y := range ys {
		request.Samples = append(request.Samples, &oraclev1.Sample{Y: y})
	}
	return request
}

func (r *replica) evaluate(ctx context.Context, u []float64, ys [][]float64) ([]spec.Evaluation, error) {
	reply, err := r.Client.Evaluate(ctx, r.request(u, ys...))
	if err != nil {
		return nil, callError("Evaluate", err)
	}
	return readAnswers(reply.GetEvaluations(), ys)
}

func (r *replica) onLevel(k int) solver {
	return func(ctx context.Context, u []float64, ys [][]float64) ([]spec.Evaluation, error) {
		plain := r.request(u, ys...)
		reply, err := r.Client.EvaluateLevel(ctx, &oraclev1.EvaluateLevelRequest{
			Problem: plain.GetProblem(), Fingerprint: plain.GetFingerprint(), U: u, Samples: plain.GetSamples(), Level: int32(k),
		})
		if err != nil {
			return nil, callError("EvaluateLevel", err)
		}
		return readAnswers(reply.GetEvaluations(), ys)
	}
}

func readAnswers(evaluations []*oraclev1.Evaluation, ys [][]float64) ([]spec.Evaluation, error) {
	var answers []spec.Evaluation
	for i, e := range evaluations {
		if failure := e.GetFailure(); failure != nil && i < len(ys) {
			return nil, &spec.SampleError{Y: ys[i], Err: fmt.Errorf("%.500s", failure.GetMessage())}
		}
		answers = append(answers, spec.Evaluation{Value: e.GetValue(), Gradient: e.GetGradient()})
	}
	return answers, nil
}

// testProtocol sends what a server should refuse. A run sends none of it unless
// a server is replaced under it, so a lapse is only a warning.
func (c *checker) testProtocol(r *replica, t *trial) {
	type probe struct {
		what    string
		request *oraclev1.EvaluateRequest
		want    codes.Code
	}
	var probes []probe
	before := c.summary
	if r.problem.GetFingerprint() == "" {
		c.reportf(Protocol, Warned, r.Address, "there is no fingerprint, so a run cannot notice a replica with other code or data")
	} else {
		stale := r.request(t.u, t.ys[0])
		stale.Fingerprint += "-other"
		probes = append(probes, probe{"another fingerprint", stale, codes.FailedPrecondition})
	}
	// Too long is safer than too short for a server that does not look.
	probes = append(probes,
		probe{"a u that is too long", r.request(append(slices.Clone(t.u), 0), t.ys[0]), codes.InvalidArgument},
		probe{"a y that is too long", r.request(t.u, append(slices.Clone(t.ys[0]), 0)), codes.InvalidArgument})

	for _, p := range probes {
		ctx, cancel := c.withTimeout(c.ctx, 1)
		reply, err := r.Client.Evaluate(ctx, p.request)
		cancel()
		invalid := len(reply.GetEvaluations()) == 1 && reply.GetEvaluations()[0].GetFailure().GetInvalid()
		switch code := status.Code(err); {
		case code == p.want || invalid && p.want == codes.InvalidArgument:
		case code == codes.Unavailable:
			c.reportf(Protocol, Warned, r.Address, "it went out of service on a request with %s", p.what)
			return
		default:
			c.reportf(Protocol, Warned, r.Address, "a request with %s got the status %v, expected %v", p.what, code, p.want)
		}
	}
	if c.summary == before {
		c.reportf(Protocol, Passed, r.Address, "it refuses wrong sizes and another fingerprint")
	}
}

// sameProblem ignores the annotations, which an older server lacks and whose last bits depend on the CPU,
// and the levels, which do not change the problem.
func sameProblem(a, b *oraclev1.Problem) bool {
	a, b = proto.CloneOf(a), proto.CloneOf(b)
	a.Annotations, b.Annotations, a.Levels, b.Levels = nil, nil, nil, nil
	return proto.Equal(a, b)
}
