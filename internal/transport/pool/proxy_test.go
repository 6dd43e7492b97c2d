package pool

import (
	"context"
	"errors"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
	oraclev1 "github.com/sglscv/sglscv/proto/sglscv/oracle/v1"
)

// balancer passes each call to the next of its servers.
type balancer struct {
	oraclev1.UnimplementedOracleServiceServer
	servers []oraclev1.OracleServiceClient
	calls   atomic.Int64
}

func (b *balancer) next() oraclev1.OracleServiceClient {
	return b.servers[int(b.calls.Add(1))%len(b.servers)]
}

func (b *balancer) Describe(ctx context.Context, request *oraclev1.DescribeRequest) (*oraclev1.DescribeResponse, error) {
	return b.next().Describe(ctx, request)
}

func (b *balancer) Evaluate(ctx context.Context, request *oraclev1.EvaluateRequest) (*oraclev1.EvaluateResponse, error) {
	return b.next().Evaluate(ctx, request)
}

func TestTheServersBehindABalancerAreAllUsed(t *testing.T) {
	gate, b := wiretest.NewGate(), new(balancer)
	for range 4 {
		conn, err := grpc.NewClient(serve(t, 2, gate.Hold).Address, grpc.WithTransportCredentials(insecure.NewCredentials()))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = conn.Close() })
		b.servers = append(b.servers, oraclev1.NewOracleServiceClient(conn))
	}
	listener, server := wiretest.Listen(t, "127.0.0.1:0"), grpc.NewServer()
	oraclev1.RegisterOracleServiceServer(server, b)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)

	o := dial(t, Config{poll: time.Hour}, listener.Addr().String()).run(8)
	defer inBackground(t, func() { wiretest.Verify(t, o, 20) })()
	gate.Await(t, 8)
	gate.Open()
	if got := dial(t, Config{Slots: 3}, serveForeign(t, new(foreign))).run(3).Capacity(); got != 3 {
		t.Errorf("--oracle-slots 3 gives the capacity %d", got)
	}
}

func TestBackendsComeAndGoBehindARandomBalancer(t *testing.T) {
	var b backends
	random := rand.New(rand.NewPCG(1, 1))
	for _, count := range []int{12, 3, 5} {
		for range 200 {
			b.note(strconv.Itoa(random.IntN(count)), 2)
		}
		if b.slots() != 2*count {
			t.Errorf("%d servers have %d slots", count, b.slots())
		}
	}
}

func serveRefusing(t *testing.T, code codes.Code, message string) string {
	return serveForeign(t, &foreign{then: func(*oraclev1.EvaluateResponse) error { return status.Error(code, message) }})
}

func TestAProxysTimeoutIsCalledOne(t *testing.T) {
	for message, code := range map[string]codes.Code{
		"upstream request timeout": codes.Unavailable,
		"unexpected HTTP status code received from server: 504 (Gateway Timeout)": codes.Unavailable,
		"stream terminated by RST_STREAM with error code: INTERNAL_ERROR":         codes.Internal,
		"in any words": codes.DeadlineExceeded,
	} {
		p := dial(t, Config{maxBackoff: minBackoff}, serveRefusing(t, code, message))
		_, err := p.run(1).Attempt(t.Context(), wiretest.U, wiretest.Ys(2))
		if wiretest.WantError(t, err, "raise its timeout", message); strings.Contains(p.logs.String(), "is down") {
			t.Errorf("%s: the replica is called lost: %v", message, p.logs)
		}
	}
}

func TestASizeRefusalEndsTheRunInAnyWords(t *testing.T) {
	for message, known := range map[string]bool{
		"gRPC message exceeds maximum size 4194304: 5600012":             true,
		"Received message exceeds the maximum configured message size.":  true,
		"SERVER: Received message larger than max (5600012 vs. 4194304)": true,
		"no room": false,
	} {
		config := Config{Wait: 100 * time.Millisecond, maxBackoff: minBackoff}
		_, err := dial(t, config, serveRefusing(t, codes.ResourceExhausted, message)).run(1).Attempt(t.Context(), wiretest.U, wiretest.Ys(2))
		if wiretest.WantError(t, err, message, "maxInboundMessageSize"); errors.Is(err, spec.ErrBadInput) != known {
			t.Errorf("%s: got %v", message, err)
		}
	}
}

func TestAGroupThatIsRefusedInUnknownWordsIsSplit(t *testing.T) {
	address := serveForeign(t, &foreign{then: func(reply *oraclev1.EvaluateResponse) error {
		if len(reply.GetEvaluations()) > 4 {
			return status.Error(codes.ResourceExhausted, "no room")
		}
		return nil
	}})
	wiretest.Verify(t, dial(t, Config{maxBackoff: minBackoff}, address).run(1), 60)
}
