package main

import (
	"cmp"
	"log/slog"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/sglscv/sglscv/internal/results/evaluate"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/runs/sweep"
	"github.com/sglscv/sglscv/internal/spec"
)

func newSweepCommand() *cobra.Command {
	var (
		solvers sourceFlags
		vary    []string
	)
	job := sweep.Job{Evaluation: evaluate.Settings{Solves: 256}}
	cmd := &cobra.Command{
		Use:   "sweep",
		Short: "Optimize for each value of a constant or of a risk's level, and show the trade-off",
		Long: "Optimize for each value of a constant or of a risk's level, and show the trade-off as a table and a plot.\n" +
			"Each run starts from the one before. To vary a number of the risk, write a name in its place.\n" +
			"Repeating the command with the same --out goes on where it stopped.",
		Example: "  optimizer sweep --problem plate.yaml --vary beta=1e-2:1e-6:5:log\n" +
			"  optimizer sweep --problem plate.yaml --risk cvar:A --vary A=0,0.5,0.9,0.99",
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if len(vary) != 1 {
				return spec.BadInput("give --vary once, as in --vary beta=1e-2,1e-3,1e-4")
			}
			job.Series, err = sweep.ParseSeries(vary[0])
			if err != nil {
				return err
			}
			job.Common.Source, err = solvers.resolve()
			if err != nil {
				return err
			}
			if err := makeAbsolute(&job.Common.InitialFile); err != nil {
				return err
			}
			job.Dir = cmp.Or(job.Dir, filepath.Join("runs", time.Now().Format("sweep-20060102-150405")))
			job.Evaluation.Seed = job.Common.Settings.Seed
			job.Open = func(origin run.Source) (sweep.Solver, error) {
				src, err := solvers.openOrigin(cmd.Context(), origin, "")
				if err != nil {
					return sweep.Solver{}, err
				}
				return sweep.Solver{Oracle: src.Oracle, Notes: src.Notes, Close: src.Close}, nil
			}
			job.Progress = func(observe func() run.Observation) func() {
				return run.ShowProgress(cmd.ErrOrStderr(), slog.Default(), observe)
			}
			return job.Run(cmd.Context(), cmd.OutOrStdout())
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	solvers.bindProblem(flags)
	flags.StringArrayVar(&vary, "vary", nil, "the `SERIES`: NAME=V1,V2,... or NAME=FROM:TO:COUNT, with :log after it for equal ratios")
	flags.Var((*count)(&job.Evaluation.Solves), "solves", "in a series over a risk, solve `N` times more for each design to compare them")
	flags.StringVar(&job.Dir, "out", "", "`DIR` for the results and a folder for each run (default a new folder under runs/)")
	flags.BoolVar(&job.Overwrite, "overwrite", false, "replace the runs that are already in --out, instead of going on with them")
	flags.StringVar(&job.Common.InitialFile, "initial", "", "start the first run from the control in this CSV `FILE`")
	bindSettings(flags, &job.Common.Settings)
	bindMemoryBudget(flags, &job.Common.Settings.MemoryBudget, "the method")
	bindCheckpointInterval(flags, &job.Options.CheckpointInterval)
	solvers.bindSolvers(flags)
	return cmd
}
