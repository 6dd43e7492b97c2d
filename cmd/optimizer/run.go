package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/process/cli"
	"github.com/sglscv/sglscv/internal/results/analysis"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
)

func newRunCommand() *cobra.Command {
	var (
		execution executionFlags
		manifest  run.Manifest
		out       string
		overwrite bool
	)
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Optimize a problem and write the results into a folder",
		Example: "  optimizer run --problem contaminant\n" +
			"  optimizer run --problem plate.yaml --set beta=1e-5 --tol 1e-6 --out runs/plate\n" +
			"  optimizer run --problem plate.yaml --risk cvar:0.95 --tol 1e-3\n" +
			"  optimizer run --oracle host1:50051,host2:50051",
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if err := manifest.Settings.Validate(); err != nil {
				return err
			}
			manifest.Source, err = execution.source.resolve()
			if err != nil {
				return err
			}
			if err := makeAbsolute(&manifest.InitialFile, &manifest.ReferenceFile); err != nil {
				return err
			}
			var folder *run.Folder
			if out != "" {
				folder, err = run.Create(out, manifest, overwrite)
			} else {
				problem := filepath.Base(cmp.Or(manifest.Source.Problem, manifest.Source.Command))
				problem = strings.TrimSuffix(problem, filepath.Ext(problem))
				folder, err = run.CreateUnder("runs", problem+"-"+manifest.Settings.Method, manifest)
			}
			if err != nil {
				return err
			}
			return folder.CloseAfter(execution.execute(cmd, folder))
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	execution.source.bindProblem(flags)
	flags.StringVar(&out, "out", "", "`DIR` for results and checkpoints (default a new folder under runs/)")
	flags.BoolVar(&overwrite, "overwrite", false, "replace a run that is already in --out")
	bindControls(flags, &manifest.InitialFile, &manifest.ReferenceFile)
	bindSettings(flags, &manifest.Settings)
	bindMemoryBudget(flags, &manifest.Settings.MemoryBudget, "the method")
	execution.bind(flags)
	return cmd
}

func newResumeCommand() *cobra.Command {
	var (
		execution executionFlags
		limits    run.Limits
	)
	cmd := &cobra.Command{
		Use:   "resume DIR",
		Short: "Go on with a run that was stopped, or extend one that has ended",
		Long: "Go on with a run that was stopped, or extend one that has ended.\n" +
			"It uses the run's own problem or oracles, unless --problem or --oracle names others with the same fingerprint.",
		Example: "  optimizer resume runs/plate\n  optimizer resume runs/plate --tol 1e-7 --max-evals 200000\n" +
			"  optimizer resume runs/plate --max-failed 0.02",
		Args: oneArgument("the run's folder"),
		RunE: func(cmd *cobra.Command, args []string) error {
			folder, err := run.Open(args[0])
			if err != nil {
				return err
			}
			err = folder.Manifest.ChangeLimits(limits)
			if err == nil {
				err = execution.execute(cmd, folder)
			}
			return folder.CloseAfter(err)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	bindLimits(flags, &limits)
	execution.source.bindProblem(flags)
	execution.bind(flags)
	return cmd
}

// executionFlags are what run and resume share.
type executionFlags struct {
	source        sourceFlags
	options       run.Options
	metricsListen string
	// report is nil unless the user chose.
	report *analysis.Depth
}

func (f *executionFlags) bind(flags *pflag.FlagSet) {
	flags.Func("report", "`DEPTH` of the report: basic (no extra solves), state (also the state's mean and spread) or full "+
		"(also the gain over the design for the mean y); by default basic for an outside or remote solver, "+
		"full for the built-in one, and state above 5,000 nodes", func(text string) error {
		f.report = new(analysis.Depth(slices.Index(analysis.DepthNames, text)))
		if *f.report < 0 {
			return errors.New("expected basic, state or full")
		}
		return nil
	})
	bindCheckpointInterval(flags, &f.options.CheckpointInterval)
	bindMetricsListen(flags, &f.metricsListen)
	f.source.bindSolvers(flags)
}

func (f *executionFlags) execute(cmd *cobra.Command, folder *run.Folder) error {
	verdict, err := f.optimize(cmd, folder)
	switch {
	case err == nil || errors.Is(err, spec.ErrBadInput) || folder.Replacing() || verdict != nil && !verdict.Resumable:
		return err
	case errors.Is(err, context.Canceled) && cmd.Context().Err() != nil:
		err = errors.New("interrupted")
	}
	return fmt.Errorf("%w\nTo go on: %s", err, verdict.Command("optimizer resume", folder.Dir()))
}

// optimize also returns the verdict of a run that failed.
func (f *executionFlags) optimize(cmd *cobra.Command, folder *run.Folder) (*run.Verdict, error) {
	registry := cli.NewRegistry()
	stopMetrics, err := cli.ServeMetrics(f.metricsListen, registry)
	if err != nil {
		return nil, err
	}
	defer stopMetrics()
	f.source.pool.Metrics = registry
	src, err := f.source.openFor(cmd.Context(), folder.Manifest)
	if err != nil {
		return nil, err
	}
	defer src.Close()
	folder.Manifest.Source, f.options.Notes = src.Origin, src.Notes
	f.options.Report, err = f.reportDepth(cmd.Context(), src)
	if err != nil {
		return nil, err
	}
	r, err := folder.Prepare(cmd.Context(), src.Oracle, f.options)
	if err != nil {
		return nil, err
	}
	registry.MustRegister(run.Collector(func() []run.Observation { return []run.Observation{r.Observe()} }))

	slog.Info("running", "problem", folder.Manifest.Problem, "method", folder.Manifest.Settings.Method, "folder", folder.Dir())
	stopProgress := run.ShowProgress(cmd.ErrOrStderr(), slog.Default(), r.Observe)
	summary, err := r.Execute(cmd.Context())
	stopProgress()
	summary.WriteText(cmd.OutOrStdout(), folder.Dir())
	if summary.Status == engine.Interrupted && err == nil {
		return nil, context.Canceled
	}
	if summary.Status != engine.Failed {
		return nil, err
	}
	return summary.Verdict, err
}

func (f *executionFlags) reportDepth(ctx context.Context, src *source) (analysis.Depth, error) {
	switch {
	case f.report != nil:
		return *f.report, nil
	case src.Pool != nil || src.Origin.Command != "":
		return analysis.Basic, nil
	}
	d, err := src.Oracle.Describe(ctx)
	return analysis.BuiltInDepth(d), err
}

func bindControls(flags *pflag.FlagSet, initial, reference *string) {
	flags.StringVar(initial, "initial", "", "start from the control in this CSV `FILE` (default the solver's own start, or 0)")
	flags.StringVar(reference, "reference", "", "record the error against the control in this CSV `FILE`")
}

// makeAbsolute lets a run be resumed from any working directory.
func makeAbsolute(paths ...*string) (err error) {
	for _, path := range paths {
		if *path != "" && err == nil {
			*path, err = filepath.Abs(*path)
		}
	}
	return err
}

func oneArgument(what string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("expected one argument, %s, but got %d", what, len(args))
		}
		return nil
	}
}
