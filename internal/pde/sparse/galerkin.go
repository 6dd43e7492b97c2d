package sparse

import (
	"math"
	"slices"
)

// mirrors returns, for each entry (i, j) of a structurally symmetric pattern, the index of (j, i).
func (g pattern) mirrors() []int32 {
	mirror, next := make([]int32, len(g.columns)), slices.Clone(g.start)
	for e, j := range g.columns {
		mirror[e] = next[j]
		next[j]++
	}
	return mirror
}

// times returns the pattern of a product that has the given number of columns.
func (g pattern) times(h pattern, columns int) pattern {
	product, seenIn := pattern{start: make([]int32, 1, g.size()+1)}, filled(nil, columns, int32(none))
	for i := range int32(g.size()) {
		for _, k := range g.row(i) {
			for _, j := range h.row(k) {
				if seenIn[j] != i {
					seenIn[j], product.columns = i, append(product.columns, j)
				}
			}
		}
		slices.Sort(product.columns[product.start[i]:])
		product.start = append(product.start, int32(len(product.columns)))
	}
	product.columns = slices.Clone(product.columns)
	return product
}

// setProduct sets the values of m to those of ab, row by row (Gustavson's
// method). The sums are a zero for each column, before and after.
func (m weighted) setProduct(a, b weighted, sums []float64) {
	for i := range int32(m.size()) {
		factors := a.values[a.start[i]:a.start[i+1]]
		for e, k := range a.row(i) {
			columns := b.row(k)
			factor, values := factors[e], b.values[b.start[k]:][:len(columns)]
			for f, j := range columns {
				sums[j] += factor * values[f]
			}
		}
		values := m.values[m.start[i]:m.start[i+1]]
		for e, j := range m.row(i) {
			values[e], sums[j] = sums[j], 0
		}
	}
}

// upwind sets dst to the matrix plus the least diffusion along each edge that
// outweighs the advection along it (discrete upwinding; Kuzmin and Turek,
// J. Comput. Phys. 175, 2002). Gauss-Seidel diverges where advection dominates,
// and on coarse levels it does so sooner or later.
func (g pattern) upwind(dst, values []float64, mirror []int32) {
	for i := range int32(g.size()) {
		diagonal, added := int32(0), 0.0
		for e := g.start[i]; e < g.start[i+1]; e++ {
			a, b := values[e], values[mirror[e]]
			diffusion := max(0, math.Abs(a-b)+min(0, a+b)) / 2
			dst[e], added = a-diffusion, added+diffusion
			if g.columns[e] == i {
				diagonal = e
			}
		}
		dst[diagonal] += added
	}
}
