// Package lscv is SG-LSCV as the paper gives it: the frame with a weighted
// least-squares fit of the latest gradients as surrogate.
package lscv

import (
	"fmt"

	"github.com/sglscv/sglscv/internal/engine/frame"
	"github.com/sglscv/sglscv/internal/engine/memory"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
)

var sharedFlags = []string{"step", "level", "sampling", "index-set", "anisotropy", "memory-size", "gate", "fill"}

// NewFixed returns Algorithm 2. It converges linearly down to a plateau that its
// space sets.
func NewFixed(setup method.Setup) (method.Method, error) {
	if err := setup.Options.Only("lscv-fixed", sharedFlags...); err != nil {
		return nil, err
	}
	return build(setup, (*planner).fixed)
}

// NewVariable returns Algorithm 4, whose space grows so that the plateau falls.
// With optimal sampling it resamples the memory by Algorithm 3.
func NewVariable(setup method.Setup) (method.Method, error) {
	if err := setup.Options.Only("lscv-variable", append([]string{"levels", "schedule"}, sharedFlags...)...); err != nil {
		return nil, err
	}
	return build(setup, (*planner).variable)
}

type optimizer struct {
	*frame.Method
	fit   *fit
	space *hilbert.Space
}

func build(setup method.Setup, makePlan func(*planner) (plan, error)) (method.Method, error) {
	o := setup.Options
	p, err := newPlanner(setup)
	if err != nil {
		return nil, err
	}
	if err := frame.Choose(&o.Fill, "fill", frame.FillAtInitial, frame.FillBySGD); err != nil {
		return nil, err
	}
	plan, err := makePlan(p)
	if err != nil {
		return nil, err
	}
	f := &fit{
		joint: p.joint, laws: p.laws, plan: plan, seed: o.Seed, sampling: o.Sampling, gate: memory.Gate(o.Gate),
		fillsAtOnce: o.Fill == frame.FillAtInitial, notes: p.notes,
	}
	f.Forget(setup.Initial)
	m, err := frame.New(setup, frame.Design{Law: p.joint, Surrogate: f, Step: plan.step, Averaged: 0.1})
	if err != nil {
		return nil, err
	}
	return optimizer{m, f, setup.Space}, nil
}

// memoryStep is the automatic step. The paper finds that it must fall about as
// 1/(m + 50), since a longer memory holds older gradients. A batch keeps them younger.
func memoryStep(s frame.Situation) float64 {
	return 0.6 * s.Stable / (1 + float64(s.Space)/(100*float64(s.Batch)))
}

// defaultSampling is the paper's arcsine law, which needs no resampling, as long
// as its weights stay as small as in the paper's five dimensions.
func defaultSampling(joint *poly.Joint, parameters []spec.Parameter) string {
	for c, i := range joint.Parameters() {
		if parameters[i].Distribution != spec.Uniform || !joint.Laws()[c].Bounded() {
			return frame.Optimal
		}
	}
	if joint.Len() > 5 {
		return frame.Optimal
	}
	return frame.Arcsine
}

// Overlap applies the fit while the solves run.
func (o optimizer) Overlap() { o.Prepare() }

// CheckBudget warns of a budget that the first memory would use up.
func (o optimizer) CheckBudget(evaluations int) error {
	if first := o.fit.plan.at(0).fit; first >= evaluations {
		o.fit.notes = append(o.fit.notes, fmt.Sprintf(
			"The budget of %d evaluations does not go beyond the first memory of %d, so no fit is used.", evaluations, first))
	}
	return nil
}

// Explain gives the Sobol indices of the gradient's fit.
func (o optimizer) Explain() method.Insight {
	var insight method.Insight
	if m := o.fit.memory; o.fit.Usable {
		insight.FirstOrder, insight.Total = poly.Sobol(len(o.fit.laws), m.Basis().Indices(), m.SquaredNorms(o.space))
	}
	return insight
}
