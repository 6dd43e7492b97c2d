package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/numeric/ridge"
)

// data are the memory's evaluations, carried to the newest control.
type data struct {
	// whole has a row for each draw: rank coordinates of the gradient, then the cost.
	whole []float64
	rank  int
	// table is the same with the gradient replaced by its sketch, on which terms are chosen.
	table         []float64
	sketch, width int
	// allowed bounds, for each stage, the mean squared residuals that its distance
	// from the newest control can explain.
	allowed []Variances
}

// carry moves each gradient by B d and each cost by ∇g·d + d·B d/2, for the move
// d since its stage. A draw that failed gets the mean, which makes the mean of
// the fit that of the law given success.
func (m *Memory) carry(in Inputs) *data {
	d := &data{rank: in.Rank, sketch: len(in.Sketch), width: len(in.Sketch) + 1}
	d.whole, d.table = resize(&m.whole, m.Size()*(d.rank+1)), make([]float64, m.Size()*d.width)
	clear(d.whole)
	next := 0
	for j, s := range m.stages {
		move := m.moveSince(j)
		shift := in.Hessian(move)
		rise := span.Dot(move, shift) / 2
		d.allowed = append(d.allowed, Variances{square(in.Spread * span.Norm(move)), square(in.Spread * rise)})
		for i, gradient := range s.gradients {
			row := d.whole[next*(d.rank+1):][:d.rank+1]
			if s.Draws[i].Failed {
				copy(row, in.Mean.Gradient)
				row[d.rank] = in.Mean.Cost
			} else {
				copy(row, gradient)
				kernel.Axpy(1, shift, row[:len(shift)])
				row[d.rank] = s.Values[i] + span.Dot(move, gradient) + rise
			}
			// Leaving out the mean keeps a large constant from costing digits.
			row[d.rank] -= in.Mean.Cost
			d.table[next*d.width+d.sketch] = row[d.rank]
			next++
		}
	}
	functionals := make([]float64, d.sketch*d.rank)
	for k, functional := range in.Sketch {
		copy(functionals[k*d.rank:][:d.rank], functional)
	}
	kernel.Gemm(false, true, next, d.sketch, d.rank, 1, d.whole, d.rank+1, functionals, d.rank, 0, d.table, d.width)
	return d
}

// pass is one least-squares solution.
type pass struct {
	*factored
	*data
	coefficients, residuals []float64
	// costWeight is what a squared cost counts for beside a squared gradient.
	costWeight, costShare float64
	closeness             float64
}

func scaleRows(table []float64, scales []float64) []float64 {
	width := len(table) / len(scales)
	for i, scale := range scales {
		floats.Scale(scale, table[i*width:][:width])
	}
	return table
}

func (d *data) solve(f *factored, costShare float64) *pass {
	p := &pass{factored: f, data: d, costShare: costShare}
	table := scaleRows(slices.Clone(d.table), f.scales)
	p.coefficients, p.residuals = f.Solve(table, d.width)
	p.closeness = ridge.Closeness(table, p.residuals, d.width)
	var gradient, cost float64
	for i := range f.scales {
		gradient, cost = gradient+d.energy(p.residuals, i), cost+square(p.residuals[i*d.width+d.sketch])
	}
	if weight := costShare * gradient / cost; weight < math.Inf(1) {
		p.costWeight = weight
	}
	return p
}

// merit is the size of a row of coefficients. The cost has a say in it, so that
// parameters which move only the cost do not blur the objective.
func (p *pass) merit(table []float64, row int) float64 {
	return (p.energy(table, row) + p.costWeight*square(table[row*p.width+p.sketch])) / (1 + p.costShare)
}

// energy is the squared length of the gradient in one row of a table.
func (d *data) energy(table []float64, row int) float64 {
	v := table[row*d.width:][:d.sketch]
	return kernel.Dot(v, v)
}

// noise is the error of the mean gradient: the jackknife's, and that of trusting
// the Hessian model to carry old stages along.
func (p *pass) noise() float64 {
	influence, variance := p.Influence(0), 0.0
	for i, weight := range influence {
		variance += square(weight*p.inflation(i)) * p.energy(p.residuals, i)
	}
	for age := 1; age < len(p.seen); age++ {
		variance += p.terms[age].Variance * square(kernel.Dot(influence[:p.seen[age]], p.scales))
	}
	return math.Sqrt(variance)
}

// Variances has one figure for the gradient, as a change of control, and one for
// the cost. Its fields are a stored format.
type Variances struct{ Gradient, Cost float64 }

// Max is the larger of each figure.
func (v Variances) Max(w Variances) Variances {
	return Variances{max(v.Gradient, w.Gradient), max(v.Cost, w.Cost)}
}

// Times scales both figures.
func (v Variances) Times(factor float64) Variances {
	return Variances{factor * v.Gradient, factor * v.Cost}
}

// heldOut is w²|r|² for the residual r of a fit made without the row: what the
// draw adds to the variance of the control-variate estimator.
func (p *pass) heldOut(row int) Variances {
	if p.scales[row] == 0 {
		return Variances{}
	}
	factor := square(p.draws[row].Weight * p.inflation(row) / p.scales[row])
	return Variances{factor * p.energy(p.residuals, row), factor * square(p.residuals[row*p.width+p.sketch])}
}

// heldOutMean is the mean of heldOut over a stage.
func (m *Memory) heldOutMean(p *pass, stage int) (v Variances) {
	count, end := len(m.stages[stage].Draws), p.seen[len(m.stages)-1-stage]
	for i := end - count; i < end; i++ {
		own := p.heldOut(i)
		v.Gradient, v.Cost = v.Gradient+own.Gradient/float64(count), v.Cost+own.Cost/float64(count)
	}
	return v
}

// outlying is the variance that the older stages show beyond what their distance
// explains. It is how a rare draw is remembered after the control has moved on.
func (m *Memory) outlying(p *pass) (v Variances) {
	for j, s := range m.stages[:len(m.stages)-1] {
		own, share := m.heldOutMean(p, j), float64(len(s.Draws))/float64(len(p.draws))
		v.Gradient += share * max(own.Gradient-p.allowed[j].Gradient, 0)
		v.Cost += share * max(own.Cost-p.allowed[j].Cost, 0)
	}
	return v
}
