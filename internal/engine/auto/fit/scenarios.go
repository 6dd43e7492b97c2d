package fit

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/numeric/poly"
)

// Rows is the number of values that y can take if there are finitely many, or else 0.
func (d *Domain) Rows() int {
	switch s := d.joint.Scenarios(); {
	case d.Len() == 0:
		return 1
	case s != nil && len(s.Coordinates) == d.Len():
		return len(s.Rows)
	}
	return 0
}

// Census returns every value of y once, weighted so that the plain mean of
// weight × f is the exact mean of f. Rows is positive.
func (d *Domain) Census() []Draw {
	if d.Len() == 0 {
		return []Draw{{Weight: 1}}
	}
	draws := d.rowDraws()
	for i := range draws {
		draws[i].Weight *= float64(len(draws))
	}
	return draws
}

// rowDraws returns the scenarios with their probabilities, and 0 for other coordinates.
func (d *Domain) rowDraws() []Draw {
	s := d.joint.Scenarios()
	draws := make([]Draw, len(s.Rows))
	for i, point := range slices.Collect(slices.Chunk(make([]float64, len(draws)*d.Len()), d.Len())) {
		s.Set(point, i)
		draws[i] = Draw{Point: point, Weight: s.Weights[i]}
	}
	return draws
}

// rowLimit returns a test that admits new terms one by one. No more functions of
// the measured coordinates are independent than there are scenarios, so it refuses
// a term whose measured factors would be one too many.
func (d *Domain) rowLimit(terms []term) (admits func(poly.Index) bool) {
	s := d.joint.Scenarios()
	if s == nil {
		return func(poly.Index) bool { return true }
	}
	measuredPart := func(index poly.Index) string {
		return slices.DeleteFunc(slices.Clone(index), func(f poly.Factor) bool { return !d.measured[f.Parameter] }).Key()
	}
	parts := make(map[string]bool)
	for _, t := range terms {
		parts[measuredPart(t.Index)] = true
	}
	return func(index poly.Index) bool {
		part := measuredPart(index)
		if len(parts) < len(s.Rows) {
			parts[part] = true
		}
		return parts[part]
	}
}

// means returns the exact mean of each product but the constant. It is zero if
// any factor is that of an independent coordinate.
func (d *Domain) means(indices []poly.Index) []float64 {
	independent := func(f poly.Factor) bool { return !d.measured[f.Parameter] }
	var missing []poly.Index
	for _, index := range indices {
		if _, known := d.rowMeans[index.Key()]; !known && len(index) > 0 && !slices.ContainsFunc(index, independent) {
			d.rowMeans[index.Key()] = 0
			missing = append(missing, index)
		}
	}
	if len(missing) > 0 {
		sums, weights := make([]float64, len(missing)), d.joint.Scenarios().Weights
		d.products(missing).sweep(d.rowDraws(), func(panel []float64, first, count int) {
			for k := range sums {
				sums[k] += kernel.Dot(panel[k*count:][:count], weights[first:][:count])
			}
		})
		for k, index := range missing {
			d.rowMeans[index.Key()] = sums[k]
		}
	}
	means := make([]float64, len(indices))
	for k, index := range indices {
		means[k] = d.rowMeans[index.Key()]
	}
	return means
}

// rowMeasure returns, for each scenario, the probability with which to draw it. It mixes the
// scenario's own with the Christoffel function of each column alone, which favours the outlying
// rows as the optimal measure would, and with the focus. A rare row is drawn about as often
// as if all were equally likely: its weight is known, and need not be found by chance.
func (d *Domain) rowMeasure(m Measure) []float64 {
	s, rows := d.joint.Scenarios(), d.rowDraws()
	if m.Prior == 1 {
		return s.Weights
	}
	alone := slices.DeleteFunc(slices.Clone(m.Functions), func(x poly.Index) bool { return len(x) != 1 || !d.measured[x[0].Parameter] })
	alone = append(alone, poly.Index{})
	squares, near := make([]float64, len(rows)), slices.Repeat([]float64{1}, len(rows))
	d.products(alone).sweep(rows, func(panel []float64, first, count int) {
		for k := range alone {
			kernel.AddProducts(squares[first:][:count], panel[k*count:][:count], panel[k*count:][:count])
		}
	})
	share := m.Focus.Share
	if share > 0 {
		focus := m.Focus.kernels(d, true)
		for i, row := range rows {
			near[i] = focus.ratio(d.scores(row.Point))
		}
	}
	optimal, focused := (1-share)/kernel.Dot(squares, s.Weights), share/kernel.Dot(near, s.Weights)
	for i, weight := range s.Weights {
		if squares[i] = weight * (m.Prior + (1-m.Prior)*(optimal*squares[i]+focused*near[i])); weight > 0 {
			squares[i] = max(squares[i], m.Prior/float64(len(rows)))
		}
	}
	floats.Scale(1/floats.Sum(squares), squares)
	return squares
}
