package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/pde"
	"github.com/sglscv/sglscv/internal/runs/run"
)

// testdata/format3 has runs of auto on contaminant that ended on their budgets. Never change them.
// -update makes only those that are missing.
func TestRunsOfAutoInTheThirdFormatOpenWholeAndConverge(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ cells, risk, budget string }{"one": {"3", "mean", "60"}, "risk": {"3", "cvar:0.9", "90"}, "levels": {"48", "mean", "30"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir, other, fixture := t.TempDir(), t.TempDir(), filepath.Join("testdata/format3", name)
			begin := "optimizer run --problem contaminant --report basic --set cells=" + c.cells + " --risk " + c.risk
			if _, err := os.Stat(fixture); err != nil && *update {
				made := t.TempDir()
				launch(t, "", begin+" --seed 1 --batch 4 --memory-budget 1GiB --max-evals "+c.budget+" --out", made).want(0)
				checkpoints := must(filepath.Glob(filepath.Join(made, "checkpoints", "*.checkpoint")))
				last := filepath.Join("checkpoints", filepath.Base(checkpoints[len(checkpoints)-1]))
				must(0, os.MkdirAll(filepath.Join(fixture, "checkpoints"), 0o777))
				for from, to := range map[string]string{"run.json": "run.json", last: last, run.ControlFile: "stored.csv", run.ResultFile: run.ResultFile} {
					must(0, os.WriteFile(filepath.Join(fixture, to), must(os.ReadFile(filepath.Join(made, from))), 0o666))
				}
			}
			must(0, os.CopyFS(dir, os.DirFS(fixture)))
			control := func(dir string) []float64 { return readColumn(t, filepath.Join(dir, run.ControlFile), "u") }
			launch(t, "", "optimizer resume --report basic", dir).want(0, "resuming from a checkpoint")
			digest := func(s run.Summary) string {
				return fmt.Sprint(s.Status, s.Evaluations, s.Iterations, s.MemorySize, s.Objective, s.ErrorEstimate, s.Improvement, s.ImprovementError)
			}
			got, want := digest(must(run.ReadSummary(dir))), digest(must(run.ReadSummary(fixture)))
			if got != want || !slices.Equal(control(dir), readColumn(t, filepath.Join(fixture, "stored.csv"), "u")) {
				t.Errorf("the run opened as %s, want the same control and %s", got, want)
			}

			const tolerance = 1e-3
			flags := fmt.Sprintf(" --max-evals 10000 --tol %g", tolerance)
			launch(t, "", "optimizer resume --report basic"+flags, dir).want(0, "resuming from a checkpoint")
			launch(t, "", begin+flags+" --multilevel off --out", other).want(0)
			s, space := must(run.ReadSummary(dir)), hilbert.New(must(pde.Load("contaminant", []string{"cells=" + c.cells})).Describe())
			if distance := space.Distance(control(dir), control(other)) / space.Norm(control(other)); s.Status != engine.Converged || !(distance < 3*tolerance) {
				t.Errorf("%s, %.1e from a new run's answer: %s", s.Status, distance, s.Reason)
			}
		})
	}
}
