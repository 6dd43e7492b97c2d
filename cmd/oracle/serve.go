package main

import (
	"context"
	"log/slog"
	"net"

	"github.com/spf13/cobra"

	"github.com/sglscv/sglscv/internal/process/cli"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/transport/secure"
	"github.com/sglscv/sglscv/internal/transport/wire"
	"github.com/sglscv/sglscv/oracle"
)

type serveFlags struct {
	sources               sources
	listen, metricsListen string
	maxRequestMiB         int
	reload                bool
	options               oracle.Options
	security              secure.Server
}

func serveCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:     "serve --problem PROBLEM [--problem ...]",
		Short:   "Serve one or more problems over gRPC",
		Example: "  oracle serve --problem contaminant --set cells=64 --listen 127.0.0.1:50051 --metrics-listen 127.0.0.1:9101",
		RunE:    func(cmd *cobra.Command, _ []string) error { return f.serve(cmd.Context()) },
	}
	flags := cmd.Flags()
	f.sources = bindSources(flags)
	flags.StringVar(&f.listen, "listen", defaultListen, "`HOST:PORT` for gRPC; port 0 takes a free one, which is logged")
	flags.StringVar(&f.metricsListen, "metrics-listen", "", "`HOST:PORT` for Prometheus metrics at /metrics (default none)")
	flags.IntVar(&f.options.Workers, "workers", 0, "solves at once (default one for each CPU)")
	flags.IntVar(&f.options.Queue, "queue", 0, "calls that may wait for a worker; more are shed (default 4 for each worker)")
	flags.IntVar(&f.maxRequestMiB, "max-request-mib", wire.DefaultMaxRequestBytes>>20, "refuse larger requests")
	flags.DurationVar(&f.options.DrainTimeout, "drain-timeout", wire.DefaultDrainTimeout, "time that open calls get to finish after SIGTERM")
	flags.BoolVar(&f.reload, "reload", false, "load the problems again when their files change; while they have a fault, stay up and report it to clients")
	f.security.BindFlags(flags)
	return cmd
}

func (f *serveFlags) serve(ctx context.Context) (err error) {
	if f.maxRequestMiB < 1 || f.maxRequestMiB > 2047 {
		return spec.BadInput("--max-request-mib is %d, expected 1 to 2047", f.maxRequestMiB)
	}
	if f.options.DrainTimeout <= 0 {
		return spec.BadInput("--drain-timeout is %v; it must be positive", f.options.DrainTimeout)
	}
	f.options.MaxRequestBytes = f.maxRequestMiB << 20
	f.options.TLS, f.options.Token, err = f.security.Load()
	if err != nil {
		return err
	}
	if f.reload {
		return f.serveAndReload(ctx)
	}
	models, err := f.sources.load(ctx)
	if err != nil {
		return err
	}
	return f.serveModels(ctx, models)
}

func (f *serveFlags) serveModels(ctx context.Context, models []oracle.Model) error {
	for _, model := range models {
		d := model.Describe()
		slog.Info("loaded", "problem", d.Name, "size", d.Size, "parameters", len(d.Parameters), "fingerprint", wire.Fingerprint(d))
	}
	options := f.options
	var err error
	options.Workers, err = fitWorkers(options.Workers, models)
	if err != nil {
		return err
	}
	registry := cli.NewRegistry()
	options.Metrics = registry
	stopMetrics, err := cli.ServeMetrics(f.metricsListen, registry)
	if err != nil {
		return err
	}
	defer stopMetrics()
	listener, err := f.openListener()
	if err != nil {
		return err
	}
	return oracle.Serve(ctx, listener, options, models...)
}

// openListener keeps a port that the system chose, for the next call.
func (f *serveFlags) openListener() (net.Listener, error) {
	listener, err := cli.Listen("listen", f.listen)
	if err == nil {
		f.listen = listener.Addr().String()
	}
	return listener, err
}
