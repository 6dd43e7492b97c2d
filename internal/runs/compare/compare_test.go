package compare

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/engine/enginetest"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/results/chart"
	"github.com/sglscv/sglscv/internal/spec"
)

func TestNoiseThatPassesTheMinimizerDoesNotCount(t *testing.T) {
	r := Run{Curve: []Point{{0, 1}, {10, 1e-5}, {20, 0.1}, {30, 1e-3}, {40, 1e-4}}}
	if r.First(1e-3) != 10 || r.Needed(1e-3) != 30 || !math.IsInf(r.Needed(1e-5), 1) || r.At(29) != 0.1 || r.At(30) != 1e-3 {
		t.Errorf("first %v, needed %v and %v, errors %v and %v", r.First(1e-3), r.Needed(1e-3), r.Needed(1e-5), r.At(29), r.At(30))
	}
	o := Outcome{Runs: []Run{r, {Curve: []Point{{0, 1}, {7, 1e-3}}}, {Curve: []Point{{0, 1}}}}}
	for accuracy, want := range map[float64]string{1: "0", 1e-3: "30 (2/3)", 1e-4: "- (1/3)", 1e-9: "-"} {
		if got := o.Cell(accuracy); got != want {
			t.Errorf("%v: got %q, want %q", accuracy, got, want)
		}
	}
}

func entry(label, name string, options method.Options) Entry {
	return Entry{label, engine.Settings{Method: name, MaxEvaluations: 300, Options: options}}
}

func TestARuleWithoutDrawsIsNotRunForEverySeed(t *testing.T) {
	oracle := &enginetest.Quadratic{}
	c := Comparison{Oracle: oracle, Reference: enginetest.Minimizer(), FirstSeed: 4, Seeds: 5}
	outcomes, err := c.Execute(t.Context(), entry("a", "lbfgs", method.Options{Quadrature: "gauss:3"}))
	if err != nil {
		t.Fatal(err)
	}
	if last := outcomes[0].Runs[4]; oracle.Solves() != 2*last.Last().Evaluations || last.Seed != 8 || !(last.Last().Error < 1e-12) {
		t.Errorf("%d solves, ending with %+v", oracle.Solves(), last)
	}
}

func newJob(t *testing.T, entries ...Entry) Job {
	return Job{
		Entries: entries, Common: engine.Settings{MaxEvaluations: 300}, Seeds: 3, Accuracies: []float64{1e-4, 0.1},
		ReferenceEvaluations: 2000, Dir: t.TempDir(),
	}
}

func (j Job) read(t *testing.T, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(j.Dir, name))
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func TestAJobScoresAFailureAndKeepsLabelsAsText(t *testing.T) {
	const label = "=1+1,\"a|b\"\n<i>$\\x$"
	job := newJob(t, entry(label, "lbfgs", method.Options{}), entry("wild", "sgd", method.Options{Step: "1e3"}))
	var out strings.Builder
	if err := job.Run(t.Context(), &enginetest.Quadratic{}, &out); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{`| =1+1,"a\|b" \<i>$\\x$ |`, "wild failed with the seed 2: the iteration diverged", "against reference.csv"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in\n%s", want, &out)
		}
	}
	records, err := csv.NewReader(bytes.NewReader(job.read(t, CountsFile))).ReadAll()
	if err != nil || len(records) != 1+2*3*2 || records[1][0] != `'=1+1,"a|b" <i>$\x$` || records[2][3] == "" || records[12][3] != "" {
		t.Errorf("got %q and %v", records, err)
	}
	if _, err := png.Decode(bytes.NewReader(job.read(t, PlotFile))); err != nil {
		t.Error(err)
	}
}

// failing is an oracle that breaks after some solves.
type failing struct {
	*enginetest.Quadratic
	after int
}

var errBroken = errors.New("broken")

func (f failing) Evaluate(ctx context.Context, u []float64, ys [][]float64) ([]spec.Evaluation, error) {
	if f.Solves() >= f.after {
		return nil, errBroken
	}
	return f.Quadratic.Evaluate(ctx, u, ys)
}

func TestABrokenOracleLosesNoFinishedRun(t *testing.T) {
	job := newJob(t, entry("first", "sgd", method.Options{}), entry("second", "adam", method.Options{}))
	job.Reference = filepath.Join(job.Dir, ReferenceFile)
	if err := os.WriteFile(job.Reference, []byte("u\n0.5\n1\n1.5\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	err := job.Run(t.Context(), failing{&enginetest.Quadratic{}, 700}, &out)
	if counts := string(job.read(t, CountsFile)); !errors.Is(err, errBroken) || strings.Count(counts, "first,") != 2*2 || strings.Contains(counts, "second") {
		t.Errorf("got %v and\n%s", err, counts)
	}
}

func TestChartsOfExtremeCurvesCanBeDrawn(t *testing.T) {
	for _, curve := range [][]Point{{{0, 1}}, {{0, 0}, {1, 0}}, {{0, 1}, {5, 0}}, {{0, 1}, {5, 1e90}}} {
		for _, logX := range []bool{false, true} {
			var image bytes.Buffer
			if err := chart.WritePNG(&image, Convergence("", []Outcome{{Runs: []Run{{Curve: curve}}}}, logX)); err != nil || image.Len() == 0 {
				t.Errorf("%v: %v", curve, err)
			}
		}
	}
}
