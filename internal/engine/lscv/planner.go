package lscv

import (
	"math"

	"github.com/sglscv/sglscv/internal/engine/frame"
	"github.com/sglscv/sglscv/internal/engine/memory"
	"github.com/sglscv/sglscv/internal/engine/method"
	"github.com/sglscv/sglscv/internal/numeric/draw"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/expr"
)

const (
	// maxSpace is where one iteration's own work reaches a tenth of a second.
	maxSpace  = 5000
	maxMemory = 10_000_000
)

// plan says how the space and the memory grow.
type plan struct {
	// indices are those of the last space. The others are prefixes of it.
	indices []poly.Index
	// at returns the sizes once so many samples have followed the first memory.
	// None of them ever falls, and keep rises by at most one for each sample.
	at   func(samples int) sizes
	step func(frame.Situation) float64
}

type sizes struct {
	space int
	// The last keep entries are kept, and of them the last fit are fitted.
	fit, keep int
	note      string
}

// planner turns the options into a plan.
type planner struct {
	method.Setup
	joint      *poly.Joint
	laws       []*poly.Law
	shape      poly.Shape
	memorySize func(...float64) float64
	notes      []string
}

func newPlanner(setup method.Setup) (*planner, error) {
	o, parameters := setup.Options, setup.Description.Parameters
	joint, err := poly.NewJoint(setup.Description)
	if err != nil {
		return nil, err
	}
	if joint.Scenarios() != nil {
		return nil, spec.BadInput("the paper's methods need a law with orthonormal polynomials, which scenarios are not; " +
			"use --method auto, or saga, gd or lbfgs for the finite sum")
	}
	if err := frame.ChooseSampling(&o.Sampling, defaultSampling(joint, parameters), joint, parameters); err != nil {
		return nil, err
	}
	if err := frame.Choose(&o.Gate, "gate", string(memory.ConditionGate), string(memory.GramGate)); err != nil {
		return nil, err
	}
	if err := frame.Choose(&o.IndexSet, "index-set", "hyperbolic", "total-degree"); err != nil {
		return nil, err
	}
	p := &planner{Setup: setup, joint: joint, laws: joint.Laws(), shape: poly.Shape{TotalDegree: o.IndexSet == "total-degree"}}
	if len(o.Anisotropy) > 0 {
		if len(o.Anisotropy) != len(parameters) {
			return nil, spec.BadInput("--anisotropy has %d weights, but the problem has %d parameters", len(o.Anisotropy), len(parameters))
		}
		for _, i := range joint.Parameters() {
			p.shape.Weights = append(p.shape.Weights, o.Anisotropy[i])
		}
	}
	for i, weight := range o.Anisotropy {
		if !(weight > 0) || math.IsInf(weight, 0) {
			return nil, spec.BadInput("--anisotropy gives %q the weight %v; it must be positive and finite", parameters[i].Name, weight)
		}
	}
	if o.MemorySize != "" {
		p.memorySize, err = expr.Scalar(o.MemorySize, "m")
		if err != nil {
			return nil, spec.BadInput("--memory-size %q: %w", o.MemorySize, err)
		}
	}
	return p, nil
}

// set returns the indices of a level.
func (p *planner) set(level int) ([]poly.Index, error) {
	if level < 0 {
		return nil, spec.BadInput("a level must not be negative, but one is %d", level)
	}
	indices, ok := p.shape.Set(len(p.laws), min(level, math.MaxInt32), maxSpace)
	switch {
	case !ok:
		return nil, spec.BadInput("level %d has more than %d polynomials for %d parameters, which is the limit", level, maxSpace, len(p.laws))
	case p.highestDegree(indices, true) >= poly.MaxDegree:
		return nil, spec.BadInput("level %d has polynomials above degree %d, which is the limit", level, poly.MaxDegree-1)
	}
	return indices, nil
}

// highestDegree looks at the unbounded parameters, and the bounded ones if asked.
func (p *planner) highestDegree(indices []poly.Index, bounded bool) int {
	highest := 0
	for _, x := range indices {
		for _, f := range x {
			if bounded || !p.laws[f.Parameter].Bounded() {
				highest = max(highest, f.Degree)
			}
		}
	}
	return highest
}

// memoryFor returns the number of gradients to fit a space to.
func (p *planner) memoryFor(indices []poly.Index) (int, error) {
	m := float64(len(indices))
	s := 4*m + 40
	switch {
	case p.memorySize != nil:
		s = p.memorySize(m)
		if !(s >= m) {
			return 0, spec.BadInput("--memory-size %q is %v for m = %v; it must be at least m", p.Options.MemorySize, s, m)
		}
	case p.Options.Gate == string(memory.GramGate):
		s = theoremMemory(p.christoffel(indices))
	case p.Options.Sampling == frame.Prior:
		// The prior visits the ends, where polynomials peak, too rarely.
		s = max(s, 2*math.Pow(float64(p.highestDegree(indices, true)+1), 2))
	}
	if s > maxMemory {
		return 0, spec.BadInput("%v polynomials would need a memory of %.3g gradients, and the limit is %d", m, s, maxMemory)
	}
	return int(math.Ceil(s)), nil
}

// christoffel returns the paper's K, the supremum of w Σφ². Without optimal
// sampling it is the largest value over some draws.
func (p *planner) christoffel(indices []poly.Index) float64 {
	largest := float64(len(indices))
	if p.Options.Sampling == frame.Optimal {
		return largest
	}
	measure, basis := frame.NewMeasure(p.Options.Sampling, p.joint, indices), poly.NewBasis(p.laws, indices)
	rng, values := draw.Source(0, 0, 0), make([]float64, len(indices))
	for range 4096 {
		d := measure.Draw(rng)
		basis.Evaluate(values, d.Point)
		largest = max(largest, d.Weight*kernel.Dot(values, values))
	}
	return largest
}

// theoremMemory solves the sampling inequality K ≤ κ s / log s, with r = 1.
func theoremMemory(christoffel float64) float64 {
	const kappa = (1 - math.Ln2) / 4
	s := christoffel / kappa
	for range 50 {
		s = christoffel / kappa * math.Log(s)
	}
	return s
}

// bytes returns what a run holds with a space and a memory. Resampling needs
// the control of each entry as well as its gradient.
func (p *planner) bytes(space, entries int, resamples bool) float64 {
	n, round := p.Description.Size, 0.0
	if resamples && p.Options.Sampling == frame.Optimal {
		// A round of new entries is held beside those that it replaces.
		round = 8 * float64(min(frame.RoundWidth(p.Setup), entries)) * float64(n)
		n += n / max(p.Options.Batch, 1)
	}
	return frame.Bytes(p.Setup) + round + memory.Bytes(entries, space, len(p.laws), n)
}
