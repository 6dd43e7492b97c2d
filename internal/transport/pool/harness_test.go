package pool

import (
	"cmp"
	"context"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/wire"
	"github.com/sglscv/sglscv/internal/transport/wire/wiretest"
	"github.com/sglscv/sglscv/oracle"
	oraclev1 "github.com/sglscv/sglscv/proto/sglscv/oracle/v1"
)

var _ interface {
	spec.Oracle
	spec.Parallel
	spec.Streamer
	spec.Attempter
	spec.StateOracle
} = (*Oracle)(nil)

type hook = func(ctx context.Context, y float64, gradient []float64) error

type testPool struct {
	*Pool
	t        *testing.T
	logs     *wiretest.Logs
	registry *prometheus.Registry
}

func dial(t *testing.T, config Config, addresses ...string) testPool {
	t.Helper()
	p := testPool{t: t, logs: new(wiretest.Logs), registry: prometheus.NewPedanticRegistry()}
	config.Addresses, config.Logger, config.Metrics = addresses, p.logs.Logger(), p.registry
	config.poll = cmp.Or(config.poll, 50*time.Millisecond)
	var err error
	p.Pool, err = Dial(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.Close)
	return p
}

func (p testPool) metric(name string, values ...string) float64 {
	return wiretest.Metric(p.t, p.registry, "sglscv_pool_"+name, values...)
}

func (p testPool) await(name string, want float64, values ...string) {
	p.t.Helper()
	wiretest.Eventually(p.t, name+" has its value", func() bool { return p.metric(name, values...) == want })
}

// run returns a described oracle, once the pool has so many slots.
func (p testPool) run(slots int) *Oracle {
	p.t.Helper()
	p.await("slots", float64(slots))
	o := p.Oracle("shift")
	if _, err := o.Describe(p.t.Context()); err != nil {
		p.t.Fatal(err)
	}
	return o
}

// setSolveTime makes the pool believe that it has timed a replica.
func (p testPool) setSolveTime(o *Oracle, address string, solve time.Duration) {
	p.update(func() {
		for _, m := range p.replicasFor(o, time.Now()).members {
			for range 5 {
				if m.given == address {
					m.record(solve, time.Now())
				}
			}
		}
	})
}

func serve(t *testing.T, workers int, then hook) *wiretest.Server {
	return wiretest.Serve(t, oracle.Options{Workers: workers}, wiretest.NewModel(then))
}

func solves(t *testing.T, s *wiretest.Server) int {
	return int(wiretest.Metric(t, s.Metrics, "sglscv_oracle_solves_total"))
}

// inBackground runs f, and returns a function that waits for it.
func inBackground(t *testing.T, f func()) (wait func()) {
	var group sync.WaitGroup
	group.Go(f)
	t.Cleanup(group.Wait)
	return group.Wait
}

// cable carries connections to a server, and can break them or fall silent.
type cable struct {
	address string
	// target is empty while connections are turned away.
	target atomic.Value
	silent atomic.Bool
	conns  sync.Map
}

func newCable(t *testing.T, listen, target string) *cable {
	listener := wiretest.Listen(t, listen)
	c := &cable{address: listener.Addr().String()}
	c.target.Store(target)
	t.Cleanup(func() { c.replug("") })
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			go c.carry(near)
		}
	}()
	return c
}

func (c *cable) carry(near net.Conn) {
	defer func() { _ = near.Close(); c.conns.Delete(near) }()
	c.conns.Store(near, true)
	target := c.target.Load().(string)
	if target == "" {
		return
	}
	far, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(lossy{far, c}, near)
		_ = far.Close()
	}()
	_, _ = io.Copy(lossy{near, c}, far)
}

// replug breaks every connection, as a killed server does, and sends new ones to target.
func (c *cable) replug(target string) {
	c.target.Store(target)
	for conn := range c.conns.Range {
		_ = conn.(net.Conn).Close()
	}
}

type lossy struct {
	io.Writer
	cable *cable
}

func (l lossy) Write(p []byte) (int, error) {
	if l.cable.silent.Load() {
		return len(p), nil
	}
	return l.Writer.Write(p)
}

// foreign is the least that the protocol asks of a server: no health service,
// list of problems, capacity, identity, fingerprint or states.
type foreign struct {
	oraclev1.UnimplementedOracleServiceServer
	problem *oraclev1.Problem
	// then may spoil a reply, or fail the call.
	then func(*oraclev1.EvaluateResponse) error
}

func serveForeign(t *testing.T, f *foreign, options ...grpc.ServerOption) string {
	if f.problem == nil {
		f.problem = wire.EncodeProblem(wiretest.NewModel(nil).Description)
		f.problem.Fingerprint = ""
	}
	listener, server := wiretest.Listen(t, "127.0.0.1:0"), grpc.NewServer(options...)
	oraclev1.RegisterOracleServiceServer(server, f)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(server.Stop)
	return listener.Addr().String()
}

func (f *foreign) Describe(context.Context, *oraclev1.DescribeRequest) (*oraclev1.DescribeResponse, error) {
	return &oraclev1.DescribeResponse{Problem: f.problem}, nil
}

func (f *foreign) Evaluate(ctx context.Context, request *oraclev1.EvaluateRequest) (*oraclev1.EvaluateResponse, error) {
	reply := new(oraclev1.EvaluateResponse)
	for _, sample := range request.GetSamples() {
		e := &oraclev1.Evaluation{Gradient: make([]float64, len(request.GetU()))}
		e.Value, _ = wiretest.NewModel(nil).Evaluate(ctx, request.GetU(), sample.GetY(), e.Gradient)
		reply.Evaluations = append(reply.Evaluations, e)
	}
	if f.then == nil {
		return reply, nil
	}
	return reply, f.then(reply)
}
