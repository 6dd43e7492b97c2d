package pool

import (
	"errors"
	"fmt"
	"regexp"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire"
)

// fault is why a sample has no answer, which decides what is done about it.
type fault int

const (
	none        fault = iota
	unsent            // the connection was already gone
	lost              // the connection broke under the call
	changed           // the replica is not the one of the handshake
	unavailable       // the replica says that it is out of service
	shed              // the replica is too busy
	oversized         // the group is over the replica's message limit
	timedOut
	cutOff   // something else than our deadline ended the call, such as a proxy's
	failed   // the solve failed, or its answer is unusable
	invalid  // the sample would fail on any replica
	hopeless // every call would fail
)

// answered reports whether the solver itself replied, and so is alive.
func (f fault) answered() bool { return f == none || f == failed || f == invalid }

// These wordings only bring an early and exact message. A fault that they miss
// is retried for a bounded time like any other, and then reported as it came.
var (
	// gRPC has one code for a full queue and for a message over the limit.
	sizeRefusal = regexp.MustCompile(`(?i)larger than max|exceeds?\b.*\bsize|too (large|big)`)
	// How grpc-go words the timeouts of nginx, HAProxy and Envoy.
	proxyTimeout = regexp.MustCompile(`received from server: (504|408)|^(upstream request|stream) timeout|RST_STREAM`)
)

const sizeAdvice = "raise the server's limit: --max-request-mib for `oracle serve`, the option " +
	"grpc.max_receive_message_length in Python and C++, maxInboundMessageSize in Java, MaxReceiveMessageSize in .NET"

// classify reads the error of a call that was sent or not, and that the server
// answered or not.
func (c *call) classify(err error, sent, answered bool) (fault, error) {
	s, took := status.Convert(err), time.Since(c.began)
	switch code := s.Code(); {
	case took >= c.deadline:
		return timedOut, fmt.Errorf("no answer within %v (see --solve-timeout)", c.deadline.Round(time.Millisecond))
	case code == codes.DeadlineExceeded || (code == codes.Unavailable || code == codes.Internal) && proxyTimeout.MatchString(s.Message()):
		return cutOff, fmt.Errorf("the call was cut off after %v; if a proxy or load balancer is in between, "+
			"raise its timeout above the longest solve (%s)", took.Round(time.Millisecond), s.Message())
	case code == codes.Unavailable && answered:
		return unavailable, errors.New(s.Message())
	case (code == codes.Unavailable || code == codes.Canceled) && !sent:
		return unsent, explain(err)
	case code == codes.Unavailable || code == codes.Canceled && !answered:
		return lost, explain(err)
	case code == codes.ResourceExhausted && !sizeRefusal.MatchString(s.Message()):
		return shed, errors.New(s.Message())
	case code == codes.ResourceExhausted && len(c.group) > 1:
		return oversized, errors.New(s.Message())
	case code == codes.ResourceExhausted:
		return hopeless, spec.BadInput("a control of %d entries is over its message limit (%s); %s", len(c.job.u), s.Message(), sizeAdvice)
	case code == codes.InvalidArgument:
		return invalid, spec.BadInput("%s", s.Message())
	case code == codes.Unimplemented && c.job.kind == wire.State:
		return hopeless, wire.ErrNoStates
	case code == codes.Unimplemented && c.job.level > 0:
		return changed, errors.New("it cannot solve the levels that the problem describes; update it, or run with --multilevel off")
	case code == codes.NotFound || code == codes.FailedPrecondition || code == codes.Unauthenticated || code == codes.PermissionDenied:
		return changed, fmt.Errorf("%v: %s", code, s.Message())
	}
	return failed, fmt.Errorf("%v: %s", s.Code(), s.Message())
}
