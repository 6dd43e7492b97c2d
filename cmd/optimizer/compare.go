package main

import (
	"cmp"
	"io"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/runs/compare"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/suggest"
)

func newCompareCommand() *cobra.Command {
	var (
		solvers sourceFlags
		methods []string
	)
	job := compare.Job{Common: engine.Settings{MaxEvaluations: 10_000}, Seeds: 5}
	cmd := &cobra.Command{
		Use:   "compare",
		Short: "Count the evaluations that several methods need on one problem",
		Long: "Count the evaluations that several methods need on one problem, as a table, CSV files and a plot.\n" +
			"A --method may carry its own flags of `optimizer run`, and a --label.",
		Example: "  optimizer compare --problem contaminant --method auto,lbfgs,sgd\n" +
			"  optimizer compare --problem contaminant --method auto --method 'saga --quadrature gauss:3 --step 40 --label SAGA'",
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			job.Entries, err = parseEntries(methods, job.Common)
			if err != nil {
				return err
			}
			job.Dir = cmp.Or(job.Dir, filepath.Join("runs", time.Now().Format("compare-20060102-150405")))
			job.ReferenceEvaluations = cmp.Or(job.ReferenceEvaluations, 4*job.Common.MaxEvaluations)
			src, err := solvers.open(cmd.Context())
			if err != nil {
				return err
			}
			defer src.Close()
			return job.Run(cmd.Context(), src.Oracle, cmd.OutOrStdout())
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	solvers.bindProblem(flags)
	flags.StringArrayVar(&methods, "method", nil, "a `METHOD` with its flags, or a list of names; repeatable (default all that accept the problem)")
	flags.Var((*count)(&job.Common.MaxEvaluations), "max-evals", "give each run `N` gradients")
	bindGoal(flags, &job.Common)
	flags.Var((*count)(&job.Seeds), "seeds", "run each method with `N` seeds")
	flags.Uint64Var(&job.Common.Seed, "seed", 1, "the first seed is `N`")
	flags.Var((*count)(&job.Common.Batch), "batch", "ask for `N` gradients at once, unless a method has its own --batch")
	flags.Float64SliceVar(&job.Accuracies, "accuracies", nil, "relative errors `X1,X2,...` to count the evaluations to (default 1e-2,1e-3,1e-4,1e-5,1e-6)")
	job.Accuracies = []float64{1e-2, 1e-3, 1e-4, 1e-5, 1e-6}
	bindControls(flags, &job.Initial, &job.Reference)
	flags.Var((*count)(&job.ReferenceEvaluations), "reference-evals", "without --reference, auto computes one from at most `N` gradients (default 4 times --max-evals)")
	flags.StringVar(&job.Dir, "out", "", "`DIR` for the results (default a new folder under runs/)")
	flags.BoolVar(&job.Overwrite, "overwrite", false, "replace a comparison that is already in --out")
	bindMemoryBudget(flags, &job.Common.MemoryBudget, "a method")
	solvers.bindSolvers(flags)
	return cmd
}

// A value runs up to the next flag, so that an expression needs no quotes of its own.
var (
	flagStart = regexp.MustCompile(`\s+--`)
	flagValue = regexp.MustCompile(`(?s)^([^\s=]*)[\s=]*(.*)$`)
)

func parseEntries(methods []string, common engine.Settings) ([]compare.Entry, error) {
	var entries []compare.Entry
	for _, text := range methods {
		parts := flagStart.Split(strings.TrimSpace(text), -1)
		for name := range strings.SplitSeq(parts[0], ",") {
			name = strings.TrimSpace(name)
			entry, err := parseEntry(name, parts[1:], common)
			if err != nil {
				return nil, spec.BadInput("--method %q: %w", text, err)
			}
			entries = append(entries, entry)
		}
	}
	return entries, nil
}

func parseEntry(name string, options []string, common engine.Settings) (compare.Entry, error) {
	e := compare.NewEntry(name, common)
	flags := pflag.NewFlagSet(name, pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	bindMethodOptions(flags, &e.Settings)
	flags.Var((*count)(&e.Settings.MaxEvaluations), "max-evals", "")
	flags.Float64Var(&e.Settings.Tolerance, "tol", 0, "")
	flags.StringVar(&e.Label, "label", strings.Join(append([]string{name}, options...), " --"), "")
	var valid []string
	flags.VisitAll(func(f *pflag.Flag) { valid = append(valid, f.Name) })
	for _, option := range options {
		match := flagValue.FindStringSubmatch(option)
		flag, value := match[1], strings.Trim(match[2], `"'`)
		switch {
		case flags.Lookup(flag) == nil:
			return e, spec.BadInput("a method has no flag --%s%s", flag, suggest.Nearest(flag, valid))
		case value == "":
			return e, spec.BadInput("--%s needs a value", flag)
		}
		if err := flags.Set(flag, value); err != nil {
			return e, err
		}
	}
	if name == "" {
		return e, spec.BadInput("a name is missing; the methods are %s", strings.Join(engine.Methods(), ", "))
	}
	return e, e.Settings.Validate()
}
