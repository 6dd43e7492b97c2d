package main

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/results/evaluate"
	"github.com/sglscv/sglscv/internal/runs/evaluation"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/runs/sweep"
)

// The state of this rod is y u everywhere, so its cost is (y u − 1)²/2 + β u²/2.
const rodProblem = `
constants: {beta: 0.5}
mesh: {cells: 2, dimension: 1}
parameters: [{name: y, distribution: uniform, min: 0, max: 2}]
equation: {diffusion: 1, reaction: 1}
boundary: []
control: {actuators: [{name: "<i>=film", shape: y}]}
objective: {target: 1, beta: beta}
`

func rodFolder(t *testing.T) string {
	dir := t.TempDir()
	for name, text := range map[string]string{"rod.yaml": rodProblem, "one.csv": "name;u\n<i>=film;1,0\n"} {
		must(0, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return dir
}

func TestEvaluateMatchesClosedForms(t *testing.T) {
	dir := rodFolder(t)
	launch(t, dir, "optimizer run --problem rod.yaml --out r").want(0)
	const best, nominal = 6. / 11, 2. / 3
	mean := func(u float64) float64 { return 11*u*u/12 - u + 0.5 }
	if s := must(run.ReadSummary(filepath.Join(dir, "r"))); math.Abs(*s.Gain.Value-mean(nominal)+mean(best)) > 1e-4 || s.Entries[0].Name != "<i>=film" {
		t.Errorf("the run's gain is %v for %v", *s.Gain.Value, s.Entries)
	}
	launch(t, dir, "optimizer evaluate r one.csv --nominal --solves 64 --exceed 0.375 --risk cvar:0.9 --out e").want(0)
	var result struct{ Designs []evaluate.Record }
	must(0, json.Unmarshal(must(os.ReadFile(filepath.Join(dir, "e", evaluation.ResultFile))), &result))
	// Under u = 1 the misfit is X²/2 for X uniform on [0, 1].
	one := result.Designs[2]
	for name, c := range map[string]struct {
		got  evaluate.Figure
		want float64
	}{
		"nominal": {result.Designs[0].Statistics["mean"], mean(nominal)}, "misfit": {one.Statistics["misfit"], 1. / 6},
		"median": {one.Statistics["quantile:0.5"], 0.375}, "probability": {one.Statistics["exceeds:0.375"], 0.5},
		"CVaR": {one.Statistics["cvar:0.9"], 0.25 + (1-0.729)/0.6}, "difference": {one.Differences["mean"], mean(1) - mean(nominal)},
	} {
		if standardError := *c.got.StandardError; math.Abs(*c.got.Value-c.want) > 4*standardError+1e-5 || standardError > 2e-3 {
			t.Errorf("the %s is %v ± %v, want %v", name, *c.got.Value, standardError, c.want)
		}
	}
	for _, page := range []string{"r/" + run.ReportFile, "e/" + evaluation.PageFile} {
		if text := string(must(os.ReadFile(filepath.Join(dir, page)))); !strings.Contains(text, "&lt;i&gt;=film") || strings.Contains(text, "<i>") {
			t.Errorf("%s does not show the actuator's name as text", page)
		}
	}
	if out := launch(t, dir, "optimizer evaluate r --set beta=2 --solves 64 --out e").want(0); !strings.Contains(out, "other constants") {
		t.Errorf("a changed problem goes unmentioned:\n%s", out)
	}
	launch(t, dir, "optimizer evaluate").want(2, "expected a design")
	launch(t, dir, "optimizer evaluate one.csv").want(2, "give --problem")
	launch(t, dir, "optimizer evaluate nowhere").want(2, "folder or a CSV file")
	launch(t, dir, "optimizer evaluate r --quantiles 95").want(2, "such as 0.95")
	launch(t, dir, "optimizer evaluate r --solves 8").want(2, "from 64")
	launch(t, dir, "optimizer evaluate one.csv --problem diffusion").want(2, "one.csv")
}

// sweepColumn reads one column of sweep.csv.
func sweepColumn(dir, title string) (values []float64) {
	rows := must(csv.NewReader(strings.NewReader(string(must(os.ReadFile(filepath.Join(dir, sweep.TableFile)))))).ReadAll())
	for column, heading := range rows[0] {
		for i := 1; i < len(rows) && heading == title; i++ {
			x, _ := strconv.ParseFloat(rows[i][column], 64)
			values = append(values, x)
		}
	}
	return values
}

func TestASweepOverAConstantGoesOnPastAFailureAndCanBeTakenUp(t *testing.T) {
	dir := rodFolder(t)
	const command = "optimizer sweep --problem rod.yaml --out s --vary "
	launch(t, dir, command+"beta=1,-1,0.1").want(1, "beta=-1")
	first := must(run.ReadSummary(filepath.Join(dir, "s", "beta=0.1")))
	launch(t, dir, command+"beta=1,0.1,0.01").want(0)
	again := must(run.ReadSummary(filepath.Join(dir, "s", "beta=0.1")))
	if !strings.HasSuffix(first.InitialFile, filepath.Join("beta=1", run.ControlFile)) || again.Seconds.Oracle != first.Seconds.Oracle {
		t.Errorf("the run began at %q, and solved for %v s and then %v s", first.InitialFile, first.Seconds.Oracle, again.Seconds.Oracle)
	}
	efforts, misfits := sweepColumn(filepath.Join(dir, "s"), "effort"), sweepColumn(filepath.Join(dir, "s"), "misfit")
	for i, beta := range []float64{1, 0.1, 0.01} {
		if u := 1 / (4./3 + beta); math.Abs(efforts[i]-u) > 1e-3 || math.Abs(misfits[i]-(2*u*u/3-u+0.5)) > 1e-3 {
			t.Errorf("beta = %v has the effort %v and the misfit %v, want u = %v", beta, efforts[i], misfits[i], u)
		}
	}
	launch(t, dir, command+"beta=1,2 --seed 5").want(2, "other settings")
	launch(t, dir, command+"bta=1,2").want(2, "unknown constant")
	launch(t, dir, command+"beta=1,2 --set beta=3").want(2, "both --set and --vary")
}
