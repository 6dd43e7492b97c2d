package main

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/text/table"
)

// The cost is (y u - 1)²/2 for y uniform on [1, 2], whose mean is least at
// u = E[y]/E[y²] = 9/14. Each solve adds a line to the file "solves".
const awkSolver = `{
	u = $2; y = $4; tally = ENVIRON["SGLSCV_FOLDER"] "/solves"
	print "" >> tally
	if ((getline line < (ENVIRON["SGLSCV_FOLDER"] "/licence")) < 0) { print "no licence" > "/dev/stderr"; exit 4 }
	printf "{\"value\": %.17g, \"gradient\": [%.17g]}\n", (y * u - 1)^2 / 2, y * (y * u - 1)
}`

func commandFolder(t *testing.T, keys string) string {
	dir := t.TempDir()
	for name, text := range map[string]string{
		"solver.awk": awkSolver, "licence": "",
		"rod.yaml": keys + "\ncommand: [awk, '-F[][]', -f, solver.awk]\nsize: 1\nscratch: work\n" +
			"parameters: [{name: y, distribution: uniform, min: 1, max: 2}]",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func wantRodsMinimizer(t *testing.T, out string) run.Summary {
	t.Helper()
	summary := must(run.ReadSummary(out))
	u := must(table.Layout{Size: 1}.Read(filepath.Join(out, run.ControlFile)))
	if summary.Status != "converged" || !(math.Abs(u[0]*14/9-1) < 1e-4) {
		t.Errorf("%s at %v", summary.Status, u)
	}
	return summary
}

func TestACommandThatFailsSaysWhyAndResumes(t *testing.T) {
	t.Parallel()
	dir := commandFolder(t, "")
	licence, away := filepath.Join(dir, "licence"), filepath.Join(dir, "away")
	_ = os.Rename(licence, away)
	launch(t, dir, "optimizer run --command rod.yaml --out out").want(1, "exit status 4", "no licence", filepath.Join(dir, "work", "solve-"))
	_ = os.Rename(away, licence)
	launch(t, "", "optimizer resume", filepath.Join(dir, "out")).want(0)
	wantRodsMinimizer(t, filepath.Join(dir, "out"))
	launch(t, dir, "optimizer run --command rod.yaml --problem diffusion").want(2, "--command is the solver")
}

func TestDifferencesOfAServedCommandAreCountedSolveBySolve(t *testing.T) {
	t.Parallel()
	dir := commandFolder(t, "differences: true")
	address := launch(t, dir, "oracle serve --command rod.yaml --workers 1 --listen 127.0.0.1:0").address()
	launch(t, dir, "optimizer run --out out --oracle "+address).want(0)
	summary := wantRodsMinimizer(t, filepath.Join(dir, "out"))
	if solves := len(must(os.ReadFile(filepath.Join(dir, "solves")))); solves != summary.Evaluations {
		t.Errorf("%d solves and %d evaluations", solves, summary.Evaluations)
	}
	if findings := launch(t, dir, "optimizer check --strict --oracle "+address).want(0); !strings.Contains(findings, "each gradient takes 3 solves") {
		t.Error(findings)
	}
}
