// Package evaluation is `optimizer evaluate`: it reads designs, estimates what
// they cost, and writes the answer into a folder.
package evaluation

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/numeric/risk"
	"github.com/sglscv/sglscv/internal/results/analysis"
	"github.com/sglscv/sglscv/internal/results/evaluate"
	"github.com/sglscv/sglscv/internal/results/report"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/plain"
	"github.com/sglscv/sglscv/internal/text/table"
)

// The files of an evaluation.
const (
	ResultFile  = "evaluation.json"
	PageFile    = "evaluation.html"
	NominalFile = "nominal.csv"
	CacheFile   = "solves.txt"
)

const resultFormat = 1

// Design is a control that the user has named: a CSV file, or a run's folder.
type Design struct {
	Path string
	// Manifest is nil for a file.
	Manifest *run.Manifest
	status   engine.Status
}

// FindDesign checks what it can without the problem.
func FindDesign(path string) (Design, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return Design{}, spec.BadInput("a design is a run's folder or a CSV file: %w", err)
	case !info.IsDir():
		return Design{Path: path}, nil
	}
	manifest, err := run.ReadManifest(path)
	if err != nil {
		return Design{}, err
	}
	summary, err := run.ReadSummary(path)
	if err != nil {
		return Design{}, spec.BadInput("%s has no result yet; finish the run with `optimizer resume`: %w", path, err)
	}
	return Design{Path: path, Manifest: &manifest, status: summary.Status}, nil
}

// Job is what was asked for.
type Job struct {
	Designs []Design
	// Nominal puts the design for the mean y before them, found within NominalEvaluations.
	Nominal            bool
	NominalEvaluations int
	// Question gains the runs' own risks and, if it has none of its own, a CVaR.
	Question evaluate.Question
	Settings evaluate.Settings
	Source   run.Source
	Dir      string
}

// result is evaluation.json. The JSON keys are a stored format.
type result struct {
	Format      int               `json:"format"`
	Problem     string            `json:"problem"`
	Fingerprint string            `json:"fingerprint"`
	Seed        uint64            `json:"seed"`
	Designs     []evaluate.Record `json:"designs"`
	Notes       []string          `json:"notes,omitempty"`
}

// Run prints the table, and replaces the results in Dir. It reuses the solves that are there.
func (j Job) Run(ctx context.Context, oracle spec.Oracle, out io.Writer) error {
	d, err := oracle.Describe(ctx)
	if err != nil {
		return err
	}
	designs, notes, err := j.read(d)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(j.Dir, 0o777); err != nil {
		return spec.BadInput("cannot make the folder for the results: %w", err)
	}
	if j.Nominal {
		nominal, err := j.findNominal(ctx, oracle, designs[0].Control)
		if err != nil {
			return err
		}
		designs = slices.Insert(designs, 0, evaluate.Design{Name: "nominal", Control: nominal.Control})
		notes = append(notes, fmt.Sprintf("The nominal design, which is best for the mean y, took %d gradients, and is in %s.", nominal.Evaluations, NominalFile))
		notes = append(notes, evaluate.NominalNotes(nominal)...)
	}
	if err := Solve(ctx, oracle, designs, j.Settings, j.Dir); err != nil {
		return fmt.Errorf("%w\nThe finished solves are kept. To go on, repeat the command with --out %s", err, j.Dir)
	}
	question := j.question()
	t := evaluate.Tabulate(d, designs, question)
	t.Notes = append(notes, t.Notes...)

	err = evaluate.WriteCells(out, t.Cells())
	fmt.Fprintf(out, "\n%s\n", plain.Line(t.Basis()))
	for _, note := range t.Notes {
		fmt.Fprintln(out, "Note:", plain.Line(note))
	}
	page := report.Evaluation{
		Description: d, Table: t, Level: analysis.Tail(question.Risks[0]).Level, Limits: question.Levels,
		Settings: append(j.Source.Settings(), report.Setting{Name: "solves", Value: fmt.Sprint(j.Settings.Solves)},
			report.Setting{Name: "seed", Value: fmt.Sprint(j.Settings.Seed)}, report.Setting{Name: "fingerprint", Value: d.Fingerprint}),
	}
	err = errors.Join(err,
		j.write(ResultFile, run.WriteJSON(result{resultFormat, d.Name, d.Fingerprint, j.Settings.Seed, t.Records(), t.Notes})),
		j.write(PageFile, func(w io.Writer) error { return report.WriteEvaluation(w, page) }))
	if err == nil {
		fmt.Fprintf(out, "%s and %s are in %s\n", PageFile, ResultFile, j.Dir)
	}
	return err
}

// Solve gives each design its distribution. It logs its progress, and keeps its solves in dir.
func Solve(ctx context.Context, oracle spec.Oracle, designs []evaluate.Design, settings evaluate.Settings, dir string) (err error) {
	settings.Cache, err = evaluate.OpenCache(filepath.Join(dir, CacheFile))
	if err != nil {
		return err
	}
	logged := time.Now()
	settings.OnProgress = func(solves int) {
		if time.Since(logged) > 5*time.Second {
			slog.Info("solving", "done", solves, "of", len(designs)*settings.Solves)
			logged = time.Now()
		}
	}
	controls := make([][]float64, len(designs))
	for k, design := range designs {
		controls[k] = design.Control
	}
	distributions, err := evaluate.Costs(ctx, oracle, controls, settings)
	if err != nil && ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	for k, distribution := range distributions {
		designs[k].Distribution = distribution
	}
	return errors.Join(err, settings.Cache.Close())
}

func (j Job) read(d spec.Description) (designs []evaluate.Design, notes []string, err error) {
	names := j.names()
	for k, design := range j.Designs {
		path := design.Path
		if design.Manifest != nil {
			path = filepath.Join(path, run.ControlFile)
			if design.Manifest.Fingerprint != d.Fingerprint {
				notes = append(notes, names[k]+" was optimized for another problem, or other constants, than it is evaluated on.")
			}
			if design.status == engine.Failed || design.status == engine.Interrupted {
				notes = append(notes, "The run "+names[k]+" did not finish, so its control may be far from optimal.")
			}
		}
		control, err := table.Control(d).Read(path)
		if err != nil {
			return nil, nil, err
		}
		designs = append(designs, evaluate.Design{Name: names[k], Control: control})
	}
	return designs, notes, nil
}

// names keeps as little of the paths as tells them apart, since a page gets passed on.
func (j Job) names() []string {
	names := make([]string, len(j.Designs))
	for kept, whole := 1, false; !whole; kept++ {
		whole = true
		for k, design := range j.Designs {
			parts := strings.Split(filepath.ToSlash(filepath.Clean(design.Path)), "/")
			names[k], whole = strings.Join(parts[max(0, len(parts)-kept):], "/"), whole && kept >= len(parts)
		}
		if len(slices.Compact(slices.Sorted(slices.Values(names)))) == len(names) {
			break
		}
	}
	return names
}

func (j Job) question() evaluate.Question {
	q := j.Question
	q.Risks = slices.Clone(q.Risks)
	for _, design := range j.Designs {
		if design.Manifest == nil {
			continue
		}
		if own := analysis.Risk(design.Manifest.Settings); !own.IsMean() {
			q.Risks = append(q.Risks, own)
		}
	}
	if len(j.Question.Risks) == 0 && !slices.ContainsFunc(q.Risks, func(r risk.Risk) bool { return r.Kind == risk.CVaR }) {
		q.Risks = append(q.Risks, analysis.Tail(risk.Risk{}))
	}
	return q
}

func (j Job) findNominal(ctx context.Context, oracle spec.Oracle, start []float64) (engine.Result, error) {
	slog.Info("finding the design for the mean y", "max_evals", j.NominalEvaluations)
	nominal, err := evaluate.Nominal(ctx, oracle, start, j.NominalEvaluations)
	if err != nil {
		return nominal, fmt.Errorf("finding the design for the mean y: %w", err)
	}
	return nominal, j.write(NominalFile, func(w io.Writer) error { return table.Control(nominal.Description).Write(w, nominal.Control) })
}

func (j Job) write(name string, content func(io.Writer) error) error {
	return run.WriteAtomically(filepath.Join(j.Dir, name), content)
}
