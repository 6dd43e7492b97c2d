// Package rivals has the methods that SG-LSCV is measured against: SGD, Adam and
// SAGA in the stochastic frame, and gradient descent and L-BFGS on a quadrature rule.
package rivals

import (
	"math"

	"github.com/sglscv/sglscv/internal/engine/frame"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/poly"
)

// NewSGD returns stochastic gradient descent, whose error falls as 1/√k at best.
// Without a step from the user it averages iterates whose steps fall more slowly
// than 1/k, which reaches that rate without knowing the least curvature.
func NewSGD(setup method.Setup) (method.Method, error) {
	design, err := plainDesign(setup, "sgd")
	if err != nil {
		return nil, err
	}
	design.Step = func(s frame.Situation) float64 { return s.Stable / 2 * decay(s) }
	return inFrame(setup, design)
}

func decay(s frame.Situation) float64 { return 1 / math.Sqrt(1+float64(s.Iteration)/100) }

// plainDesign is the frame without a control variate.
func plainDesign(setup method.Setup, name string) (frame.Design, error) {
	o := setup.Options
	if err := o.Only(name, "step", "sampling"); err != nil {
		return frame.Design{}, err
	}
	joint, err := poly.NewJoint(setup.Description)
	if err != nil {
		return frame.Design{}, err
	}
	if err := frame.ChooseSampling(&o.Sampling, frame.Prior, joint, setup.Description.Parameters); err != nil {
		return frame.Design{}, err
	}
	measure := frame.NewMeasure(o.Sampling, joint, []poly.Index{nil})
	return frame.Design{Law: joint, Surrogate: frame.Zero{Measure: measure}, Averaged: 0.5}, nil
}

func inFrame(setup method.Setup, design frame.Design) (method.Method, error) {
	m, err := frame.New(setup, design)
	if err != nil {
		return nil, err
	}
	return m, nil
}
