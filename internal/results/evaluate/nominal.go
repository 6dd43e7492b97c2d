package evaluate

import (
	"context"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/quadrature"
	"github.com/sglscv/sglscv/internal/results/format"
	"github.com/sglscv/sglscv/internal/spec"
)

// The gain over the nominal design errs by about that design's error over the
// distance between the two, which is often only a percent.
const (
	nominalTolerance = 1e-5
	roughNominal     = 1e-3
)

// MeanY returns the mean of the parameters, from Sobol points: to about 1e-4 of
// each one's spread.
func MeanY(d spec.Description) ([]float64, error) {
	joint, err := poly.NewJoint(d)
	if err != nil {
		return nil, err
	}
	rule, err := quadrature.For(joint).Build(quadrature.Choice{Family: quadrature.Sobol, Order: 1 << 12}, 0)
	if err != nil {
		return nil, err
	}
	mean, t := make([]float64, len(d.Parameters)), make([]float64, joint.Len())
	for i := range rule.Len() {
		rule.Point(i, t)
		// The running mean of a constant is that constant, exactly.
		y := joint.ToY(t)
		floats.Sub(y, mean)
		floats.AddScaled(mean, 1/float64(i+1), y)
	}
	return mean, nil
}

// Nominal finds the design that ignores the uncertainty: the best control for
// the mean y. It starts from a given control, and spends at most budget gradients.
func Nominal(ctx context.Context, oracle spec.Oracle, start []float64, budget int) (engine.Result, error) {
	d, err := oracle.Describe(ctx)
	if err != nil {
		return engine.Result{}, err
	}
	y, err := MeanY(d)
	if err != nil {
		return engine.Result{}, err
	}
	d.Parameters, d.Correlation, d.Scenarios = nil, nil, nil
	fixed := &certain{oracle: oracle, description: d, y: y}
	driver, err := engine.New(ctx, fixed, engine.Settings{MaxEvaluations: budget, Tolerance: nominalTolerance, Initial: start})
	if err != nil {
		return engine.Result{}, err
	}
	result, err := driver.Run(ctx)
	result.Evaluations = int(fixed.solves.Load())
	return result, err
}

// NominalNotes warns of a nominal design that was not found accurately.
func NominalNotes(r engine.Result) []string {
	if r.ErrorEstimate <= roughNominal || r.Stationary {
		return nil
	}
	return []string{"The design for the mean y did not converge, and may be far from the true one: " + format.Sentence(r.Reason)}
}

// certain is an oracle with its parameters held at y.
type certain struct {
	oracle      spec.Oracle
	description spec.Description
	y           []float64
	solves      atomic.Int64
}

func (c *certain) Describe(context.Context) (spec.Description, error) { return c.description, nil }

// Evaluate solves once, however often it is asked.
func (c *certain) Evaluate(ctx context.Context, u []float64, ys [][]float64) ([]spec.Evaluation, error) {
	c.solves.Add(1)
	once, err := c.oracle.Evaluate(ctx, u, [][]float64{c.y})
	if err != nil || len(once) != 1 {
		return nil, err
	}
	answers := make([]spec.Evaluation, len(ys))
	for i := range answers {
		answers[i] = spec.Evaluation{Value: once[0].Value, Gradient: slices.Clone(once[0].Gradient)}
	}
	return answers, nil
}
