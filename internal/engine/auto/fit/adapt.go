package fit

import (
	"cmp"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/engine/auto/ridge"
	"github.com/sglscv/sglscv/internal/engine/poly"
)

var (
	termsPerSample = 0.75
	keepScore      = 1.5
	addScore       = 1.5
	addShare       = 0.5
	patience       = 10.0
	candShare      = 2.0
)

const maxDegree = 60

// adapt learns from a pass the noise of each stage and the size of each
// coefficient, drops the terms lost in noise, and adds promising ones.
func (m *Memory) adapt(p *pass) {
	level := m.learnNoise(p)
	m.prune(p, level)
	m.grow(p)
}

// learnNoise updates the stages' variances, and returns for each age the factor
// by which the pass misjudged the noise in the rows that see it.
func (m *Memory) learnNoise(p *pass) []float64 {
	signal := 0.0
	for i := len(p.draws) - m.Fresh(); i < len(p.draws); i++ {
		signal += p.energy(p.table, i) / float64(m.Fresh())
	}
	floor := math.Max(1e-31*signal, 1e-280)
	level := make([]float64, len(m.stages))
	first := 0
	var total, information float64
	for j := range m.stages {
		s, age := &m.stages[j], len(m.stages)-1-j
		sum := 0.0
		for i := first; i < p.seen[age]; i++ {
			sum += p.energy(p.residuals, i) * p.inflation(i)
		}
		first = p.seen[age]
		total, information = total+sum/s.Variance, information+float64(len(s.Draws))/s.Variance
		level[age] = total / information
		s.Variance = math.Max(s.Variance*sum/float64(len(s.Draws)), floor)
	}
	// An older stage is never cleaner than a newer one: where it seems so, pool them.
	for j := len(m.stages) - 2; j >= 0; j-- {
		m.stages[j].Variance = math.Max(m.stages[j].Variance, m.stages[j+1].Variance)
	}
	return level
}

// prune sets each prior variance to the value that makes the data most likely.
func (m *Memory) prune(p *pass, level []float64) {
	kept := m.terms[:1]
	for k := 1; k < len(m.terms); k++ {
		t, belief := m.terms[k], p.belief(k)
		size := p.energy(p.coefficients, k) / square(belief)
		noise := level[t.Age] * p.Variance[k] / belief
		switch {
		case len(t.Index) == 0:
			t.Variance = math.Max(t.Variance, size-noise)
		case size > keepScore*noise && size > 1e-280:
			t.Variance = size - noise
		case t.Variance > patience*noise && t.Variance > 1e-280:
			t.Variance /= patience
		default:
			continue
		}
		kept = append(kept, t)
	}
	m.terms = kept
}

// grow adds the candidates that explain most of the residual.
func (m *Memory) grow(p *pass) {
	room := min(int(termsPerSample*float64(len(p.draws))), m.maxTerms) - len(m.terms)
	room = min(room, 4+int(addShare*float64(len(m.terms))))
	if room <= 0 {
		return
	}
	candidates, rows := m.candidates(), m.rows(nil)
	residuals := slices.Clone(p.residuals)
	freedom := 0.0
	for i, scale := range rows.scales {
		freedom += (1 - p.Leverage[i]) / float64(len(rows.scales))
		for k := range p.width {
			residuals[i*p.width+k] *= scale / p.scales[i]
		}
	}
	products, squares := ridge.Correlate(rows.design(candidates), residuals, p.width)
	type scored struct {
		term
		score float64
	}
	var best []scored
	for k, t := range candidates {
		// The terms already there take up part of a candidate's column.
		precision := squares[k] * freedom
		if score := p.energy(products, k) / precision; score > addScore {
			t.Variance = (score - 1) / precision
			best = append(best, scored{t, score})
		}
	}
	slices.SortStableFunc(best, func(a, b scored) int { return cmp.Compare(b.score, a.score) })
	for _, s := range best[:min(room, len(best))] {
		m.terms = append(m.terms, s.term)
	}
}

// candidates are the likeliest neighbours of the terms of each age.
func (m *Memory) candidates() []term {
	var all []term
	for age := range m.stages {
		var family []term
		for _, t := range m.terms {
			if t.Age == age {
				family = append(family, t)
			}
		}
		all = append(all, m.neighbours(family)...)
	}
	return all
}

// neighbours returns candidates beside a family of one age, whose constant
// comes first. A neighbour is likely if it has many large parents and raises an
// important parameter. Every parameter is also tried alone, two degrees ahead,
// so that a symmetry which cancels one degree hides nothing.
func (m *Memory) neighbours(family []term) []term {
	age := family[0].Age
	position := make(map[string]int)
	importance, highest, total := make([]float64, len(m.laws)), make([]int, len(m.laws)), 0.0
	var found []term
	for _, t := range family {
		position[t.Index.Key()] = -1
		if len(t.Index) > 0 {
			total += t.Variance
		}
		for _, f := range t.Index {
			importance[f.Parameter] += t.Variance
			if len(t.Index) == 1 {
				highest[f.Parameter] = max(highest[f.Parameter], f.Degree)
			}
		}
	}
	offer := func(index poly.Index, promise float64) {
		key := index.Key()
		k, known := position[key]
		if !known {
			k, position[key] = len(found), len(found)
			found = append(found, term{Index: index, Age: age})
		}
		if k >= 0 {
			found[k].Variance += promise
		}
	}
	for j := range m.laws {
		for degree := 1; degree <= min(highest[j]+2, maxDegree); degree++ {
			if age == 0 || degree <= highest[j]+1 {
				offer(poly.Index{}.With(j, degree), math.Inf(1))
			}
		}
	}
	alone := len(found)
	for _, t := range family[1:] {
		for j := range m.laws {
			if t.Index.Degree(j) < maxDegree {
				offer(t.Index.Raised(j), math.Sqrt(t.Variance*(importance[j]/total+1e-4)))
			}
		}
		for _, parent := range t.Index.Parents() {
			offer(parent, math.Inf(1))
		}
	}
	slices.SortStableFunc(found, func(a, b term) int { return cmp.Compare(b.Variance, a.Variance) })
	return found[:min(len(found), alone+int(candShare*float64(len(family))))]
}
