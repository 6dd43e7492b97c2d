package enginetest

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/spec"
)

// Descent is the plainest method for Quadratic: stochastic gradient steps with
// rounds as wide as the capacity, which claims the error 1/rounds.
type Descent struct {
	seed    uint64
	control []float64
	tally   struct {
		Rounds, Draws   int
		Objective, Norm float64
	}
}

// NewDescent is an engine.Constructor.
func NewDescent(setup method.Setup) (method.Method, error) {
	if setup.Options.Step == "" {
		setup.Options.Step = "1/(k+2)"
	}
	return &Descent{seed: setup.Options.Seed, control: setup.Initial}, nil
}

// Ask implements method.Method.
func (d *Descent) Ask(limits method.Limits) []method.Request {
	request := method.Request{U: d.control}
	for i := range min(limits.Capacity, limits.Remaining) {
		rng := draw.Source(d.seed, 0, uint64(d.tally.Draws+i))
		request.Ys = append(request.Ys, []float64{rng.Float64(), rng.Float64()})
		request.Weights = append(request.Weights, 1)
	}
	return []method.Request{request}
}

// Tell implements method.Method.
func (d *Descent) Tell(answers [][]spec.Evaluation) error {
	mean, share := make([]float64, len(d.control)), 1/float64(len(answers[0]))
	d.tally.Objective = 0
	for _, e := range answers[0] {
		floats.AddScaled(mean, share, e.Gradient)
		d.tally.Objective += share * e.Value
	}
	floats.AddScaled(d.control, -1/float64(d.tally.Rounds+2), mean)
	d.tally.Norm = floats.Norm(mean, 2)
	d.tally.Rounds++
	d.tally.Draws += len(answers[0])
	return nil
}

// State implements method.Method.
func (d *Descent) State() method.State {
	unknown := math.NaN()
	return method.State{
		Control: d.control, Iterations: d.tally.Rounds, Objective: d.tally.Objective, GradientNorm: d.tally.Norm,
		ErrorEstimate: 1 / float64(d.tally.Rounds), ObjectiveError: unknown, VarianceRatio: unknown, Condition: unknown,
	}
}

// Snapshot implements method.Method.
func (d *Descent) Snapshot(c *snapshot.Codec) {
	c.Floats(&d.control)
	snapshot.Value(c, &d.tally)
}
