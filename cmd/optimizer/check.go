package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/sglscv/sglscv/internal/outside/check"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/table"
	"github.com/sglscv/sglscv/internal/transport/pool"
)

type checkFlags struct {
	source  sourceFlags
	options check.Options
	initial string
	strict  bool
}

func newCheckCommand() *cobra.Command {
	var f checkFlags
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Test an oracle on a few dozen solves, before a long run",
		Long: "Test each replica's protocol, that its answers repeat and agree with the others',\n" +
			"and that the gradient belongs to the cost. The exit status is 1 if a test fails.",
		Example: "  optimizer check --oracle 127.0.0.1:50051",
		RunE:    func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	f.source.bindProblem(flags)
	flags.StringVar(&f.initial, "initial", "", "test near the control in this CSV `FILE` (default the problem's start, or 0)")
	flags.Uint64Var(&f.options.Seed, "seed", 0, "`N` chooses the samples and directions")
	flags.BoolVar(&f.strict, "strict", false, "fail on a warning too")
	f.source.bindSolvers(flags)
	flags.Lookup("solve-timeout").Usage = "fail a solve that takes longer than this (default no limit)"
	flags.Lookup("oracle-wait").Hidden = true // a replica that is away fails at once
	return cmd
}

func (f *checkFlags) run(cmd *cobra.Command) error {
	f.options.SolveTimeout = f.source.pool.SolveTimeout
	f.options.Found = func(finding check.Finding) { check.Print(cmd.OutOrStdout(), finding) }
	if f.initial != "" {
		f.options.Initial = func(d spec.Description) ([]float64, error) { return table.Control(d).Read(f.initial) }
	}
	summary, err := f.check(cmd.Context())
	if err != nil {
		return err
	}
	fmt.Fprintf(cmd.OutOrStdout(), "Failures: %d. Warnings: %d. Solves: %d.\n", summary.Failures, summary.Warnings, summary.Solves)
	if summary.Failures > 0 || f.strict && summary.Warnings > 0 {
		return errors.New("the oracle did not pass")
	}
	return nil
}

func (f *checkFlags) check(ctx context.Context) (check.Summary, error) {
	// Opening a source refuses --set and --command beside --oracle, before it dials.
	if len(f.source.pool.Addresses) == 0 || len(f.source.set) > 0 || f.source.command != "" {
		src, err := f.source.open(ctx)
		if err != nil {
			return check.Summary{}, err
		}
		defer src.Close()
		for _, note := range src.Notes {
			slog.Warn(note)
		}
		return check.Local(ctx, src.Oracle, f.options)
	}
	endpoints, err := pool.DialEach(ctx, f.source.pool)
	if err != nil {
		return check.Summary{}, err
	}
	for _, e := range endpoints {
		defer e.Close()
	}
	return check.Remote(ctx, endpoints, f.source.problem, f.options)
}
