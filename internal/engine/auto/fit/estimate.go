package fit

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/kernel"
)

// sketchWidth is the number of random projections that stand in for a gradient
// wherever only lengths matter.
var sketchWidth = 16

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

// data are the memory's gradients, carried to the newest control and reduced to
// a few columns: the sketch, then the cost, then the slope along the last step.
type data struct {
	sketch, width int
	table         []float64
	gradients     [][]float64
	// shifts carry each stage's gradients to the newest control.
	shifts [][]float64
}

func (m *Memory) carry(h Hessian, rank int, rng *rand.Rand) *data {
	d := &data{sketch: min(rank, sketchWidth), shifts: make([][]float64, len(m.stages))}
	d.width = d.sketch + 2
	functionals := make([][]float64, d.width)
	for k := range d.sketch {
		signs := make([]float64, rank)
		signs[k] = 1
		for i := range signs {
			if rank > sketchWidth {
				signs[i] = float64(1-2*rng.IntN(2)) / math.Sqrt(float64(sketchWidth))
			}
		}
		functionals[k] = h.SolveFlattest(signs)
	}
	functionals[d.sketch+1] = m.newest().Step
	for j, s := range m.stages {
		var move []float64
		for _, later := range m.stages[j+1:] {
			move = span.AddTo(move, 1, later.Step)
		}
		d.shifts[j], functionals[d.sketch] = h.Apply(move), move
		offsets := make([]float64, d.width)
		for k, functional := range functionals {
			offsets[k] = span.Dot(functional, d.shifts[j])
		}
		offsets[d.sketch] /= 2
		for i, gradient := range s.gradients {
			for k, functional := range functionals {
				d.table = append(d.table, offsets[k]+span.Dot(functional, gradient))
			}
			d.table[len(d.table)-2] += s.Values[i]
		}
		d.gradients = append(d.gradients, s.gradients...)
	}
	return d
}

// pass is one least-squares solution.
type pass struct {
	*factored
	*data
	coefficients, residuals []float64
}

func (d *data) solve(f *factored) *pass {
	scaled := slices.Clone(d.table)
	for i, scale := range f.scales {
		floats.Scale(scale, scaled[i*d.width:][:d.width])
	}
	p := &pass{factored: f, data: d}
	p.coefficients, p.residuals = f.Solve(scaled, d.width)
	return p
}

// energy is the squared length of the gradient in one row of a table.
func (d *data) energy(table []float64, row int) float64 {
	v := table[row*d.width:][:d.sketch]
	return kernel.Dot(v, v)
}

// jackknife returns the standard errors of the coefficient with the given
// influence: for the gradient, the cost and the slope.
func (p *pass) jackknife(influence []float64) (gradient, cost, slope float64) {
	for i, weight := range influence {
		factor := square(weight * p.inflation(i))
		gradient += factor * p.energy(p.residuals, i)
		cost += factor * square(p.residuals[i*p.width+p.sketch])
		slope += factor * square(p.residuals[i*p.width+p.sketch+1])
	}
	return math.Sqrt(gradient), math.Sqrt(cost), math.Sqrt(slope)
}

// noise is the error of the mean gradient: the jackknife's, and that of trusting
// the Hessian model to carry old stages along.
func (p *pass) noise(influence []float64) float64 {
	gradient, _, _ := p.jackknife(influence)
	variance := square(gradient)
	for age := 1; age < len(p.seen); age++ {
		variance += p.terms[age].Variance * square(kernel.Dot(influence[:p.seen[age]], p.scales))
	}
	return math.Sqrt(variance)
}

// combine applies weights for the scaled rows to the whole gradients.
func (p *pass) combine(weights []float64) []float64 {
	weights = floats.MulTo(make([]float64, len(weights)), weights, p.scales)
	sum, first := span.Combination(weights, p.gradients), 0
	for j, shift := range p.shifts {
		end := p.seen[len(p.seen)-1-j]
		sum, first = span.AddTo(sum, floats.Sum(weights[first:end]), shift), end
	}
	return sum
}

// scatter draws errors of the mean gradient by the wild bootstrap.
func (p *pass) scatter(influence []float64, count int, rng *rand.Rand) [][]float64 {
	signed := make([]float64, len(influence)*count)
	for k := range signed {
		signed[k] = influence[k/count] * p.inflation(k/count) * float64(1-2*rng.IntN(2))
	}
	// The map from data to residuals is symmetric, so it can act on the weights.
	_, weights := p.Solve(signed, count)
	draws, column := make([][]float64, count), make([]float64, len(influence))
	for k := range draws {
		for i := range column {
			column[i] = weights[i*count+k]
		}
		draws[k] = p.combine(column)
	}
	return draws
}

var maxPasses = 6
var passGain = 0.7
var onePass = 200
var honest = 0.5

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
		if n == maxPasses || n > 1 && !(noises[n-1] < passGain*noises[n-2]) || len(f.terms) > onePass {
			break
		}
		f = m.factorize(nil)
	}

	e := Estimate{Gradient: p.combine(influence), Objective: p.coefficients[d.sketch], Condition: f.Condition}
	// Terms chosen by looking at the data flatter the residuals. The first pass
	// met the newest stage with terms chosen before it was drawn.
	last := noises[len(noises)-1]
	e.Noise = last * math.Pow(min(max(noises[0]/last, 1), 9), honest)
	_, e.ObjectiveError, _ = p.jackknife(influence)
	e.Scatter = p.scatter(influence, 12, rng)
	e.Residual, e.VarianceRatio = p.freshResidual(m.Fresh())
	if len(m.stages) > 1 {
		influence = f.Influence(1)
		floats.Scale(1/f.belief(1), influence)
		e.Change = span.Sum(d.shifts[len(m.stages)-2], -1, p.combine(influence))
		e.ChangeNoise, _, e.SlopeNoise = p.jackknife(influence)
	}
	return e
}

// freshResidual returns the size of the leave-one-out residuals in the newest
// stage, and how many times smaller their variance is than the gradient's.
func (p *pass) freshResidual(fresh int) (size, ratio float64) {
	var weights, residual, spread float64
	for i := len(p.draws) - fresh; i < len(p.draws); i++ {
		weight := p.draws[i].Weight
		weights += weight
		residual += weight * square(p.inflation(i)/p.scales[i]) * p.energy(p.residuals, i)
		spread += weight * square(floats.Distance(p.table[i*p.width:][:p.sketch], p.coefficients[:p.sketch], 2))
	}
	if residual == 0 {
		return 0, 1
	}
	return math.Sqrt(residual / weights), spread / residual
}
