package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/runs/run"
)

func TestARunSaysHowMuchBetterItIsThanTheStart(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	check := func(line, inSummary, inReport string) run.Summary {
		t.Helper()
		summary, report := launch(t, "", line, dir).want(0), string(must(os.ReadFile(filepath.Join(dir, run.ReportFile))))
		if !strings.Contains(summary, inSummary) || !strings.Contains(report, inReport) {
			t.Errorf("%s: want %q in the report, and %q in\n%s", line, inReport, inSummary, summary)
		}
		return must(run.ReadSummary(dir))
	}
	const still = "The answer is still the start; a larger budget"
	if s := check("optimizer run --problem contaminant --set cells=3 --batch 1 --report basic --max-evals 1 --out", still, still); s.Improvement != 0 || s.ImprovementError != 0 {
		t.Errorf("the start improves on itself by %v ± %v", s.Improvement, s.ImprovementError)
	}
	s := check("optimizer resume --report basic --max-evals 1000", "in the objective, over the start", "over the start, standard error")
	if !(s.Improvement > s.ImprovementError && s.ImprovementError > 0) {
		t.Errorf("the improvement is %v ± %v", s.Improvement, s.ImprovementError)
	}
	again := check("optimizer resume --report full", "over the design for the mean y", "over the start, standard error")
	if again.Improvement != s.Improvement || again.ImprovementError != s.ImprovementError || again.Gain == nil {
		t.Errorf("from the checkpoint, the improvement is %v ± %v beside the gain %v", again.Improvement, again.ImprovementError, again.Gain)
	}
}
