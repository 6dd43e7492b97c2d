package fit

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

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
		move := m.moveSince(j)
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
	// costWeight is what a squared cost counts for beside a squared gradient.
	costWeight float64
}

func (d *data) solve(f *factored) *pass {
	scaled := slices.Clone(d.table)
	for i, scale := range f.scales {
		floats.Scale(scale, scaled[i*d.width:][:d.width])
	}
	p := &pass{factored: f, data: d}
	p.coefficients, p.residuals = f.Solve(scaled, d.width)
	var gradient, cost float64
	for i := range f.scales {
		gradient, cost = gradient+d.energy(p.residuals, i), cost+square(p.residuals[i*d.width+d.sketch])
	}
	if weight := costShare * gradient / cost; weight < math.Inf(1) {
		p.costWeight = weight
	}
	return p
}

// merit is the size of a row of coefficients. The cost has a small say in it,
// so that parameters which move only the cost do not blur the objective.
func (p *pass) merit(table []float64, row int) float64 {
	return (p.energy(table, row) + p.costWeight*square(table[row*p.width+p.sketch])) / (1 + costShare)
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

// roundingError compares a coefficient with what its influence makes of the
// data. The two differ only if the design is too ill-conditioned to solve.
func (p *pass) roundingError(k int, influence []float64) float64 {
	difference := slices.Clone(p.coefficients[k*p.width:][:p.sketch])
	for i, weight := range influence {
		kernel.Axpy(-weight*p.scales[i], p.table[i*p.width:][:p.sketch], difference)
	}
	return span.Norm(difference)
}
