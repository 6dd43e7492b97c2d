package run

import (
	"context"

	"github.com/sglscv/sglscv/internal/spec"
)

// Level implements spec.Leveled. All levels share the journal.
func (o *journaledOracle) Level(k int) spec.Oracle {
	if k == 0 {
		return o
	}
	return &journaledLevel{o, k}
}

type journaledLevel struct {
	parent *journaledOracle
	level  int
}

func (l *journaledLevel) Describe(context.Context) (spec.Description, error) {
	if err := spec.CheckLevel(l.parent.description, l.level); err != nil {
		return spec.Description{}, err
	}
	return spec.AtLevel(l.parent.description, l.level), nil
}

func (l *journaledLevel) Capacity() int { return l.parent.Capacity() }

func (l *journaledLevel) Evaluate(ctx context.Context, u []float64, ys [][]float64) ([]spec.Evaluation, error) {
	return spec.StreamEvaluations(ctx, l, u, ys)
}

func (l *journaledLevel) Attempt(ctx context.Context, u []float64, ys [][]float64) ([]spec.Outcome, error) {
	return spec.StreamOutcomes(ctx, l, u, ys)
}

func (l *journaledLevel) Stream(ctx context.Context, u []float64, ys [][]float64, onFailure spec.OnFailure, deliver func(int, spec.Outcome)) error {
	o := l.parent
	if err := spec.CheckLevel(o.description, l.level); err != nil {
		return err
	}
	keys := sampleKeys{u: u, level: l.level, levels: o.levels}
	return o.streamLevel(ctx, o.oracle.(spec.Leveled).Level(l.level), keys, ys, onFailure, deliver)
}
