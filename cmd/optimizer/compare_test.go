package main

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/sglscv/sglscv/internal/runs/compare"
)

func TestCompareGivesTheSameCountsHereAndOnAServer(t *testing.T) {
	dir := t.TempDir()
	const common = " --seeds 2 --max-evals 400 --batch 4 --accuracies 1e-1,1e-3 --method sgd,lbfgs --method"
	const saga = "saga --quadrature=gauss:2 --step 1 / (0.01 + 0*k) --label my saga"
	table := launch(t, dir, "optimizer compare --out here"+smallProblem+common, saga).want(0, "computing a reference")
	for _, row := range []string{`\| lbfgs +\| +\d+ \| +\d+ \|`, `\| sgd +\| +\d+ \| +- \|`, `\| my saga `} {
		if !regexp.MustCompile(row).MatchString(table) {
			t.Errorf("no row %s in\n%s", row, table)
		}
	}
	launch(t, dir, "optimizer compare --out there --reference here/reference.csv --oracle "+startTrap(t).address+common, saga).want(0)
	for _, name := range []string{compare.CountsFile, compare.CurvesFile} {
		if !bytes.Equal(must(os.ReadFile(filepath.Join(dir, "here", name))), must(os.ReadFile(filepath.Join(dir, "there", name)))) {
			t.Errorf("%s differs", name)
		}
	}
	launch(t, dir, "optimizer compare --out here"+smallProblem).want(2, "--overwrite")
}

func TestCompareRefusesBadEntries(t *testing.T) {
	for entry, want := range map[string]string{
		"sgb":                         "unknown method",
		"sgd,":                        "a name is missing",
		"sgd,sgd":                     "given twice",
		"sgd --stpe 1":                "did you mean",
		"sgd --step":                  "needs a value",
		"lscv-fixed --level x":        "--level",
		"lbfgs --quadrature gauss:30": "24300000 points",
	} {
		dir := t.TempDir()
		launch(t, dir, "optimizer compare"+smallProblem+"--method", entry).want(2, want)
		if left := must(os.ReadDir(dir)); len(left) > 0 {
			t.Errorf("%s left %v behind", entry, left)
		}
	}
}
