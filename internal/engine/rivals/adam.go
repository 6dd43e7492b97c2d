package rivals

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/frame"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/spec"
)

// NewAdam returns Adam with the paper's β₁ = 0.9 and β₂ = 0.99. Its step is in
// the units of the control, since it divides each entry of the gradient by its
// typical size.
func NewAdam(setup method.Setup) (method.Method, error) {
	if setup.Space.Bounded() {
		// Its metric changes at every step, and is not the one that its gradients are in.
		return nil, refuseBounds("adam")
	}
	design, err := plainDesign(setup, "adam")
	if err != nil {
		return nil, err
	}
	n := setup.Description.Size
	unit := setup.Space.Norm(slices.Repeat([]float64{1}, n))
	design.Scaler = &adam{mean: make([]float64, n), square: make([]float64, n)}
	design.Step = func(s frame.Situation) float64 { return s.Distance / unit / 30 * decay(s) }
	return inFrame(setup, design)
}

func refuseBounds(name string) error {
	return spec.BadInput("the method %s cannot honour bounds on the control; use auto, lscv-fixed, lscv-variable, sgd, saga or gd", name)
}

type adam struct {
	steps        int
	mean, square []float64
}

func (a *adam) Scale(direction []float64) {
	const beta1, beta2 = 0.9, 0.99
	a.steps++
	largest := 0.0
	for i, g := range direction {
		a.mean[i] = beta1*a.mean[i] + (1-beta1)*g
		a.square[i] = beta2*a.square[i] + (1-beta2)*g*g
		largest = max(largest, a.square[i])
	}
	// ε is relative, so that the scale of the cost does not matter.
	epsilon := 1e-8*math.Sqrt(largest) + math.SmallestNonzeroFloat64
	unbias := math.Sqrt(1-math.Pow(beta2, float64(a.steps))) / (1 - math.Pow(beta1, float64(a.steps)))
	for i := range direction {
		direction[i] = unbias * a.mean[i] / (math.Sqrt(a.square[i]) + epsilon)
	}
}

func (a *adam) Forget() {
	a.steps = 0
	clear(a.mean)
	clear(a.square)
}

func (a *adam) Snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &a.steps)
	c.Floats(&a.mean)
	c.Floats(&a.square)
}
