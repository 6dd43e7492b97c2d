package compare

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/results/chart"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/table"
)

// The files of a comparison.
const (
	TableFile     = "table.md"
	CountsFile    = "evaluations.csv"
	CurvesFile    = "curves.csv"
	PlotFile      = "convergence.png"
	ReferenceFile = "reference.csv"
)

// Job is a whole comparison, from its input files to its output folder.
type Job struct {
	// Entries may be empty, for every method that accepts the problem.
	Entries []Entry
	// Common is what an entry for each method starts from, and its Seed is the first.
	Common     engine.Settings
	Seeds      int
	Accuracies []float64
	// Initial and Reference are paths. Without a reference, at most
	// ReferenceEvaluations compute one.
	Initial, Reference   string
	ReferenceEvaluations int
	Dir                  string
	Overwrite            bool
}

// Run checks everything before the first evaluation. It writes the files and the
// table even if it is stopped, for the runs that were finished.
func (j Job) Run(ctx context.Context, oracle spec.Oracle, out io.Writer) error {
	description, err := oracle.Describe(ctx)
	if err != nil {
		return err
	}
	if err := j.prepare(ctx, oracle, description); err != nil {
		return err
	}
	c := Comparison{Oracle: oracle, Reference: j.Common.Reference, FirstSeed: j.Common.Seed, Seeds: j.Seeds, OnRun: logRun}
	var remark string
	var floor float64
	if c.Reference == nil {
		reference, err := j.computeReference(ctx, oracle, description)
		if err != nil {
			return err
		}
		c.Reference, floor = reference.Control, reference.Resolution
		j.Accuracies = slices.DeleteFunc(j.Accuracies, func(accuracy float64) bool { return accuracy < floor })
		remark = fmt.Sprintf("Errors are against %s, from %d evaluations of %s. Those below %s mean nothing.\n",
			ReferenceFile, reference.Evaluations, engine.DefaultMethod, Scientific(floor, 0))
	}
	outcomes, err := c.Execute(ctx, j.Entries...)
	if len(outcomes) == 0 {
		return err
	}
	writeTable := func(w io.Writer) error {
		fmt.Fprintf(w, "Evaluations from which on the relative error stays within each accuracy: the median over the seeds.\n%s\n", remark)
		return WriteTable(w, outcomes, j.Accuracies)
	}
	curves := Above(floor, Convergence(description.Name, outcomes, true))
	err = errors.Join(err, writeTable(out),
		j.write(TableFile, writeTable),
		j.write(CountsFile, func(w io.Writer) error { return WriteCounts(w, outcomes, j.Accuracies) }),
		j.write(CurvesFile, func(w io.Writer) error { return WriteCurves(w, outcomes) }),
		j.write(PlotFile, func(w io.Writer) error { return chart.WritePNG(w, curves) }))
	fmt.Fprintf(out, "\nThe table, the CSV files and the plot are in %s\n", j.Dir)
	return err
}

func logRun(label string, r Run) {
	slog.Info("ran", "method", label, "seed", r.Seed, "evaluations", r.Last().Evaluations,
		"error", Scientific(r.Last().Error, 1), "failed", r.Failure != nil)
}

func (j *Job) prepare(ctx context.Context, oracle spec.Oracle, d spec.Description) (err error) {
	if len(j.Accuracies) == 0 || slices.ContainsFunc(j.Accuracies, func(x float64) bool { return !(x > 0 && x < 1) }) {
		return spec.BadInput("--accuracies must be relative errors between 0 and 1, but are %v", j.Accuracies)
	}
	j.Accuracies = slices.Compact(slices.Sorted(slices.Values(j.Accuracies)))
	slices.Reverse(j.Accuracies)
	if j.Initial != "" {
		j.Common.Initial, err = table.Control(d).Read(j.Initial)
		if err != nil {
			return spec.BadInput("initial control: %w", err)
		}
	}
	if j.Reference != "" {
		j.Common.Reference, err = table.Control(d).Read(j.Reference)
		if err != nil {
			return spec.BadInput("reference control: %w", err)
		}
	}
	if err := j.chooseEntries(ctx, oracle); err != nil {
		return err
	}
	return j.makeFolder()
}

func (j *Job) chooseEntries(ctx context.Context, oracle spec.Oracle) error {
	j.Entries = slices.Clone(j.Entries)
	for i := range j.Entries {
		e := &j.Entries[i]
		e.Settings.Initial, e.Settings.Reference = j.Common.Initial, j.Common.Reference
		if slices.ContainsFunc(j.Entries[:i], func(earlier Entry) bool { return earlier.Label == e.Label }) {
			return spec.BadInput("%q is given twice; tell them apart with --label", e.Label)
		}
		if err := e.Check(ctx, oracle); err != nil {
			return err
		}
	}
	if len(j.Entries) > 0 {
		return nil
	}
	for _, name := range engine.Methods() {
		e := NewEntry(name, j.Common)
		switch err := e.Check(ctx, oracle); {
		case err == nil:
			j.Entries = append(j.Entries, e)
		case name == engine.DefaultMethod || !errors.Is(err, spec.ErrBadInput):
			return err
		default:
			slog.Warn("leaving a method out", "why", err)
		}
	}
	return nil
}

func (j *Job) makeFolder() error {
	for _, name := range []string{TableFile, CountsFile, CurvesFile, PlotFile, ReferenceFile} {
		_, err := os.Stat(filepath.Join(j.Dir, name))
		// An earlier reference is in no danger if none is computed.
		if err == nil && !j.Overwrite && (name != ReferenceFile || j.Reference == "") {
			return spec.BadInput("%s already holds %s; choose another --out, or add --overwrite", j.Dir, name)
		}
	}
	if err := os.MkdirAll(j.Dir, 0o777); err != nil {
		return spec.BadInput("cannot make the folder for the results: %w", err)
	}
	return nil
}

func (j *Job) write(name string, content func(io.Writer) error) error {
	return run.WriteAtomically(filepath.Join(j.Dir, name), content)
}

// computeReference saves it at once, since it is the dearest part and serves later comparisons.
func (j *Job) computeReference(ctx context.Context, oracle spec.Oracle, d spec.Description) (Reference, error) {
	slog.Info("computing a reference", "max_evals", j.ReferenceEvaluations)
	settings := j.Common
	settings.MaxEvaluations = j.ReferenceEvaluations
	reference, err := ComputeReference(ctx, oracle, settings, slices.Min(j.Accuracies))
	if err != nil {
		return reference, err
	}
	return reference, j.write(ReferenceFile, func(w io.Writer) error { return table.Control(d).Write(w, reference.Control) })
}
