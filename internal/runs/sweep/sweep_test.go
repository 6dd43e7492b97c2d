package sweep

import (
	"context"
	"encoding/csv"
	"io"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/results/evaluate"
	"github.com/sglscv/sglscv/internal/runs/run"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/oracle"
)

// bet costs u²/2 − y u for y uniform on [0, 2]. The worst 1 − A of y have the
// mean 1 − A, and so that is the best u for CVaR at the level A.
type bet struct{}

func (bet) Describe() spec.Description {
	return spec.Description{Size: 1, Fingerprint: "bet", Parameters: []spec.Parameter{{Distribution: spec.Uniform, Max: 2}}}
}

func (bet) Evaluate(_ context.Context, u, y, gradient []float64) (float64, error) {
	gradient[0] = u[0] - y[0]
	return u[0]*u[0]/2 - y[0]*u[0], nil
}

func TestASweepOverALevelTradesTheMeanForTheTail(t *testing.T) {
	job := Job{
		Series: Series{"A", []float64{0, 0.25, 0.5}}, Dir: t.TempDir(), Evaluation: evaluate.Settings{Solves: 64},
		Options: run.Options{Log: slog.New(slog.DiscardHandler)},
		Open:    func(run.Source) (Solver, error) { return Solver{Oracle: oracle.Local(bet{}, 1), Close: func() {}}, nil },
	}
	settings := &job.Common.Settings
	settings.Method, settings.Quadrature, settings.Risk, settings.MaxEvaluations = "lbfgs", "sobol:256", "cvar:A", 20_000
	if err := job.Run(t.Context(), io.Discard); err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(filepath.Join(job.Dir, TableFile))
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for i, level := range job.Series.Values {
		u := 1 - level
		for key, want := range map[string]float64{"effort": u, "objective": -u * u / 2, "mean": u*u/2 - u, "cvar:0.5": u*u/2 - u/2} {
			if got, _ := strconv.ParseFloat(rows[i+1][slices.Index(rows[0], key)], 64); math.Abs(got-want) > 5e-3 {
				t.Errorf("at the level %v, %s is %v, want %v", level, key, got, want)
			}
		}
	}
}
