package fit

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/numeric/poly"
	"github.com/sglscv/sglscv/internal/numeric/ridge"
)

// rows are the memory's draws in one list, oldest first.
type rows struct {
	laws  []*poly.Law
	draws []Draw
	// scales give each row's noise the variance 1.
	scales []float64
	// seen[age] is the number of rows that see a term of that age.
	seen []int
}

// rows counts extra draws into the newest stage.
func (m *Memory) rows(extra []Draw) *rows {
	r := &rows{laws: m.laws}
	for i, s := range m.stages {
		r.draws = append(r.draws, s.Draws...)
		if i == len(m.stages)-1 {
			r.draws = append(r.draws, extra...)
		}
		for _, d := range r.draws[len(r.scales):] {
			r.scales = append(r.scales, math.Sqrt(d.Weight/s.Variance))
		}
		r.seen = append(r.seen, len(r.draws))
	}
	slices.Reverse(r.seen)
	return r
}

// design is the weighted matrix of some terms on the rows.
type design struct {
	*rows
	terms []term
	// offsets[j] is where parameter j starts in a list of all univariate polynomials.
	offsets []int
	table   []float64
}

func (r *rows) design(terms []term) *design {
	d := &design{rows: r, terms: terms, offsets: make([]int, len(r.laws)+1)}
	for _, t := range terms {
		for _, f := range t.Index {
			d.offsets[f.Parameter+1] = max(d.offsets[f.Parameter+1], f.Degree+1)
		}
	}
	for j := range r.laws {
		d.offsets[j+1] += d.offsets[j]
	}
	return d
}

func (d *design) Dims() (int, int) { return len(d.draws), len(d.terms) }

func (d *design) Fill(dst []float64, first, count int) {
	values := make([]float64, d.offsets[len(d.laws)])
	d.table = slices.Grow(d.table[:0], len(values)*count)[:len(values)*count]
	for i, draw := range d.draws[first : first+count] {
		for j, law := range d.laws {
			if d.offsets[j] < d.offsets[j+1] {
				law.Values(values[d.offsets[j]:d.offsets[j+1]], draw.Point[j])
			}
		}
		for k, value := range values {
			d.table[k*count+i] = value
		}
	}
	for k, t := range d.terms {
		column := dst[k*count:][:count]
		visible := min(max(d.seen[t.Age]-first, 0), count)
		clear(column[visible:])
		product := d.scales[first:][:visible]
		if len(t.Index) == 0 {
			copy(column, product)
		}
		for _, f := range t.Index {
			kernel.Multiply(column, product, d.table[(d.offsets[f.Parameter]+f.Degree)*count:])
			product = column[:visible]
		}
	}
}

// factored is a design with its factor. It needs the draws but no gradient.
type factored struct {
	*design
	*ridge.Factor
	penalty []float64
}

func (m *Memory) factorize(extra []Draw) *factored {
	m.prepared = nil
	f := &factored{design: m.rows(extra).design(slices.Clone(m.terms)), penalty: make([]float64, len(m.terms))}
	for k, t := range m.terms {
		if t.Variance > 0 {
			f.penalty[k] = 1 / t.Variance
		}
	}
	f.Factor = m.workspace.Factorize(f.design, f.penalty)
	return f
}

// Prepare does ahead of time the part of the next Estimate that needs no
// gradient, given the draws that will be appended before it.
func (m *Memory) Prepare(coming []Draw) { m.prepared = m.factorize(coming) }

// belief is the share of a term's coefficient that comes from the data rather
// than from its prior.
func (f *factored) belief(k int) float64 { return math.Max(1-f.penalty[k]*f.Variance[k], 1e-6) }

// inflation turns a row's residual into that of a fit made without the row.
func (f *factored) inflation(row int) float64 { return 1 / math.Max(1-f.Leverage[row], 1e-4) }
