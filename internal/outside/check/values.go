package check

import (
	"context"
	"math"

	"github.com/sglscv/sglscv/internal/engine/differences"
	"github.com/sglscv/sglscv/internal/spec"
)

// testValues stands in for the gradient test where there is no gradient. It finds
// the steps that a run would begin with. The trial is nil if there are none.
func (c *checker) testValues(subjects []subject, start []float64, ys [][]float64) *trial {
	lead := subjects[0]
	differenced := differences.New(valueOracle{c, lead, make(chan struct{}, max(1, lead.capacity))}, c.description)
	if _, err := differenced.Tune(c.ctx, start, 0, math.MaxInt, 0); err != nil {
		c.reportf(Answers, Failed, lead.name, "at or near the initial control: %v", err)
		return nil
	}
	t := &trial{differenced.Neighbour(start), start, ys}
	c.compareAnswers(subjects, t)
	for i, note := range differenced.Notes() {
		c.reportf(Gradient, []Status{Passed, Warned}[min(i, 1)], lead.name, "%s", note)
	}
	return t
}

// valueOracle is a subject as a spec.Oracle.
type valueOracle struct {
	checker *checker
	subject subject
	// slots keep the calls within the subject's capacity, since none is retried.
	slots chan struct{}
}

func (o valueOracle) Describe(context.Context) (spec.Description, error) {
	return o.checker.description, nil
}

func (o valueOracle) Evaluate(_ context.Context, u []float64, ys [][]float64) ([]spec.Evaluation, error) {
	o.slots <- struct{}{}
	defer func() { <-o.slots }()
	return o.checker.solve(o.subject, u, ys...)
}
