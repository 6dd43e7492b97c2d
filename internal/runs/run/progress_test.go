package run

import (
	"log/slog"
	"strings"
	"testing"
)

func TestLoggedProgressIsRoundedForPeopleAlone(t *testing.T) {
	o := Observation{Phase: Running, Status: Status{Figures: NoFigures()}}
	o.Evaluations, o.Settings.MaxEvaluations, o.Objective, o.ErrorEstimate = 1200, 100_000, 1.0/3, 1e-3/7
	var text strings.Builder
	logProgress(slog.New(slog.NewTextHandler(&text, nil)), o)
	logProgress(slog.New(slog.NewJSONHandler(&text, nil)), o)
	o.Waiting = "no replica is available"
	logProgress(slog.New(slog.NewTextHandler(&text, nil)), o)
	for _, want := range []string{
		"msg=progress evaluations=1200 budget=100000 objective=3.33333e-01 error_estimate=1.4e-04\n",
		`"msg":"progress","evaluations":1200,"budget":100000,"objective":0.3333333333333333,`,
		`waiting="no replica is available"`,
	} {
		if !strings.Contains(text.String(), want) {
			t.Errorf("the log lacks %s:\n%s", want, &text)
		}
	}
}
