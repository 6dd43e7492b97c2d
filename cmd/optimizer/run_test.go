package main

import (
	"encoding/csv"
	"encoding/json"
	"io"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/runs/run"
)

func testdataPath(name string) string {
	return must(filepath.Abs(filepath.Join("../../testdata", name)))
}

// readColumn fails on any cell that is not a number.
func readColumn(t *testing.T, path, name string) (values []float64) {
	t.Helper()
	rows := must(csv.NewReader(strings.NewReader(string(must(os.ReadFile(path))))).ReadAll())
	column := slices.Index(rows[0], name)
	if column < 0 {
		t.Fatalf("%s has no column %s: %v", path, name, rows[0])
	}
	for i, row := range rows[1:] {
		x, err := strconv.ParseFloat(row[column], 64)
		if err != nil || math.IsNaN(x) {
			t.Fatalf("%s has %q as %s in row %d", path, row[column], name, i+1)
		}
		values = append(values, x)
	}
	return values
}

func wantResultsWithoutNaN(t *testing.T, dir string) {
	t.Helper()
	notANumber := regexp.MustCompile(`(^|[\s",>=(])[-+]?(NaN|Inf)\b`)
	for _, name := range run.ResultFiles() {
		if content := must(os.ReadFile(filepath.Join(dir, name))); notANumber.Match(content) {
			t.Errorf("%s holds %q", name, notANumber.Find(content))
		}
	}
}

func scrape(url string) string {
	response, err := http.Get(url)
	must(0, err)
	defer func() { _ = response.Body.Close() }()
	return strings.Join(regexp.MustCompile(`(?m)^sglscv_.*\n`).FindAllString(string(must(io.ReadAll(response.Body))), -1), "")
}

func TestTheDefaultRun(t *testing.T) {
	t.Parallel()
	home := t.TempDir()
	reference := testdataPath("reference/contaminant.minimizer.csv")
	summary := launch(t, home, "optimizer run --problem contaminant --reference", reference).want(0, "msg=progress")
	dir := must(filepath.Glob(filepath.Join(home, "runs", "contaminant-auto-*")))[0]
	for _, part := range []string{"converged", "objective", "evaluations", "% solves", filepath.Base(dir)} {
		if !strings.Contains(summary, part) {
			t.Errorf("the summary lacks %q:\n%s", part, summary)
		}
	}
	var result map[string]any
	must(0, json.Unmarshal(must(os.ReadFile(filepath.Join(dir, run.ResultFile))), &result))
	for key, want := range map[string]any{"format": 1.0, "problem": "contaminant", "method": "auto", "seed": 0.0, "status": "converged"} {
		if result[key] != want {
			t.Errorf("result.json has %v as %s, want %v", result[key], key, want)
		}
	}
	for _, column := range []string{"evaluations", "objective", "error"} {
		if values := readColumn(t, filepath.Join(dir, run.HistoryFile), column); values[len(values)-1] != result[column] {
			t.Errorf("the history's %s ends at %v, but the result has %v", column, values[len(values)-1], result[column])
		}
	}
	if result["error"].(float64) > 1e-3 {
		t.Errorf("the error is %v", result["error"])
	}

	// The control reads back exactly.
	control, again := filepath.Join(dir, run.ControlFile), t.TempDir()
	launch(t, "", "optimizer run --problem contaminant --out", again, "--reference", control).want(0)
	if err := must(run.ReadSummary(again)).Error; err != 0 {
		t.Errorf("the same run is %v away from its own control.csv", err)
	}
}

func TestEveryMethodFillsTheHistory(t *testing.T) {
	t.Parallel()
	for _, name := range engine.Methods() {
		dir := t.TempDir()
		launch(t, "", "optimizer run"+smallProblem+"--max-evals 1e3 --tol 0 --method "+name+" --out", dir).want(0)
		wantResultsWithoutNaN(t, dir)
		for _, column := range []string{"evaluations", "objective", "gradient_norm"} {
			if len(readColumn(t, filepath.Join(dir, run.HistoryFile), column)) == 0 {
				t.Errorf("%s has an empty history", name)
			}
		}
		if s := must(run.ReadSummary(dir)); s.Status != engine.Budget || s.Evaluations > 1000 || s.Method != name {
			t.Errorf("%s ended as %+v", name, s)
		}
	}
}

func TestServersGiveTheSameBitsAsOneProcess(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	var addresses []string
	for _, workers := range []string{"1", "2", "3"} {
		line := "oracle serve" + smallProblem + "--problem diffusion --listen 127.0.0.1:0 --metrics-listen 127.0.0.1:0 --workers"
		addresses = append(addresses, launch(t, "", line, workers).address())
	}
	servers := strings.Join(addresses, ",")
	for _, name := range append(engine.Methods(), "lscv-variable --sampling optimal --levels 1,2,3") {
		settings := " --seed 7 --batch 8 --max-evals 1000 --method " + name + " --out"
		local, remote := t.TempDir(), t.TempDir()
		launch(t, "", "optimizer run"+smallProblem+settings, local).want(0)
		launch(t, "", "optimizer run --problem contaminant --oracle "+servers+settings, remote).want(0)
		wantSameRun(t, remote, local)
	}
	launch(t, "", "optimizer run --oracle "+servers).want(2, "contaminant", "diffusion")
	launch(t, "", "optimizer run --problem contaminat --oracle "+servers).want(2, "contaminat")
}

func TestBadInputIsNamedAndLeavesNoFolder(t *testing.T) {
	t.Parallel()
	for arguments, mention := range map[string]string{
		"run":                                       "give --problem",
		"rnu":                                       "run",
		"run --problem contaminat":                  `"contaminant"`,
		"run --problem none.yaml":                   "none.yaml",
		"run --oracle nowhere":                      "HOST:PORT",
		"run --oracle 127.0.0.1:1 --set cells=4":    "oracle serve",
		"resume":                                    "the run's folder",
		"resume nowhere":                            "holds no run",
		"+ --tolerance 1":                           "--tol",
		"+ --tol -1":                                "tolerance",
		"+ --tol nan":                               "tolerance",
		"+ --max-evals 0":                           "positive whole number",
		"+ --batch 2.5":                             "positive whole number",
		"+ --seed -1":                               "--seed",
		"+ --workers -1":                            "--workers",
		"+ --memory-budget 1,5GB":                   "1.5GiB",
		"+ --metrics-listen 9000":                   "HOST:PORT",
		"+ --set betta=1":                           "betta",
		"+ --initial none.csv":                      "none.csv",
		"+ --method lbgfs":                          `did you mean "lbfgs"`,
		"+ --method sgd --step 1/(":                 "step",
		"+ --method sgd --step -1":                  "step",
		"+ --method sgd --level 3":                  "--level",
		"+ --method lscv-fixed --level x":           "--level",
		"+ --method lscv-fixed --sampling sobol":    "sobol",
		"+ --method lscv-fixed --memory-budget 1kB": "memory",
		"+ --method lbfgs --quadrature gauss:100":   "gauss:100",
		"+ extra":                                   "unexpected argument",
	} {
		home := t.TempDir()
		launch(t, home, "optimizer "+strings.Replace(arguments, "+", "run --out out"+smallProblem, 1)).want(2, mention)
		if left := must(filepath.Glob(filepath.Join(home, "*", "*"))); len(left) > 0 {
			t.Errorf("%s left %v", arguments, left)
		}
	}
}

func TestADivergingStepFailsByName(t *testing.T) {
	t.Parallel()
	for _, settings := range []string{
		"sgd --step 1e6", "sgd --step 1e300", "sgd --step 1e5 --max-evals 30", "lscv-fixed --step 1e6",
		"lscv-variable --step 1e6", "saga --quadrature gauss:2 --step 1e6", "gd --quadrature gauss:2 --step 1e6",
	} {
		dir := t.TempDir()
		launch(t, "", "optimizer run"+smallProblem+"--method "+settings+" --out", dir).want(2, "diverge", "step")
		wantResultsWithoutNaN(t, dir)
		if s := must(run.ReadSummary(dir)); s.Status != engine.Failed {
			t.Errorf("%s ended as %s", settings, s.Status)
		}
	}
}

func TestARunHoldsItsFolderAndServesMetrics(t *testing.T) {
	t.Parallel()
	tr, dir := startTrap(t), filepath.Join(t.TempDir(), "held")
	first := tr.holdAt(6, func() *process {
		return launch(t, "", "optimizer run --method sgd --step 10 --metrics-listen 127.0.0.1:0 --oracle "+tr.address+" --out", dir)
	})
	if metrics := scrape(first.metricsURL()); !strings.Contains(metrics, `sglscv_run_evaluations_total{run="held"} 5`) {
		t.Errorf("the metrics are\n%s", metrics)
	}
	launch(t, "", "optimizer resume", dir).want(2, "in use")
	launch(t, "", "optimizer run --overwrite"+smallProblem+"--out", dir).want(2, "in use")
	first.signal(os.Interrupt).want(1, "optimizer resume "+dir)

	line := "optimizer run --method sgd --step 10 --max-evals 3" + smallProblem + "--out"
	launch(t, "", line, dir).want(2, "already holds a run")
	launch(t, "", line, dir, "--overwrite").want(0)
	if s := must(run.ReadSummary(dir)); s.Evaluations != 3 {
		t.Errorf("the new run made %d evaluations", s.Evaluations)
	}
}
