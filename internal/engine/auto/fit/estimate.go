package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/engine/auto/span"
	"github.com/sglscv/sglscv/internal/engine/auto/tuning"
)

// Value is a cost with its gradient. Its fields are a stored format.
type Value struct {
	Cost     float64
	Gradient []float64
}

// Inputs are what a fit needs beside the memory.
type Inputs struct {
	// Hessian applies the model of the mean Hessian.
	Hessian func(x []float64) []float64
	// Sketch turns errors of the gradient into errors of the control, which are
	// those that the fit makes small.
	Sketch span.Sketch
	// Rank bounds the number of coordinates of a gradient.
	Rank int
	// Mean is the best guess so far at the newest control.
	Mean Value
	// Spread bounds how far the Hessian at one y is from the mean one, relative to that.
	Spread float64
	// CostShare is the say that the cost has in choosing terms.
	CostShare float64
	// Last is what Fit last returned. Unless it is nil, a large fit may lag: most
	// stages then correct only its mean.
	Last *Surrogate
}

// Quality is what a fit says of itself, from the samples that it was made on.
// It steers the method, and no verdict rests on it unless it is the worse news.
// Errors of the gradient are changes of control. Its fields are a stored format.
type Quality struct {
	// Noise is the standard error of the mean gradient.
	Noise float64
	// HeldOut is the variance of one weighted residual, by cross-validation.
	HeldOut Variances
	// Worst are the points with the largest such residuals, and WorstShare the part
	// of the newest stage's variance that the first stands for.
	Worst      [][]float64
	WorstShare float64
	// VarianceRatio is the variance of the gradient over that of the residual.
	VarianceRatio, Condition float64
}

// Fit adapts the terms to the memory, and returns the fit at the newest control.
func (m *Memory) Fit(in Inputs) (*Surrogate, Quality) {
	m.restless, m.disturbed = m.disturbed, false
	if in.Last != nil && m.newest().Lag.Unseen > 0 && m.lags(0) {
		if s, q := m.follow(in); s != nil {
			return s, q
		}
	}
	return m.refit(in)
}

func (m *Memory) refit(in Inputs) (*Surrogate, Quality) {
	d, f := m.carry(in), m.prepared
	m.prepared = nil
	if f == nil || len(f.draws) != m.Size() {
		f = m.factorize(nil)
	}
	var p *pass
	var noises []float64
	for {
		p = d.solve(f, in.CostShare)
		noises = append(noises, p.noise())
		n := len(noises)
		// The last pass gives the surrogate, so new tilts need another.
		if n > 1 || !m.retilt(p) {
			m.adapt(p)
			dear := len(f.terms) > max(tuning.CheapTerms, min(m.Size()/6, m.maxTerms*3/4))
			if dear || n == tuning.MaxPasses || n > 1 && !(noises[n-1] < tuning.PassGain*noises[n-2]) {
				break
			}
		}
		f = m.factorize(nil)
	}
	q := m.quality(p)
	q.Noise = noises[len(noises)-1]
	m.newest().Lag = lag{Quality: q, Fitted: m.Size()}
	return m.surrogate(p, in.Mean.Cost), q
}

// worstPoints are enough for some to lie on each side of a jump.
const worstPoints = 5

func (m *Memory) quality(p *pass) Quality {
	newest := len(m.stages) - 1
	q := Quality{HeldOut: m.heldOutMean(p, newest).Max(m.outlying(p)), Condition: p.Condition, VarianceRatio: 1}
	var excesses []float64
	for j, s := range m.stages {
		for range s.Draws {
			excesses = append(excesses, p.heldOut(len(excesses)).Gradient-p.allowed[j].Gradient*float64(len(s.Draws)))
		}
	}
	worst, spread := slices.Max(excesses), 0.0
	for len(q.Worst) < worstPoints {
		row := floats.MaxIdx(excesses)
		if !(excesses[row] > 0) {
			break
		}
		q.Worst, excesses[row] = append(q.Worst, p.draws[row].Point), 0
	}
	for k, t := range p.terms[1:] {
		if t.Age == 0 {
			spread += p.energy(p.coefficients, k+1)
		}
	}
	if q.HeldOut.Gradient > 0 {
		q.VarianceRatio += spread / q.HeldOut.Gradient
		q.WorstShare = math.Min(worst/(q.HeldOut.Gradient*float64(len(m.newest().Draws))), 1)
	}
	return q
}

// surrogate solves for the whole gradients, and keeps the terms of the newest control.
func (m *Memory) surrogate(p *pass, offset float64) *Surrogate {
	coefficients := p.Coefficients(scaleRows(p.whole, p.scales), p.rank+1, p.closeness)
	s := &Surrogate{domain: m.domain}
	for k, t := range p.terms {
		if row := coefficients[k*(p.rank+1):][:p.rank+1]; t.Age == 0 {
			s.indices, s.costs = append(s.indices, t.Index), append(s.costs, row[p.rank])
			s.gradients = append(s.gradients, row[:p.rank:p.rank])
		}
	}
	s.costs[0] += offset
	return s
}
