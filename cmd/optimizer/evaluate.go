package main

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/sglscv/sglscv/internal/numeric/risk"
	"github.com/sglscv/sglscv/internal/results/evaluate"
	"github.com/sglscv/sglscv/internal/runs/evaluation"
	"github.com/sglscv/sglscv/internal/runs/run"
)

func newEvaluateCommand() *cobra.Command {
	var solvers sourceFlags
	job := evaluation.Job{Settings: evaluate.Settings{Solves: 1024}, NominalEvaluations: 1000}
	cmd := &cobra.Command{
		Use:   "evaluate DESIGN...",
		Short: "Estimate the cost's mean, spread, quantiles and risks under given designs",
		Long: "Estimate the cost's mean, spread, quantiles and risks under given designs, each with its standard error.\n" +
			"A DESIGN is a run's folder or a control's CSV file. Several are solved for the same draws, and compared with the first.\n" +
			"The problem is the first run's, unless --problem, --command or --oracle names another; --set changes its constants.",
		Example: "  optimizer evaluate runs/plate --exceed 0.08\n" +
			"  optimizer evaluate runs/average runs/cautious --risk cvar:0.99 --solves 4096\n" +
			"  optimizer evaluate today.csv proposed.csv --problem plate.yaml",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("expected a design: a run's folder or a control's CSV file")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := cmp.Or(job.Settings.Validate(), job.Question.Validate()); err != nil {
				return err
			}
			for _, path := range args {
				design, err := evaluation.FindDesign(path)
				if err != nil {
					return err
				}
				job.Designs = append(job.Designs, design)
			}
			src, err := solvers.openForDesigns(cmd.Context(), job.Designs)
			if err != nil {
				return err
			}
			defer src.Close()
			job.Source, job.Dir = src.Origin, cmp.Or(job.Dir, filepath.Join("runs", time.Now().Format("evaluate-20060102-150405")))
			return job.Run(cmd.Context(), src.Oracle, cmd.OutOrStdout())
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Var((*count)(&job.Settings.Solves), "solves", "solve `N` times for each design")
	flags.Uint64Var(&job.Settings.Seed, "seed", 1, "`N` that fixes the sample of the parameters")
	flags.Func("risk", "also estimate this `RISK`: "+risk.Syntax+"; repeatable (default cvar:0.95)", func(text string) error {
		r, err := risk.Parse(text)
		job.Question.Risks = append(job.Question.Risks, r)
		return err
	})
	flags.Float64SliceVar(&job.Question.Quantiles, "quantiles", nil, "probabilities `P1,P2,...` of the quantiles (default 0.05,0.5,0.95,0.99)")
	job.Question.Quantiles = []float64{0.05, 0.5, 0.95, 0.99}
	flags.Float64SliceVar(&job.Question.Levels, "exceed", nil, "estimate the probability of a cost above each of `X1,X2,...`")
	flags.BoolVar(&job.Nominal, "nominal", false, "also find the design that is best for the mean y, and compare the others with it")
	flags.Var((*count)(&job.NominalEvaluations), "nominal-evals", "spend at most `N` gradients on finding that design")
	flags.StringVar(&job.Dir, "out", "", "`DIR` for the results; the solves of an earlier evaluation there are reused (default a new folder under runs/)")
	solvers.bind(flags)
	return cmd
}

// openForDesigns opens the source that the flags name, or else the first run's
// with the flags' constants on top of its own.
func (f *sourceFlags) openForDesigns(ctx context.Context, designs []evaluation.Design) (*source, error) {
	first := slices.IndexFunc(designs, func(d evaluation.Design) bool { return d.Manifest != nil })
	if first < 0 || f.problem != "" || f.command != "" {
		return f.open(ctx)
	}
	manifest := designs[first].Manifest
	origin := manifest.Source
	origin.Set = slices.Concat(origin.Set, f.set)
	if len(f.pool.Addresses) > 0 {
		origin = run.Source{Oracle: f.pool.Addresses, Set: f.set}
	}
	if len(origin.Oracle) > 0 {
		origin.Problem = manifest.Problem
	}
	return f.openOrigin(ctx, origin, "")
}
