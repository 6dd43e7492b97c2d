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
	slices  []span
	// forward and backward are the sweeps of a square matrix.
	forward, backward []batch
}

// span is the start of a slice's entries and their number, in steps of SliceHeight.
type span struct{ first, count, slice int32 }

// lookahead is how many spans ahead the assembly fetches, to cover the latency
// of main memory. Every list of spans has room for as many after its end.
const lookahead = 8

// batch is a part of a sweep, and the slices whose columns are all swept once
// it is. Most of those are then still in the cache, so a sweep and the product
// after it read the matrix from memory once.
type batch struct{ swept, settled []span }

// batchSize is in slices, of which so many fit in any second-level cache.
const batchSize = 128

// Slice lays out the rows of g in the given order, whose length is a multiple
// of SliceHeight and in which -1 is an empty row. Column j becomes column
// place[j], below width. The sources are the entry of g at each place among the
// new values, or -1 for a zero.
func (s Set) Slice(g Rows, order, place []int32, width int) (m *Sliced, sources []int32) {
	m = &Sliced{set: s, width: width, slices: make([]span, 0, len(order)/SliceHeight+lookahead)}
	steps := int32(0)
	for rows := range slices.Chunk(order, SliceHeight) {
		longest := int32(0)
		for _, i := range (*[SliceHeight]int32)(rows) {
			if i >= 0 {
				longest = max(longest, g.Start[i+1]-g.Start[i])
			}
		}
		m.slices = append(m.slices, span{steps, longest, int32(len(m.slices))})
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
		own, column := m.slices[row/SliceHeight], int32(min(row, width-1))
		for k := range int(own.count) {
			at := (int(own.first)+k)*SliceHeight + row%SliceHeight
			if k < len(entries) {
				column, sources[at] = int32(entries[k]>>32), int32(uint32(entries[k]))
			}
			if column < 0 || int(column) >= width {
				panic("kernel: a column is out of range") // The assembly takes them on trust.
			}
			m.columns[at] = column // A zero repeats the last column, which is in the cache.
		}
	}
	if width == len(order) {
		m.planSweeps()
	}
	return m, sources
}

func (m *Sliced) planSweeps() {
	count := (len(m.slices) + batchSize - 1) / batchSize
	m.forward, m.backward = make([]batch, count), make([]batch, count)
	for i, s := range m.slices {
		// A sweep from zero needs only as much of a slice as lies left of the diagonal.
		lower, least, most := span{s.first, 0, s.slice}, i, i
		for k, column := range m.columns[int(s.first)*SliceHeight : int(s.first+s.count)*SliceHeight] {
			other := int(column) / SliceHeight
			least, most = min(least, other), max(most, other)
			if other < i {
				lower.count = int32(k/SliceHeight + 1)
			}
		}
		add := func(list *[]span, s span) { *list = append(*list, s) }
		add(&m.forward[i/batchSize].swept, lower)
		add(&m.forward[most/batchSize].settled, s)
		add(&m.backward[i/batchSize].swept, s)
		add(&m.backward[least/batchSize].settled, s)
	}
	slices.Reverse(m.backward)
	for _, b := range m.backward {
		slices.Reverse(b.swept)
	}
	gather(m.forward, len(m.slices))
	gather(m.backward, len(m.slices))
}

// gather puts the spans in the order of their use, so that looking ahead leads from each list into the next.
func gather(sweep []batch, count int) {
	all := make([]span, 0, 2*count+lookahead)
	for i := range sweep {
		for _, list := range []*[]span{&sweep[i].swept, &sweep[i].settled} {
			all = append(all, *list...)
			*list = all[len(all)-len(*list):]
		}
	}
}

// Len is the number of values, zeros included.
func (m *Sliced) Len() int { return len(m.columns) }

// Multiply sets dst to Ax, for the matrix with the values a.
func (m *Sliced) Multiply(dst, a, x []float64) { m.run(dst, nil, nil, a, x, m.slices) }

// Residual sets dst, which may be b, to b - Ax.
func (m *Sliced) Residual(dst, b, a, x []float64) { m.run(dst, b, nil, a, x, m.slices) }

// SweepForward sets x to a Gauss-Seidel sweep from zero, and then r to b - Ax.
// The scale is the inverse of the diagonal, and the rows of a slice are not coupled.
func (m *Sliced) SweepForward(x, r, b, scale, a []float64) {
	clear(x)
	for _, part := range m.forward {
		m.run(x, b, scale, a, x, part.swept)
		m.run(r, b, nil, a, x, part.settled)
	}
}

// SweepBackward improves x by a sweep in the other direction, and then sets
// product, unless it is nil, to Ax.
func (m *Sliced) SweepBackward(x, product, b, scale, a []float64) {
	for _, part := range m.backward {
		m.run(x, b, scale, a, x, part.swept)
		if product != nil {
			m.run(product, nil, nil, a, x, part.settled)
		}
	}
}

// run sets the rows of dst in the spans to Ax if b is nil, to b - Ax if the
// scale is nil, and otherwise adds scale × (b - Ax).
func (m *Sliced) run(dst, b, scale, a, x []float64, spans []span) {
	if !m.set.native || len(m.columns) == 0 || len(spans) == 0 {
		for _, s := range spans {
			m.runSlice(dst, b, scale, a, x, s)
		}
		return
	}
	_ = spans[:len(spans)+lookahead]
	rows, routine := len(m.slices)*SliceHeight, slicesAVX2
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
		&m.columns[0], &spans[0].first, len(spans))
}

func (m *Sliced) runSlice(dst, b, scale, a, x []float64, s span) {
	var s0, s1, s2, s3, s4, s5, s6, s7 float64
	for at := int(s.first) * SliceHeight; at < int(s.first+s.count)*SliceHeight; at += SliceHeight {
		v, j := (*[SliceHeight]float64)(a[at:]), (*[SliceHeight]int32)(m.columns[at:])
		s0, s1, s2, s3 = s0+v[0]*x[j[0]], s1+v[1]*x[j[1]], s2+v[2]*x[j[2]], s3+v[3]*x[j[3]]
		s4, s5, s6, s7 = s4+v[4]*x[j[4]], s5+v[5]*x[j[5]], s6+v[6]*x[j[6]], s7+v[7]*x[j[7]]
	}
	for k, sum := range [SliceHeight]float64{s0, s1, s2, s3, s4, s5, s6, s7} {
		switch i := int(s.slice)*SliceHeight + k; {
		case b == nil:
			dst[i] = sum
		case scale == nil:
			dst[i] = b[i] - sum
		default:
			dst[i] += scale[i] * (b[i] - sum)
		}
	}
}
