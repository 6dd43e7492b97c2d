package wire

import (
	"context"
	"log/slog"
	"net"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/reflection"
)

// Serve adds health checking and reflection to server and runs it until ctx
// ends. Then it takes no new calls and gives the open ones the drain time.
func Serve(ctx context.Context, server *grpc.Server, listener net.Listener, drain time.Duration, logger *slog.Logger) error {
	checks := &healthServer{Server: health.NewServer(), serving: ctx}
	for name := range server.GetServiceInfo() {
		checks.SetServingStatus(name, healthpb.HealthCheckResponse_SERVING)
	}
	healthpb.RegisterHealthServer(server, checks)
	reflection.Register(server)

	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	logger.Info("listening", "address", listener.Addr().String())
	select {
	case err := <-failed:
		server.Stop()
		return err
	case <-ctx.Done():
	}

	logger.Info("draining", "timeout", drain)
	checks.Shutdown()
	drained := make(chan struct{})
	go func() {
		server.GracefulStop()
		close(drained)
	}()
	select {
	case <-drained:
	case <-time.After(drain):
		logger.Warn("the drain timed out; cancelling the calls that are still open")
		// Stop can block behind a handler that ignores its context.
		go server.Stop()
		select {
		case <-drained:
		case <-time.After(time.Second):
		}
	}
	return nil
}

// healthServer ends its watches at shutdown, since they would hold up the drain.
type healthServer struct {
	*health.Server
	serving context.Context
}

func (h *healthServer) Watch(request *healthpb.HealthCheckRequest, stream healthpb.Health_WatchServer) error {
	ctx, cancel := context.WithCancel(stream.Context())
	defer cancel()
	defer context.AfterFunc(h.serving, cancel)()
	err := h.Server.Watch(request, watch{stream, ctx})
	if h.serving.Err() != nil {
		return stream.Send(&healthpb.HealthCheckResponse{Status: healthpb.HealthCheckResponse_NOT_SERVING})
	}
	return err
}

type watch struct {
	healthpb.Health_WatchServer
	ctx context.Context
}

func (w watch) Context() context.Context { return w.ctx }
