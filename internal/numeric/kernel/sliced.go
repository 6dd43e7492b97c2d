package kernel

import "slices"

// SliceHeight is the number of rows that a Sliced matrix multiplies at once.
const SliceHeight = 8

// Sliced is the pattern of a sparse matrix in the sliced ELLPACK format
// (Kreutzer et al., SIAM J. Sci. Comput. 36, 2014). A slice of rows stores the
// first entry of each row, then the second, and so on, with zeros to fill the
// shorter rows. So each lane of a vector sums one row.
type Sliced struct {
	set     Set
	width   int
	columns []int32
	// whole spans each slice, and lower enough of it to hold all that is left of the diagonal.
	whole, lower []span
}

// span counts in steps of SliceHeight entries.
type span struct{ first, count int32 }

// Slice lays out the rows of g in the given order, whose length is a multiple
// of SliceHeight and in which -1 is an empty row. Column j becomes column
// place[j], below width. The sources are the entry of g at each place among the
// new values, or -1 for a zero.
func (s Set) Slice(g Rows, order, place []int32, width int) (m *Sliced, sources []int32) {
	m = &Sliced{set: s, width: width}
	steps := int32(0)
	for rows := range slices.Chunk(order, SliceHeight) {
		longest := int32(0)
		for _, i := range (*[SliceHeight]int32)(rows) {
			if i >= 0 {
				longest = max(longest, g.Start[i+1]-g.Start[i])
			}
		}
		m.whole, m.lower = append(m.whole, span{steps, longest}), append(m.lower, span{steps, 0})
		steps += longest
	}
	m.columns, sources = make([]int32, int(steps)*SliceHeight), slices.Repeat([]int32{-1}, int(steps)*SliceHeight)
	var entries []uint64
	for row, i := range order {
		entries = entries[:0]
		for e := g.Start[max(i, 0)]; i >= 0 && e < g.Start[i+1]; e++ {
			entries = append(entries, uint64(place[g.Columns[e]])<<32|uint64(e))
		}
		slices.Sort(entries)
		lower, column := &m.lower[row/SliceHeight], int32(0)
		for k := range m.whole[row/SliceHeight].count {
			at := int(lower.first+k)*SliceHeight + row%SliceHeight
			if int(k) < len(entries) {
				column, sources[at] = int32(entries[k]>>32), int32(uint32(entries[k]))
				if int(column) < row {
					lower.count = max(lower.count, k+1)
				}
			}
			if column < 0 || int(column) >= width {
				panic("kernel: a column is out of range") // The assembly takes them on trust.
			}
			m.columns[at] = column // A zero repeats the last column, which is in the cache.
		}
	}
	return m, sources
}

// Len is the number of values, zeros included.
func (m *Sliced) Len() int { return len(m.columns) }

// Multiply sets dst to Ax, for the matrix with the values a.
func (m *Sliced) Multiply(dst, a, x []float64) { m.run(dst, nil, nil, a, x, m.whole, false) }

// Residual sets dst, which may be b, to b - Ax.
func (m *Sliced) Residual(dst, b, a, x []float64) { m.run(dst, b, nil, a, x, m.whole, false) }

// Relax adds scale × (b - Ax) to x, slice after slice, forward or backward.
// With the inverse of the diagonal as the scale, and no coupling between the
// rows of a slice, that is a Gauss-Seidel sweep.
func (m *Sliced) Relax(x, b, scale, a []float64, backward bool) {
	m.run(x, b, scale, a, x, m.whole, backward)
}

// RelaxFromZero clears x and relaxes it forward, without reading most of the upper triangle.
func (m *Sliced) RelaxFromZero(x, b, scale, a []float64) {
	clear(x)
	m.run(x, b, scale, a, x, m.lower, false)
}

func (m *Sliced) run(dst, b, scale, a, x []float64, spans []span, backward bool) {
	from, step := 0, 1
	if backward {
		from, step = len(spans)-1, -1
	}
	if !m.set.native || len(m.columns) == 0 {
		for i := range spans {
			m.runSlice(dst, b, scale, a, x, spans[from+i*step], (from+i*step)*SliceHeight)
		}
		return
	}
	rows, routine := len(spans)*SliceHeight, slicesAVX2
	if m.set.avx512() {
		routine = slicesAVX512
	}
	optional := func(v []float64) *float64 {
		if v == nil {
			return nil
		}
		return first(v, rows)
	}
	routine(first(dst, rows), optional(b), optional(scale), first(a, len(m.columns)), first(x, m.width),
		&m.columns[0], &spans[0].first, from, step, len(spans))
}

func (m *Sliced) runSlice(dst, b, scale, a, x []float64, s span, row int) {
	var s0, s1, s2, s3, s4, s5, s6, s7 float64
	for at := int(s.first) * SliceHeight; at < int(s.first+s.count)*SliceHeight; at += SliceHeight {
		v, j := (*[SliceHeight]float64)(a[at:]), (*[SliceHeight]int32)(m.columns[at:])
		s0, s1, s2, s3 = s0+v[0]*x[j[0]], s1+v[1]*x[j[1]], s2+v[2]*x[j[2]], s3+v[3]*x[j[3]]
		s4, s5, s6, s7 = s4+v[4]*x[j[4]], s5+v[5]*x[j[5]], s6+v[6]*x[j[6]], s7+v[7]*x[j[7]]
	}
	for k, sum := range [SliceHeight]float64{s0, s1, s2, s3, s4, s5, s6, s7} {
		switch i := row + k; {
		case b == nil:
			dst[i] = sum
		case scale == nil:
			dst[i] = b[i] - sum
		default:
			dst[i] += scale[i] * (b[i] - sum)
		}
	}
}
