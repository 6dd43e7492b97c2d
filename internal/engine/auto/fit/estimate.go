package fit

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
)

const (
	// sketchWidth is the number of random projections that stand in for a gradient
	// wherever only lengths matter.
	sketchWidth = 16
	// costShare is the say that the cost has in choosing terms.
	costShare = 0.1
	// Passes go on while each cuts the noise to passGain of the one before. Past
	// cheapTerms, a space that suits its memory gets one pass for each stage.
	maxPasses  = 10
	passGain   = 0.7
	cheapTerms = 200
	// scatterDraws is the length of Estimate.Scatter.
	scatterDraws = 12
)

// Hessian is the model of the mean cost's Hessian B.
type Hessian interface {
	Apply(x []float64) []float64
	// SolveFlattest is a symmetric B⁻¹: it turns errors of the gradient into
	// errors of the control, which are those that the fit makes small.
	SolveFlattest(g []float64) []float64
}

// Estimate holds at the newest control. Its fields are a stored format. Every
// error is a standard error, expressed as a change of control unless it says not.
type Estimate struct {
	Gradient []float64
	Noise    float64
	// Scatter are random vectors distributed like the error of Gradient.
	Scatter [][]float64
	// Residual is the typical error of the fit at one y.
	Residual float64
	// Change is that of the mean gradient over the last step. SlopeNoise is the
	// plain error of its product with that step.
	Change                  []float64
	ChangeNoise, SlopeNoise float64

	Objective, ObjectiveError float64
	VarianceRatio, Condition  float64
}

// Estimate refits the memory and adapts the terms. The gradients have at most
// rank coordinates.
func (m *Memory) Estimate(h Hessian, rank int, rng *rand.Rand) Estimate {
	d := m.carry(h, rank, rng)
	f := m.prepared
	if m.prepared = nil; f == nil || len(f.draws) != m.Size() {
		f = m.factorize(nil)
	}
	var p *pass
	var influence []float64
	var noises []float64
	for {
		p = d.solve(f)
		influence = f.Influence(0)
		noises = append(noises, p.noise(influence))
		n := len(noises)
		m.adapt(p)
		if n == maxPasses || n > 1 && !(noises[n-1] < passGain*noises[n-2]) || len(f.terms) > max(cheapTerms, m.Size()/6) {
			break
		}
		f = m.factorize(nil)
	}

	e := Estimate{Gradient: p.combine(influence), Objective: p.coefficients[d.sketch], Condition: f.Condition}
	// Few samples, and terms chosen by looking at them, flatter the residuals. The
	// first pass met the newest stage with terms chosen before it was drawn.
	last := noises[len(noises)-1]
	flattery := 1 + 12/float64(m.Size())
	if noises[0] > last {
		flattery *= math.Sqrt(min(noises[0]/last, 9))
	}
	_, costNoise, _ := p.jackknife(influence)
	lost := p.roundingError(0, influence)
	e.Noise, e.ObjectiveError = flattery*last+lost, flattery*costNoise
	e.Scatter = p.scatter(influence, scatterDraws, rng)
	e.Residual, e.VarianceRatio = p.freshResidual(m.Fresh())
	if len(m.stages) > 1 {
		influence = f.Influence(1)
		lost += p.roundingError(1, influence)
		// The change is taken from the data alone, without its prior.
		floats.Scale(1/f.belief(1), influence)
		e.Change = span.Sum(d.shifts[len(m.stages)-2], -1, p.combine(influence))
		e.ChangeNoise, _, e.SlopeNoise = p.jackknife(influence)
		e.ChangeNoise += lost / f.belief(1)
	}
	return e
}
