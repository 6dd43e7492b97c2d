package main

import (
	"errors"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/sglscv/sglscv/internal/process/cli"
	"github.com/sglscv/sglscv/internal/runs/service"
	"github.com/sglscv/sglscv/internal/transport/secure"
	"github.com/sglscv/sglscv/internal/transport/wire"
)

const (
	defaultListen = "127.0.0.1:7070"
	// oracleWait holds from the start, since a service may come up before its oracles.
	oracleWait = 10 * time.Minute
	// drainTimeout is for downloads alone: watches and waits end at once.
	drainTimeout = 5 * time.Second
)

type serveFlags struct {
	source                sourceFlags
	config                service.Config
	security              secure.Server
	listen, metricsListen string
}

func newServeCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:     "serve",
		Short:   "Take runs over gRPC, and go on with them after a restart",
		Example: "  optimizer serve --oracle oracles.example.org:50051 --data /var/lib/sglscv",
		RunE:    func(cmd *cobra.Command, _ []string) error { return f.serve(cmd) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	f.source.bindProblem(flags)
	flags.StringVar(&f.config.Dir, "data", "runs/service", "`DIR` that holds a folder for each run")
	flags.StringVar(&f.listen, "listen", defaultListen, "serve gRPC at `HOST:PORT`")
	bindMetricsListen(flags, &f.metricsListen)
	flags.IntVar(&f.config.MaxRuns, "max-runs", 4, "`N` runs go on at once, and the others wait")
	bindMemoryBudget(flags, &f.config.MemoryBudget, "all runs together")
	bindCheckpointInterval(flags, &f.config.CheckpointInterval)
	f.security.BindFlags(flags)
	f.source.pool.Wait = oracleWait
	f.source.bindSolvers(flags)
	flags.Lookup("oracle-wait").Usage = "a run fails, and can be continued, after this long with no replica"
	return cmd
}

func (f *serveFlags) serve(cmd *cobra.Command) error {
	tlsConfig, token, err := f.security.Load()
	if err != nil {
		return err
	}
	registry := cli.NewRegistry()
	f.source.pool.Metrics = registry
	src, err := f.source.open(cmd.Context())
	if err != nil {
		return err
	}
	defer src.Close()
	listener, err := cli.Listen("listen", f.listen)
	if err != nil {
		return err
	}
	defer func() { _ = listener.Close() }()
	stopMetrics, err := cli.ServeMetrics(f.metricsListen, registry)
	if err != nil {
		return err
	}
	defer stopMetrics()

	f.config.Oracle, f.config.Source, f.config.Notes, f.config.Log = src.oracleFor, src.Origin, src.Notes, slog.Default()
	runs, err := service.Open(cmd.Context(), f.config)
	if err != nil {
		return err
	}
	registry.MustRegister(runs.Collector())
	server := runs.NewServer(append(wire.ServerOptions(), secure.ServerOptions(tlsConfig, token)...)...)
	return errors.Join(wire.Serve(cmd.Context(), server, listener, drainTimeout, slog.Default()), runs.Close())
}
