package pool

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire"
	oraclev1 "github.com/sglscv/sglscv/proto/sglscv/oracle/v1"
)

// call is a group of samples on one slot.
type call struct {
	member
	job *job
	// via is the link that the call began on; the replica may since have another.
	via      *link
	group    []int
	began    time.Time
	deadline time.Duration
	cancel   context.CancelFunc
	// abandoned says that its answers are no longer needed.
	abandoned bool
}

// fault is why a sample has no answer, which decides what is done about it.
type fault int

const (
	none        fault = iota
	unsent            // the connection was already gone
	lost              // the connection broke under the call
	changed           // the replica is not the one of the handshake
	unavailable       // the replica says that it is out of service
	shed              // the replica is too busy
	timedOut
	failed   // the solve failed, or its answer is unusable
	invalid  // the sample would fail on any replica
	hopeless // every call would fail
)

// result is the answer for one sample, or its fault.
type result struct {
	spec.Evaluation
	fault fault
	err   error
	// shared says that the fault is the whole call's, and so perhaps another sample's.
	shared bool
}

func (p *Pool) start(j *job, m member, group []int) {
	c := &call{member: m, job: j, via: m.link, group: group, began: time.Now(), deadline: p.deadline(j, group)}
	var ctx context.Context
	if c.deadline > 0 {
		ctx, c.cancel = context.WithTimeout(j.ctx, c.deadline)
	} else {
		ctx, c.cancel = context.WithCancel(j.ctx)
	}
	for _, i := range group {
		s := &j.samples[i]
		s.copies++
		if s.requeuedFor != none {
			p.retries[s.requeuedFor]++
			j.run.retries.Add(1)
			s.requeuedFor = none
		}
	}
	m.busy++
	j.run.busy++
	j.flying = append(j.flying, c)
	c.via.calls.Add(1)
	j.calls.Go(func() {
		defer c.via.calls.Done()
		defer c.cancel()
		results := c.send(ctx)
		p.update(func() { p.complete(c, results) })
	})
}

// deadline is 0, for none, until a solve has shown whether they take seconds or
// days. It grows for a sample that has timed out, which may just be a hard one.
func (p *Pool) deadline(j *job, group []int) time.Duration {
	const century = 100 * 365 * 24 * float64(time.Hour)
	limit := float64(len(group)) * float64(p.config.SolveTimeout)
	if limit == 0 && j.run.slowest > 0 {
		limit = float64(max(p.config.minDeadline, 20*j.run.slowest))
		for range j.samples[group[0]].timeouts {
			limit *= 4
		}
	}
	return time.Duration(min(limit, century))
}

func (c *call) abandon() {
	c.abandoned = true
	c.cancel()
}

// send returns one result for each sample.
func (c *call) send(ctx context.Context) []result {
	var (
		server          peer.Peer
		header, trailer metadata.MD
	)
	answers, err := c.invoke(ctx, grpc.Peer(&server), grpc.Header(&header), grpc.Trailer(&trailer))
	results := make([]result, len(c.group))
	if err != nil || len(answers) != len(results) {
		all := result{fault: failed, err: fmt.Errorf("it gave %d answers for %d samples", len(answers), len(results))}
		if err != nil {
			all.fault, all.err = c.classify(err, server.Addr != nil, len(header)+len(trailer) > 0)
		}
		all.shared = len(results) > 1
		for i := range results {
			results[i] = all
		}
		return results
	}
	for i, answer := range answers {
		r := &results[i]
		r.Evaluation = spec.Evaluation{Value: answer.GetValue(), Gradient: answer.GetGradient()}
		if failure := answer.GetFailure(); failure.GetFatal() {
			r.fault, r.err = hopeless, errors.New(failure.GetMessage())
		} else if failure.GetInvalid() {
			r.fault, r.err = invalid, spec.BadInput("%s", failure.GetMessage())
		} else if failure != nil {
			r.fault, r.err = failed, errors.New(failure.GetMessage())
		} else if r.err = c.job.kind.Check(c.job.answerSize, r.Evaluation); r.err != nil {
			r.fault = failed
		}
	}
	return results
}

func (c *call) invoke(ctx context.Context, options ...grpc.CallOption) ([]*oraclev1.Evaluation, error) {
	j, name := c.job, c.job.run.problem.name
	samples := make([]*oraclev1.Sample, len(c.group))
	for k, i := range c.group {
		samples[k] = &oraclev1.Sample{Y: j.ys[i]}
	}
	if j.kind == wire.Gradient {
		request := &oraclev1.EvaluateRequest{Problem: name, Fingerprint: c.declared, U: j.u, Samples: samples}
		reply, err := c.via.client.Evaluate(ctx, request, options...)
		return reply.GetEvaluations(), err
	}
	request := &oraclev1.StatesRequest{Problem: name, Fingerprint: c.declared, U: j.u, Samples: samples}
	reply, err := c.via.client.States(ctx, request, options...)
	var answers []*oraclev1.Evaluation
	for _, state := range reply.GetStates() {
		answers = append(answers, &oraclev1.Evaluation{Gradient: state.GetValues(), Failure: state.GetFailure()})
	}
	return answers, err
}

// classify reads the error of a call that was sent or not, and that the server
// answered or not.
func (c *call) classify(err error, sent, answered bool) (fault, error) {
	s := status.Convert(err)
	switch code := s.Code(); {
	case c.deadline > 0 && time.Since(c.began) >= c.deadline:
		return timedOut, fmt.Errorf("no answer within %v (see --solve-timeout)", c.deadline.Round(time.Millisecond))
	case code == codes.Unavailable && answered:
		return unavailable, errors.New(s.Message())
	case (code == codes.Unavailable || code == codes.Canceled) && !sent:
		return unsent, explain(err)
	case code == codes.Unavailable || code == codes.Canceled && !answered:
		return lost, explain(err)
	case code == codes.ResourceExhausted && strings.Contains(s.Message(), "larger than max"):
		// gRPC has one code for a full queue and for a message over the limit.
		if len(c.group) > 1 {
			return failed, explain(err)
		}
		return hopeless, spec.BadInput("a control of %d entries is over its message limit: %s", len(c.job.u), s.Message())
	case code == codes.ResourceExhausted:
		return shed, errors.New(s.Message())
	case code == codes.InvalidArgument:
		return invalid, spec.BadInput("%s", s.Message())
	case code == codes.Unimplemented && c.job.kind == wire.State:
		return hopeless, wire.ErrNoStates
	case code == codes.NotFound || code == codes.FailedPrecondition || code == codes.Unauthenticated || code == codes.PermissionDenied:
		return changed, fmt.Errorf("%v: %s", code, s.Message())
	}
	return failed, fmt.Errorf("%v: %s", s.Code(), s.Message())
}
