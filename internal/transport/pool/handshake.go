package pool

import (
	"context"
	"fmt"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/secure"
	"github.com/sglscv/sglscv/internal/transport/wire"
	oraclev1 "github.com/sglscv/sglscv/proto/sglscv/oracle/v1"
)

// describeTimeout allows for a large mesh, and for a server that is busy.
const describeTimeout = 2 * time.Minute

// replicaInfo is what a replica says of itself.
type replicaInfo struct {
	id        string
	slots     int
	heartbeat bool
	offers    []offer
}

// identity is what two replicas must agree on to serve one run.
type identity struct{ name, fingerprint string }

type offer struct {
	identity
	// declared is the fingerprint that the server knows: empty where ours is a hash.
	declared string
	// levels is the server's fingerprint of the levels, if it gives one.
	levels string
}

func askSummary(ctx context.Context, client oraclev1.OracleServiceClient, timeout time.Duration) (*oraclev1.DescribeResponse, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return client.Describe(ctx, &oraclev1.DescribeRequest{SummaryOnly: true})
}

func handshake(ctx context.Context, client oraclev1.OracleServiceClient, e endpoint) (replicaInfo, error) {
	reply, err := askSummary(ctx, client, describeTimeout)
	if err != nil {
		return replicaInfo{}, explain(err)
	}
	info := replicaInfo{id: replicaID(reply, e), slots: slotsOf(reply), heartbeat: reply.GetAnswersWhileBusy()}
	problems := reply.GetProblems()
	if only := reply.GetProblem(); len(problems) == 0 && only != nil {
		problems = []*oraclev1.ProblemSummary{{Name: only.GetName(), Fingerprint: only.GetFingerprint()}}
	}
	if len(problems) == 0 {
		return info, spec.BadInput("its Describe returns no problem")
	}
	for _, summary := range problems {
		o := offer{identity{summary.GetName(), summary.GetFingerprint()}, summary.GetFingerprint(), summary.GetLevelsFingerprint()}
		if o.fingerprint == "" {
			d, err := describe(ctx, client, o.name)
			if err != nil {
				return info, err
			}
			o.fingerprint = d.Fingerprint
		}
		info.offers = append(info.offers, o)
	}
	return info, nil
}

func slotsOf(reply *oraclev1.DescribeResponse) int { return max(1, int(reply.GetCapacity())) }

// replicaID stands in for a missing one. Only "localhost" is then counted once.
func replicaID(reply *oraclev1.DescribeResponse, e endpoint) string {
	if id := reply.GetReplicaId(); id != "" {
		return id
	}
	if address := e.address.Addr().String(); address == "::1" || address == "127.0.0.1" {
		return fmt.Sprint("localhost:", e.address.Port())
	}
	return e.address.String()
}

func describe(ctx context.Context, client oraclev1.OracleServiceClient, name string) (spec.Description, error) {
	ctx, cancel := context.WithTimeout(ctx, describeTimeout)
	defer cancel()
	reply, err := client.Describe(ctx, &oraclev1.DescribeRequest{Problem: name, WithLevels: true})
	if err != nil {
		return spec.Description{}, explain(err)
	}
	if reply.GetProblem() == nil {
		return spec.Description{}, spec.BadInput("its Describe does not return the problem %q", name)
	}
	d, err := wire.DecodeProblem(reply.GetProblem())
	if err != nil {
		return d, fmt.Errorf("its description is invalid: %w", err)
	}
	return d, nil
}

// explain rewrites a call's error for the user, as bad input where only a
// change of settings can help.
func explain(err error) error {
	s := status.Convert(err)
	message := s.Message()
	switch {
	case s.Code() == codes.Unauthenticated || s.Code() == codes.PermissionDenied:
		return spec.BadInput("%s (see --oracle-token)", message)
	case s.Code() == codes.Unimplemented:
		return spec.BadInput("it is not an oracle: %s", message)
	case s.Code() != codes.Unavailable:
		return fmt.Errorf("%v: %s", s.Code(), message)
	}
	return secure.Explain(message, "oracle")
}
