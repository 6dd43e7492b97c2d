package wiretest

import (
	"context"
	"slices"
	"testing"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/oracle"
)

// Leveled is a Model with two levels: one with the same control, and one with a
// single entry. Level k adds 100k to the cost.
type Leveled struct {
	*Model
	// Before, if set, runs at the start of each solve of these levels.
	Before func(ctx context.Context, level int) error
}

// NewLeveled returns the problem of NewModel with levels, and so with its fingerprint.
func NewLeveled(then func(ctx context.Context, y float64, gradient []float64) error) *Leveled {
	m := NewModel(then)
	m.Description.Levels = []oracle.Level{{Cost: 0.5}, {
		Cost: 0.001, Width: 3, Size: 1, Lower: []float64{-9},
		Mass:         &oracle.Matrix{RowStart: []int32{0, 1}, Columns: []int32{0}, Values: []float64{3}},
		Prolongation: &oracle.Matrix{RowStart: []int32{0, 1, 2, 3}, Columns: []int32{0, 0, 0}, Values: []float64{1, 1, 1}},
	}}
	return &Leveled{Model: m}
}

// Level implements oracle.LeveledModel.
func (m *Leveled) Level(k int) oracle.Model { return level{m, k} }

type level struct {
	*Leveled
	k int
}

func (l level) Evaluate(ctx context.Context, u, y, gradient []float64) (float64, error) {
	if l.Before != nil {
		if err := l.Before(ctx, l.k); err != nil {
			return 0, err
		}
	}
	value, err := NewModel(nil).Evaluate(ctx, u, y, gradient)
	return value + 100*float64(l.k), err
}

// VerifyLevel evaluates Ys(count) on level k of NewLeveled, and reports any error or wrong answer.
func VerifyLevel(t testing.TB, parent oracle.Oracle, k, count int) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	o, u := parent.(spec.Leveled).Level(k), U[:[]int{3, 3, 1}[k]]
	if d, err := o.Describe(ctx); err != nil || d.Size != len(u) {
		t.Errorf("level %d has the size %d: %v", k, d.Size, err)
	}
	got, err := o.Evaluate(ctx, u, Ys(count))
	if err != nil || len(got) != count {
		t.Errorf("level %d gave %d of %d evaluations: %v", k, len(got), count, err)
	}
	for i, e := range got {
		if y := float64(i); e.Value != y+100*float64(k) || !slices.Equal(e.Gradient, []float64{1 + y, 2 + y, 3 + y}[:len(u)]) {
			t.Errorf("on level %d, y = %v gave %v", k, y, e)
			return
		}
	}
}
