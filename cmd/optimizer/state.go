package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/results/moments"
	"github.com/sglscv/sglscv/internal/results/vtu"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/table"
)

type stateFlags struct {
	source   sourceFlags
	settings moments.Settings
	out      string
}

func newStateCommand() *cobra.Command {
	var f stateFlags
	cmd := &cobra.Command{
		Use:   "state DIR",
		Short: "Write the mean and standard deviation of the state under a run's control",
		Long: "Write the mean and standard deviation of the state under a run's control, with their standard errors, as VTU.\n" +
			"It uses the run's own problem or oracles, unless --problem or --oracle names others with the same fingerprint.",
		Example: "  optimizer state runs/plate\n  optimizer state runs/plate --solves 8192 --oracle host1:7000,host2:7000",
		Args:    oneArgument("the run's folder"),
		RunE:    func(cmd *cobra.Command, args []string) error { return f.execute(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.IntVar(&f.settings.Solves, "solves", 1024, "solve for the state `N` times; a power of two does best")
	flags.Uint64Var(&f.settings.Seed, "seed", 1, "`N` that fixes the sample of the parameters")
	flags.StringVar(&f.out, "vtu", "", "`FILE` to write (default DIR/state.vtu)")
	f.source.bind(flags)
	return cmd
}

func (f *stateFlags) execute(cmd *cobra.Command, dir string) error {
	path := cmp.Or(f.out, filepath.Join(dir, run.StateFile))
	manifest, err := f.check(dir, path)
	if err != nil {
		return err
	}
	src, err := f.source.openFor(cmd.Context(), manifest)
	if err != nil {
		return err
	}
	defer src.Close()
	d, err := src.Oracle.Describe(cmd.Context())
	if err != nil {
		return err
	}
	control, err := table.Control(d).Read(filepath.Join(dir, run.ControlFile))
	if err != nil {
		return err
	}
	logged := time.Now()
	f.settings.OnProgress = func(solves int) {
		if time.Since(logged) > 5*time.Second {
			slog.Info("solving", "done", solves, "of", f.settings.Solves)
			logged = time.Now()
		}
	}
	result, failure := moments.Compute(cmd.Context(), src.Oracle, control, f.settings)
	if failure != nil && cmd.Context().Err() != nil {
		failure = fmt.Errorf("interrupted before all %d solves were done", f.settings.Solves)
	}
	if result == nil {
		return failure
	}
	if failure != nil {
		// The solves so far are kept, but replace no complete result.
		path = strings.TrimSuffix(path, ".vtu") + "-incomplete.vtu"
	}
	fields := []vtu.Field{
		{Name: "mean", Values: result.Mean.Values},
		{Name: "stddev", Values: result.StdDev.Values},
		{Name: "mean_error", Values: result.Mean.StandardErrors},
		{Name: "stddev_error", Values: result.StdDev.StandardErrors},
	}
	if d.StateMesh == nil {
		fields = append(fields, vtu.Field{Name: "u", Values: control})
	}
	if target := d.Annotations.Target; len(target) > 0 {
		fields = append(fields, vtu.Field{Name: "target", Values: target})
	}
	err = run.WriteAtomically(path, func(w io.Writer) error { return vtu.Write(w, spec.StateMesh(d), fields...) })
	if err == nil {
		printMoments(cmd.OutOrStdout(), result, path)
	}
	return errors.Join(failure, err)
}

// check finds what it can before any solve is spent.
func (f *stateFlags) check(dir, path string) (run.Manifest, error) {
	manifest, err := run.ReadManifest(dir)
	err = cmp.Or(err, f.settings.Validate())
	if err != nil {
		return manifest, err
	}
	summary, err := run.ReadSummary(dir)
	if err != nil {
		return manifest, spec.BadInput("%s has no result yet; finish the run with `optimizer resume`: %w", dir, err)
	}
	if summary.Status == engine.Failed || summary.Status == engine.Interrupted {
		slog.Warn("the run did not finish, so its control may be far from optimal", "status", summary.Status)
	}
	if folder, err := os.Stat(filepath.Dir(path)); err != nil || !folder.IsDir() || filepath.Ext(path) != ".vtu" {
		return manifest, spec.BadInput("--vtu %s: give a name that ends in .vtu, in a folder that exists", path)
	}
	return manifest, nil
}

func printMoments(w io.Writer, r *moments.Result, path string) {
	line := func(label string, e moments.Estimate) {
		fmt.Fprintf(w, "%-12s from %.4g to %.4g, relative standard error %.1e\n", label, slices.Min(e.Values), slices.Max(e.Values), e.RelativeError)
	}
	fmt.Fprintf(w, "%-12s %d\n", "solves", r.Solves)
	line("mean", r.Mean)
	line("stddev", r.StdDev)
	fmt.Fprintf(w, "%-12s %s\n", "file", path)
}
