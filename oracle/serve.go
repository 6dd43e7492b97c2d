package oracle

import (
	"cmp"
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/secure"
	"github.com/sglscv/sglscv/internal/transport/wire"
)

// Options configure a server. The zero value is ready to use.
type Options struct {
	// Workers is the number of solves at once; 0 means one for each CPU.
	Workers int
	// Queue is the number of calls that may be open beyond Workers. Further ones
	// are shed. 0 means four for each worker.
	Queue int
	// MaxRequestBytes is the size of the largest request; 0 means 128 MiB.
	MaxRequestBytes int
	// DrainTimeout is the time that open calls get to finish; 0 means 30 s.
	DrainTimeout time.Duration
	// TLS encrypts connections; nil means none.
	TLS *tls.Config
	// Token is the bearer token that clients must send; empty means none.
	Token string
	// Logger takes the logs; nil means slog's default.
	Logger *slog.Logger
	// Metrics takes the server's metrics; nil means none.
	Metrics prometheus.Registerer
}

// Serve answers for the models on listener until ctx ends. It then lets open
// calls finish and returns nil. It closes listener in any case.
func Serve(ctx context.Context, listener net.Listener, options Options, models ...Model) error {
	options.Logger = cmp.Or(options.Logger, slog.Default())
	service, err := newService(options, models)
	if err != nil {
		_ = listener.Close()
		return err
	}
	settings := append(secure.ServerOptions(options.TLS, options.Token), wire.ServerOptions()...)
	settings = append(settings, grpc.MaxRecvMsgSize(cmp.Or(options.MaxRequestBytes, wire.DefaultMaxRequestBytes)))
	server := grpc.NewServer(settings...)
	service.register(server)
	return wire.Serve(ctx, server, listener, cmp.Or(options.DrainTimeout, wire.DefaultDrainTimeout), options.Logger)
}

func (o Options) validate() error {
	switch {
	case o.Workers < 0:
		return spec.BadInput("the number of workers is %d; it cannot be negative", o.Workers)
	case o.Queue < 0:
		return spec.BadInput("the queue's length is %d; it cannot be negative", o.Queue)
	case o.MaxRequestBytes < 0:
		return spec.BadInput("the request limit is %d bytes; it cannot be negative", o.MaxRequestBytes)
	case o.DrainTimeout < 0:
		return spec.BadInput("the drain timeout is %v; it cannot be negative", o.DrainTimeout)
	}
	return nil
}
