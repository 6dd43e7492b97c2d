// Package sweep is `optimizer sweep`: a run for each value of a constant or of a
// risk's number, each started from the one before, and the trade-off among them.
package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/risk"
	"github.com/sglscv/sglscv/internal/results/evaluate"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/table"
)

// The files of a sweep, beside a folder for each run.
const (
	TableFile = "sweep.csv"
	PageFile  = "sweep.html"
)

// Solver is an open source.
type Solver struct {
	Oracle spec.Oracle
	// Notes are the model's remarks.
	Notes []string
	Close func()
}

// Job is what was asked for.
type Job struct {
	Series Series
	// Common is each run's manifest, but for the value and the start. The series
	// is over the risk if that mentions its name, and else over a constant.
	Common  run.Manifest
	Options run.Options
	// Evaluation says how the designs of a series over a risk are compared.
	Evaluation evaluate.Settings
	Dir        string
	Overwrite  bool
	Open       func(run.Source) (Solver, error)
	// Progress, if not nil, shows a run until the function that it returns is called.
	Progress func(observe func() run.Observation) (stop func())
}

// point is one run. If it failed before it had a control, it has only its value and status.
type point struct {
	value   float64
	summary run.Summary
	control []float64
	// effort is the control's norm.
	effort float64
}

func (p point) usable() bool {
	return p.summary.Status == engine.Converged || p.summary.Status == engine.Budget
}

func (j Job) overRisk() bool {
	_, found := j.Series.inRisk(j.Common.Settings.Risk, 0)
	return found
}

func (j Job) label(value float64) string { return j.Series.Name + "=" + spell(value) }

func (j Job) manifest(value float64) run.Manifest {
	m := j.Common
	m.Settings.Risk, _ = j.Series.inRisk(m.Settings.Risk, value)
	if !j.overRisk() {
		m.Source.Set = append(slices.Clone(m.Source.Set), j.label(value))
	}
	return m
}

func (j Job) validate() error {
	for _, value := range j.Series.Values {
		settings := j.manifest(value).Settings
		if _, err := risk.Parse(settings.Risk); err != nil {
			return err
		}
		if err := settings.Validate(); err != nil {
			return err
		}
	}
	source := j.Common.Source
	if !j.overRisk() && (len(source.Oracle) > 0 || source.Command != "") {
		return spec.BadInput("--vary %s: only a problem file's constants can be varied from here. "+
			"With another solver, vary a number of the risk, as in --risk cvar:A --vary A=0,0.9,0.99", j.Series.Name)
	}
	if slices.ContainsFunc(source.Set, func(pair string) bool {
		name, _, _ := strings.Cut(pair, "=")
		return !j.overRisk() && strings.TrimSpace(name) == j.Series.Name
	}) {
		return spec.BadInput("%s is given to both --set and --vary", j.Series.Name)
	}
	return j.Evaluation.Validate()
}

// Run takes up the runs that Dir already has. One that fails does not stop the
// rest, and whatever has finished is tabulated, even after an interruption.
func (j Job) Run(ctx context.Context, out io.Writer) error {
	if err := j.validate(); err != nil {
		return err
	}
	var (
		results  results
		failures error
		start    = j.Common.InitialFile
	)
	for _, value := range j.Series.Values {
		p, d, err := j.runOne(ctx, value, start)
		if ctx.Err() != nil {
			failures = errors.Join(failures, fmt.Errorf("interrupted\nTo go on, repeat the command with --out %s", j.Dir))
			break
		}
		if errors.Is(err, spec.ErrBadInput) && len(results.points) == 0 && p.control == nil {
			return err
		}
		if err != nil {
			// Not wrapped: the sweep as a whole was good input, and has results.
			failures = errors.Join(failures, fmt.Errorf("%s: %s", j.label(value), err.Error()))
			p.summary.Status, p.summary.Reason = engine.Failed, cmp.Or(p.summary.Reason, err.Error())
		}
		results.points = append(results.points, p)
		if p.usable() {
			results.description, start = d, filepath.Join(j.Dir, j.label(value), run.ControlFile)
		}
	}
	if !slices.ContainsFunc(results.points, point.usable) {
		return failures
	}
	if j.overRisk() && ctx.Err() == nil {
		failures = errors.Join(failures, j.compareDesigns(ctx, &results))
	}
	return errors.Join(failures, j.write(results, out))
}

func (j Job) runOne(ctx context.Context, value float64, start string) (p point, d spec.Description, err error) {
	p = point{value: value, summary: run.Summary{Figures: run.NoFigures()}}
	m := j.manifest(value)
	solver, err := j.Open(m.Source)
	if err != nil {
		return p, d, err
	}
	defer solver.Close()
	d, err = solver.Oracle.Describe(ctx)
	if err != nil {
		return p, d, err
	}
	m.InitialFile, err = j.usableStart(d, start)
	if err != nil {
		return p, d, err
	}
	folder, err := j.claim(filepath.Join(j.Dir, j.label(value)), m)
	if err != nil {
		return p, d, err
	}
	defer func() { err = folder.CloseAfter(err) }()
	options := j.Options
	options.Notes = solver.Notes
	r, err := folder.Prepare(ctx, solver.Oracle, options)
	if err != nil {
		return p, d, err
	}
	slog.Info("running", "folder", folder.Dir())
	if j.Progress != nil {
		defer j.Progress(r.Observe)()
	}
	p.summary, err = r.Execute(ctx)
	p.control = r.Result().Control
	if len(p.control) == d.Size {
		p.effort = hilbert.New(d).Norm(p.control)
	}
	return p, d, err
}

// usableStart drops an earlier run's control if the constant has changed the mesh.
func (j Job) usableStart(d spec.Description, start string) (string, error) {
	if start == j.Common.InitialFile {
		return start, nil
	}
	if _, err := table.Control(d).Read(start); err != nil {
		slog.Info("starting afresh, since the last control does not fit this problem", "why", err)
		return "", nil
	}
	return filepath.Abs(start)
}

// claim opens a run that an earlier sweep left, if it is the one that this sweep would begin.
func (j Job) claim(dir string, m run.Manifest) (*run.Folder, error) {
	if j.Overwrite || !run.HoldsRun(dir) {
		return run.Create(dir, m, j.Overwrite)
	}
	folder, err := run.Open(dir)
	if err != nil {
		return nil, err
	}
	wanted, stored := m.Settings.WithDefaults(), &folder.Manifest
	wanted.MemoryBudget = stored.Settings.MemoryBudget
	stored.Source = m.Source
	err = stored.ChangeLimits(run.LimitsOf(wanted))
	if err == nil && !reflect.DeepEqual(wanted, stored.Settings) {
		err = spec.BadInput("%s holds a run with other settings; choose another --out, or add --overwrite", dir)
	}
	if err != nil {
		return nil, errors.Join(err, folder.Close())
	}
	return folder, nil
}
