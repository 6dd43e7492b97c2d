package engine

import (
	"strings"
	"testing"

	"github.com/sglscv/sglscv/internal/engine/enginetest"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/spec"
)

func TestPanicInMethodFailsTheRun(t *testing.T) {
	for name, faulty := range map[string]altered{
		"Ask":     {ask: func([]method.Request) []method.Request { panic("a slip") }},
		"Tell":    {tell: func([][]spec.Evaluation) error { panic("a slip") }},
		"Overlap": {overlap: func() { panic("a slip") }},
	} {
		d, err := New(t.Context(), &enginetest.Quadratic{}, Settings{Constructor: faulty.build, MaxEvaluations: 10})
		if err != nil {
			t.Fatal(err)
		}
		r, err := d.Run(t.Context())
		if err == nil || r.Status != Failed || !strings.Contains(r.Reason, "a slip") || len(r.Control) == 0 || d.CanSnapshot() {
			t.Errorf("%s: %s (%s), error %v, can snapshot %v", name, r.Status, r.Reason, err, d.CanSnapshot())
		}
	}
	build := func(method.Setup) (method.Method, error) { panic("a slip") }
	if _, err := New(t.Context(), &enginetest.Quadratic{}, Settings{Constructor: build}); err == nil || !strings.Contains(err.Error(), "a slip") {
		t.Errorf("constructor: error %v", err)
	}
}
