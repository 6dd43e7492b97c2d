package frame

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/snapshot"
	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/hilbert"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/spec"
)

const (
	curvatureSamples = 16
	// A measurement is repeated after this many samples, and then whenever they have tripled.
	firstRepeat = 200
	maxPasses   = 8
)

// powerMethod is the Queue that measures curvature. It evaluates some points at the
// control, then again after a small move along the direction that the last pass
// found stiffest: the power method on the mean Hessian.
type powerMethod struct {
	powerState
	space   *hilbert.Space
	measure Measure
	seed    uint64
	// control is nil between measurements, and moved is nil in the first pass.
	control, moved []float64
	gradients      [][]float64
	// sum is the weighted sum of this pass's gradients, or of their changes.
	sum, stiffest []float64
}

// powerState is stored in checkpoints under these field names.
type powerState struct {
	Number, Next, Pass, Done int
	// Length is that of the move.
	Length float64
	// These are sums over the pass, of w, w²‖change‖², w g and |w|‖∇g‖.
	Weight, Squares, Cost, Size float64
	// Mean is the curvature E‖Hv‖ for the unit vector v, and Worst is E[w‖Hv‖²] / Mean.
	Mean, Worst float64
	Distance    float64
}

func newPowerMethod(space *hilbert.Space, measure Measure, seed uint64, control []float64) *powerMethod {
	p := &powerMethod{space: space, measure: measure, seed: seed}
	p.begin(control, 0)
	return p
}

func (p *powerMethod) due(samples int) bool { return samples >= p.Next }

func (p *powerMethod) begin(control []float64, samples int) {
	p.Next, p.Pass, p.Cost, p.Size = max(3*samples, firstRepeat), 0, 0, 0
	p.control, p.sum = control, make([]float64, len(control))
}

// distrust halves the step, even if the next measurement finds no reason to.
func (p *powerMethod) distrust() { p.Mean, p.Worst, p.Distance = 4*p.Mean, 4*p.Worst, p.Distance/2 }

// scales returns the stable step and the distance of a Situation.
func (p *powerMethod) scales(batch int) (stable, distance float64) {
	return 1 / (p.Mean + (p.Worst-p.Mean)/float64(batch)), p.Distance
}

func (p *powerMethod) Pending() int {
	if p.control == nil {
		return 0
	}
	return curvatureSamples - p.Done
}

func (p *powerMethod) Job(i int) Job {
	d := p.measure.Draw(draw.Source(p.seed, curvatureStream, uint64(p.Number*curvatureSamples+p.Done+i)))
	if p.Pass == 0 {
		return Job{d, p.control, true}
	}
	return Job{d, p.moved, false}
}

func (p *powerMethod) Deliver(job Job, answer spec.Evaluation) error {
	// On a rule with negative weights this overstates the curvature, which is safe.
	weight, change := math.Abs(job.Weight), answer.Gradient
	if p.Pass == 0 {
		p.gradients = append(p.gradients, answer.Gradient)
		p.Cost += weight * answer.Value
		p.Size += weight * p.space.Norm(answer.Gradient)
	} else {
		floats.Sub(change, p.gradients[p.Done])
		p.Squares += weight * weight * p.space.Dot(change, change)
	}
	p.Weight += weight
	kernel.Axpy(weight, change, p.sum)
	p.Done++
	if p.Done < curvatureSamples {
		return nil
	}
	err := p.endPass()
	p.Done, p.Weight, p.Squares = 0, 0, 0
	clear(p.sum)
	return err
}

func (p *powerMethod) endPass() error {
	if !(p.Weight > 0) {
		return spec.BadInput("all %d samples that measure the curvature have the weight 0; use --sampling optimal", curvatureSamples)
	}
	size := p.Size / p.Weight
	p.Pass++
	if p.Pass == 1 {
		if p.Number == 0 {
			p.stiffest, p.Length = slices.Clone(p.sum), FirstMove(p.space.Norm(p.control), p.Cost/p.Weight, size)
		}
		p.move()
		return nil
	}
	length, change := p.space.Distance(p.moved, p.control), p.space.Norm(p.sum)/p.Weight
	switch lostInRounding := !(change > 1e-9*size); {
	case lostInRounding && p.Number > 0:
		p.end()
		return nil
	case lostInRounding && p.Pass < maxPasses:
		p.Length *= 1e4
		p.move()
		return nil
	case !(change > 0):
		return spec.BadInput("the gradient does not change with the control, so no step can be measured; give one with --step")
	}
	mean := change / length
	worst := max(p.Squares/p.Weight/(length*length)/mean, mean)
	// One measurement can miss the stiff samples, so it may lengthen the step only so much.
	p.Mean, p.Worst = max(mean, p.Mean/2), max(worst, p.Worst/2)
	copy(p.stiffest, p.sum)
	reach := max(p.space.Norm(p.control), size/p.Mean)
	if reach > 0 {
		p.Length = 1e-2 * reach
	}
	if p.Number == 0 {
		p.Distance = max(size/p.Mean, p.space.Norm(p.control)/10)
		if p.Pass < 3 {
			p.move()
			return nil
		}
	}
	p.end()
	return nil
}

func (p *powerMethod) end() {
	p.Number++
	p.control, p.moved, p.gradients = nil, nil, nil
}

// FirstMove returns the length of a move that is small beside the problem's
// scales, given the norms of the control and the gradient, and the cost. A
// constant in the cost could make it any length, so it errs on the short side.
func FirstMove(control, cost, gradient float64) float64 {
	if control > 0 {
		return 1e-3 * control
	}
	if reach := math.Abs(cost) / gradient; reach > 0 && reach < 1 {
		return 1e-3 * reach
	}
	return 1e-3
}

// move goes down along the stiffest direction, or up if the bounds leave more room there.
func (p *powerMethod) move() {
	if !(p.space.Norm(p.stiffest) > 0) {
		floats.AddConst(1, p.stiffest)
	}
	along := func(length float64) []float64 {
		u := floats.AddScaledTo(make([]float64, len(p.control)), p.control, length/p.space.Norm(p.stiffest), p.stiffest)
		if p.space.Bounded() {
			p.space.Clip(u)
		}
		return u
	}
	down, up := along(-p.Length), along(p.Length)
	p.moved = down
	if p.space.Distance(up, p.control) > 2*p.space.Distance(down, p.control) {
		p.moved = up
	}
}

func (p *powerMethod) snapshot(c *snapshot.Codec) {
	snapshot.Value(c, &p.powerState)
	for _, v := range []*[]float64{&p.control, &p.moved, &p.sum, &p.stiffest} {
		c.Floats(v)
	}
	c.Rows(&p.gradients)
}
