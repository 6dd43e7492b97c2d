package run

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/results/report"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/table"
)

func TestNumbersRoundTrip(t *testing.T) {
	for i := range uint64(5000) {
		x := math.Float64frombits(draw.Source(1, 0, i).Uint64())
		cell := table.Number(x)
		var back Number
		must(0, json.Unmarshal(must(json.Marshal(Number(x))), &back))
		if Number(x).Known() && (must(strconv.ParseFloat(cell, 64)) != x || float64(back) != x) {
			t.Fatalf("%v became %q and %v", x, cell, back)
		}
	}
}

func TestFilesHoldNoNaN(t *testing.T) {
	var result engine.Result
	result.Control, result.Objective, result.Error = []float64{0.1, -2e-300}, math.NaN(), math.Inf(1)
	result.History = []engine.Record{{Evaluations: 3_000_000, Objective: 1.5, GradientNorm: math.Inf(1), ErrorEstimate: math.NaN()}}
	result.Settings.Reference = result.Control
	var text strings.Builder
	must(0, table.Control(result.Description).Write(&text, result.Control))
	result.Description = spec.Description{Nodes: [][2]float64{{0, 0}, {1, 0.5}}}
	must(0, table.Control(result.Description).Write(&text, result.Control))
	must(0, writeHistory(&text, result))
	want := "u\n0.1\n-2e-300\n" + "x1,x2,u\n0,0,0.1\n1,0.5,-2e-300\n" +
		"evaluations,objective,gradient_norm,error,error_estimate,objective_error,variance_ratio,space_size,memory_size,iterations,rounds\n" +
		"3000000,1.5,,0,,0,0,0,0,0,0\n"
	if text.String() != want {
		t.Errorf("got\n%swant\n%s", &text, want)
	}
	summary := string(must(json.Marshal(newSummary(Manifest{}, result))))
	if !strings.Contains(summary, `"objective":null`) || !strings.Contains(summary, `"error":null`) {
		t.Errorf("the summary is %s", summary)
	}
}

func TestUsersTextCannotSteerTheTerminal(t *testing.T) {
	var text strings.Builder
	seen := Observation{Problem: "a\x1b[2J\tb", Status: Status{Notes: []string{"c\x1b[2J"}}}
	seen.WriteText(&text)
	must(0, WriteTable(&text, []Observation{seen}))
	if strings.ContainsAny(text.String(), "\x1b\t") {
		t.Errorf("printed %q", &text)
	}
}

func TestSummaryOfAnUnnamedProblem(t *testing.T) {
	var text strings.Builder
	Summary{Method: "auto"}.WriteText(&text, "out")
	if want := "problem      unnamed, by auto\n"; !strings.HasPrefix(text.String(), want) {
		t.Errorf("printed %q", &text)
	}
}

func TestReportNamesNoFolder(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "private")
	problem := filepath.Join(folder, "plate.yaml")
	m := Manifest{
		Source:      Source{Problem: problem},
		InitialFile: filepath.Join(folder, "start.csv"), ReferenceFile: filepath.Join(folder, "best.csv"),
	}
	result := engine.Result{Status: engine.Failed, Reason: problem + ":5: not positive"}
	result.Control, result.Notes = []float64{1, 2}, []string{problem + ":3: unused"}
	var page strings.Builder
	must(0, writeReport(&page, m, report.Data{Result: result}))
	for _, want := range []string{"late.yaml:5: not positive", "late.yaml:3: unused", "start.csv", "best.csv"} {
		if !strings.Contains(page.String(), want) {
			t.Errorf("the report lacks %q", want)
		}
	}
	if strings.Contains(page.String(), "private") || !strings.HasPrefix(result.Notes[0], problem) {
		t.Errorf("the report names the folder, or the caller's notes became %q", result.Notes)
	}
}

func TestANoteIsLoggedOnce(t *testing.T) {
	var text strings.Builder
	r := &Run{options: Options{Log: slog.New(slog.NewTextHandler(&text, nil))}}
	r.logNotes([]string{"The step is large."})
	r.logNotes(nil)
	r.logNotes([]string{"The step is large.", "The space is capped."})
	if strings.Count(text.String(), "\n") != 2 || !strings.Contains(text.String(), "capped") {
		t.Errorf("logged\n%s", &text)
	}
}

func TestMetrics(t *testing.T) {
	running := Observation{Name: "first", Problem: "pl\xffte", Phase: Running, Status: Status{
		Figures: NoFigures(), Start: Figures{Evaluations: 100}, SavedAt: time.Now(), Retries: 2, Waiting: "no replica",
	}}
	running.Evaluations, running.Objective = 130, 0.25
	runs := []Observation{running}
	collector := Collector(func() []Observation { return runs })
	want := `
# HELP sglscv_run_evaluations_total Gradients evaluated.
# TYPE sglscv_run_evaluations_total counter
sglscv_run_evaluations_total{run="first"} 30
# HELP sglscv_run_spent_evaluations Evaluations since the run began.
# TYPE sglscv_run_spent_evaluations gauge
sglscv_run_spent_evaluations{run="first"} 130
# HELP sglscv_run_objective Estimated mean cost.
# TYPE sglscv_run_objective gauge
sglscv_run_objective{run="first"} 0.25
`
	must(0, testutil.CollectAndCompare(collector, strings.NewReader(want),
		"sglscv_run_evaluations_total", "sglscv_run_spent_evaluations", "sglscv_run_objective", "sglscv_run_error_estimate"))

	for i := range 2 * maxObservedRuns {
		runs = append(runs, Observation{Name: fmt.Sprint(i), Phase: Converged})
	}
	if problems := must(testutil.CollectAndLint(collector)); len(problems) > 0 {
		t.Errorf("names against the conventions: %v", problems)
	}
	if n, ages := testutil.CollectAndCount(collector, "sglscv_run_info"), testutil.CollectAndCount(collector, "sglscv_run_checkpoint_age_seconds"); n != maxObservedRuns || ages != 1 {
		t.Errorf("%d runs have series, and %d a checkpoint age", n, ages)
	}

	registry := prometheus.NewPedanticRegistry()
	registry.MustRegister(collector)
	families := must(registry.Gather())
	docs := string(must(os.ReadFile("../../../docs/service.md")))
	for _, family := range families {
		if !strings.Contains(docs, fmt.Sprintf("| `%s` | %s |", family.GetName(), strings.ToLower(family.GetType().String()))) {
			t.Errorf("docs/service.md lacks the %v %s", family.GetType(), family.GetName())
		}
	}
	if documented := regexp.MustCompile("(?m)^\\| `sglscv_").FindAllString(docs, -1); len(documented) != len(families) {
		t.Errorf("docs/service.md lists %d metrics, but there are %d", len(documented), len(families))
	}
}
