package oracle_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"

	"github.com/sglscv/sglscv/internal/transport/wire"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
	"github.com/sglscv/sglscv/oracle"
	oraclev1 "github.com/sglscv/sglscv/proto/sglscv/oracle/v1"
)

type session struct {
	*wiretest.Server
	oraclev1.OracleServiceClient
	t    *testing.T
	conn *grpc.ClientConn
}

func connect(t *testing.T, options oracle.Options, models ...oracle.Model) session {
	server := wiretest.Serve(t, options, models...)
	conn, err := grpc.NewClient(server.Address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return session{server, oraclev1.NewOracleServiceClient(conn), t, conn}
}

func (s session) metric(name string, values ...string) float64 {
	return wiretest.Metric(s.t, s.Metrics, "sglscv_oracle_"+name, values...)
}

func (s session) await(name string, want float64, values ...string) {
	s.t.Helper()
	wiretest.Eventually(s.t, name+" has its value", func() bool { return s.metric(name, values...) == want })
}

// begin starts a call and returns where its error will arrive.
func (s session) begin(ctx context.Context, samples int) <-chan error {
	done := make(chan error, 1)
	go func() {
		_, err := s.Evaluate(ctx, request(samples))
		done <- err
	}()
	return done
}

func request(samples int) *oraclev1.EvaluateRequest {
	r := &oraclev1.EvaluateRequest{Problem: "shift", U: slices.Clone(wiretest.U)}
	for _, y := range wiretest.Ys(samples) {
		r.Samples = append(r.Samples, &oraclev1.Sample{Y: y})
	}
	return r
}

func wantStatus(t *testing.T, err error, code codes.Code, text string) {
	t.Helper()
	if s := status.Convert(err); s.Code() != code || !strings.Contains(s.Message(), text) {
		t.Errorf("got %v, want %v with %q", err, code, text)
	}
}

func TestDescribe(t *testing.T) {
	one, two := connect(t, oracle.Options{Workers: 3}, spring{}), connect(t, oracle.Options{}, spring{}, wiretest.NewModel(nil))
	describe := func(s session, problem string, summary bool) *oraclev1.DescribeResponse {
		reply, err := s.Describe(t.Context(), &oraclev1.DescribeRequest{Problem: problem, SummaryOnly: summary})
		if err != nil {
			t.Fatal(err)
		}
		return reply
	}
	only, several := describe(one, "", false), describe(two, "", false)
	if only.GetProblem().GetName() != "spring" || only.GetCapacity() != 3 || only.GetReplicaId() == several.GetReplicaId() {
		t.Errorf("got %v", only)
	}
	if several.GetProblem() != nil || len(several.GetProblems()) != 2 || several.GetProblems()[1].GetFingerprint() != "v1" {
		t.Errorf("got %v", several)
	}
	if describe(two, "shift", false).GetProblem().GetSize() != 3 || describe(one, "", true).GetProblem() != nil {
		t.Error("the name or summary_only is ignored")
	}
}

func TestBadRequestsGetTheirCodes(t *testing.T) {
	s := connect(t, oracle.Options{MaxRequestBytes: 2 << 20}, spring{}, wiretest.NewModel(nil))
	type r = oraclev1.EvaluateRequest
	for text, test := range map[string]struct {
		code   codes.Code
		damage func(*r)
	}{
		"did you mean":                {codes.NotFound, func(r *r) { r.Problem = "shfit" }},
		"name one of the problems":    {codes.InvalidArgument, func(r *r) { r.Problem = "" }},
		`"v1" here, not "v2"`:         {codes.FailedPrecondition, func(r *r) { r.Fingerprint = "v2" }},
		"u has 2 entries, expected 3": {codes.InvalidArgument, func(r *r) { r.U = r.U[:2] }},
		"u[1] is NaN":                 {codes.InvalidArgument, func(r *r) { r.U[1] = math.NaN() }},
		"sample 1: y has 0 entries":   {codes.InvalidArgument, func(r *r) { r.Samples[1].Y = nil }},
		"outside its support":         {codes.InvalidArgument, func(r *r) { r.Samples[0].Y[0] = -1 }},
		"the limit is 65536":          {codes.InvalidArgument, func(r *r) { r.Samples = request(wire.MaxSamples + 1).Samples }},
		"larger than max":             {codes.ResourceExhausted, func(r *r) { r.U = make([]float64, 1<<19) }},
	} {
		bad := request(2)
		test.damage(bad)
		_, err := s.Evaluate(t.Context(), bad)
		wantStatus(t, err, test.code, text)
	}
	_, err := s.States(t.Context(), &oraclev1.StatesRequest{Problem: "spring"})
	wantStatus(t, err, codes.Unimplemented, "states")
	if s.metric("solves_total") != 0 || s.metric("requests_total", "Evaluate", "InvalidArgument") != 6 {
		t.Errorf("%v solves, %v invalid calls", s.metric("solves_total"), s.metric("requests_total", "Evaluate", "InvalidArgument"))
	}
}

func TestAFailureSparesTheOtherSamplesAndTheServer(t *testing.T) {
	for text, fault := range faults {
		s := connect(t, oracle.Options{Workers: 2}, breakFrom(fault))
		for range 2 {
			reply, err := s.Evaluate(t.Context(), request(6))
			if err != nil {
				t.Fatal(err)
			}
			good, failure := reply.GetEvaluations()[4], reply.GetEvaluations()[5].GetFailure()
			if !slices.Equal(good.GetGradient(), []float64{5, 6, 7}) || !strings.Contains(failure.GetMessage(), text) || failure.GetInvalid() != (text == "ill-posed") {
				t.Errorf("%s: got %v", text, reply)
			}
		}
		if s.metric("solves_total", "ok") != 10 || s.metric("solves_total") != 12 || s.metric("solve_duration_seconds") != 10 {
			t.Errorf("%s: the solves are miscounted", text)
		}
	}
}

func TestLoadBeyondTheQueueIsShedAndCancellationFreesIt(t *testing.T) {
	gate := wiretest.NewGate()
	s := connect(t, oracle.Options{Workers: 2, Queue: 1}, wiretest.NewModel(gate.Hold))
	ctx, cancel := context.WithCancel(t.Context())
	calls := []<-chan error{s.begin(ctx, 4), s.begin(ctx, 4), s.begin(ctx, 4)}
	s.await("queued_solves", 10)
	gate.Await(t, 2)
	wantStatus(t, <-s.begin(t.Context(), 1), codes.ResourceExhausted, "queue is full")
	if _, err := s.Describe(t.Context(), new(oraclev1.DescribeRequest)); err != nil {
		t.Errorf("a full server does not describe itself: %v", err)
	}
	if s.metric("busy_workers") != 2 || s.metric("busy_seconds_total") <= 0 {
		t.Error("running solves do not count as busy")
	}

	cancel()
	for _, call := range calls {
		wantStatus(t, <-call, codes.Canceled, "")
	}
	s.await("requests_total", 3, "Evaluate", "Canceled")
	if _, most, _ := gate.Counts(); most != 2 || s.metric("queued_solves") != 0 || s.metric("busy_workers") != 0 {
		t.Errorf("%d solves ran at once, and %v are left in the queue", most, s.metric("queued_solves"))
	}
	gate.Open()
	wantStatus(t, <-s.begin(t.Context(), 1), codes.OK, "")
	if faults, err := testutil.GatherAndLint(s.Metrics); err != nil || len(faults) > 0 {
		t.Errorf("the metrics break conventions: %v, %v", faults, err)
	}
}

func TestDrainFinishesOpenCalls(t *testing.T) {
	gate := wiretest.NewGate()
	s := connect(t, oracle.Options{Workers: 1, DrainTimeout: time.Hour}, wiretest.NewModel(gate.Hold))
	watch, err := healthpb.NewHealthClient(s.conn).Watch(t.Context(), &healthpb.HealthCheckRequest{Service: "sglscv.oracle.v1.OracleService"})
	if err != nil {
		t.Fatal(err)
	}
	wantHealth := func(want healthpb.HealthCheckResponse_ServingStatus) {
		if reply, err := watch.Recv(); reply.GetStatus() != want {
			t.Errorf("got %v, %v, want %v", reply, err, want)
		}
	}
	wantHealth(healthpb.HealthCheckResponse_SERVING)
	call := s.begin(t.Context(), 3)
	gate.Await(t, 1)
	s.Drain()
	wantHealth(healthpb.HealthCheckResponse_NOT_SERVING)
	gate.Open()
	wantStatus(t, <-call, codes.OK, "")
	<-s.Done
}

func TestDrainGivesUpOnASolveThatNeverEnds(t *testing.T) {
	gate := wiretest.NewGate()
	defer gate.Open()
	s := connect(t, oracle.Options{DrainTimeout: time.Millisecond}, wiretest.NewModel(func(context.Context, float64, []float64) error {
		return gate.Hold(context.Background(), 0, nil)
	}))
	call := s.begin(t.Context(), 1)
	gate.Await(t, 1)
	s.Drain()
	<-s.Done
	wantStatus(t, <-call, codes.Unavailable, "")
}

func TestReflectionDescribesTheService(t *testing.T) {
	stream, err := reflectionpb.NewServerReflectionClient(connect(t, oracle.Options{}, spring{}).conn).ServerReflectionInfo(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	for want, request := range map[string]*reflectionpb.ServerReflectionRequest{
		"sglscv.oracle.v1.OracleService": {MessageRequest: &reflectionpb.ServerReflectionRequest_ListServices{}},
		"EvaluateRequest":                {MessageRequest: &reflectionpb.ServerReflectionRequest_FileContainingSymbol{FileContainingSymbol: "sglscv.oracle.v1.OracleService"}},
	} {
		if err := stream.Send(request); err != nil {
			t.Fatal(err)
		}
		if reply, err := stream.Recv(); err != nil || !strings.Contains(reply.String(), want) {
			t.Errorf("got %v, %v, want %s", reply, err, want)
		}
	}
}
