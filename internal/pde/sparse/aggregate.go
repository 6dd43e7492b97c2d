package sparse

import (
	"cmp"
	"math"
	"slices"
)

// The interpolation of algebraic multigrid is that of smoothed aggregation
// (Vaněk, Mandel and Brezina, Computing 56, 1996): the unknowns are gathered in
// small, strongly coupled aggregates, and each aggregate's indicator function
// is smoothed by a step of damped Jacobi.
const (
	// strongShare is the share of a row's largest coupling from which another
	// counts as strong. Less saves work on each level, and more saves cycles.
	strongShare = 0.2
	// damping is 4/(3ρ), for a spectral radius ρ of about 5/3 of the Jacobi-scaled strong couplings.
	damping = 0.8
	// Relaxation alone solves for an unknown whose couplings sum to less than
	// this share of its diagonal (Notay, ETNA 37, 2010).
	dominated = 0.2
)

// weighted is a rectangular matrix in compressed rows.
type weighted struct {
	pattern
	values []float64
}

func (m weighted) transposed(columns int) weighted {
	t := weighted{pattern{make([]int32, columns+1), make([]int32, len(m.columns))}, make([]float64, len(m.values))}
	for _, j := range m.columns {
		t.start[j+1]++
	}
	for j := range columns {
		t.start[j+1] += t.start[j]
	}
	next := slices.Clone(t.start)
	for i := range int32(m.size()) {
		for e := m.start[i]; e < m.start[i+1]; e++ {
			j := m.columns[e]
			t.columns[next[j]], t.values[next[j]] = i, m.values[e]
			next[j]++
		}
	}
	return t
}

// couplings is the negated symmetric part of a matrix, off its diagonal and
// where that is positive.
type couplings struct {
	weighted
	// largest is each row's largest coupling, or 0 if its diagonal dominates.
	largest []float64
	// leak is each row's sum where that is positive: its tie to zero.
	leak []float64
}

func newCouplings(g pattern, mirror []int32, values []float64) *couplings {
	c := &couplings{weighted{g, make([]float64, len(values))}, make([]float64, g.size()), make([]float64, g.size())}
	for i := range int32(g.size()) {
		var diagonal, total, sum float64
		for e := g.start[i]; e < g.start[i+1]; e++ {
			sum += values[e]
			if g.columns[e] == i {
				diagonal = values[e]
				continue
			}
			c.values[e] = max(0, -(values[e]+values[mirror[e]])/2)
			total, c.largest[i] = total+c.values[e], max(c.largest[i], c.values[e])
		}
		c.leak[i] = max(0, sum)
		if total < dominated*diagonal {
			c.largest[i] = 0
		}
	}
	return c
}

// mutual tells whether entry e of row i is strong for both of its unknowns. One
// across a jump in the diffusion is not, so no aggregate starts across it.
func (c *couplings) mutual(i, e int32) bool {
	mean := math.Sqrt(c.largest[i]) * math.Sqrt(c.largest[c.columns[e]])
	return mean > 0 && c.values[e] >= strongShare*mean
}

// aggregate returns the aggregate of each unknown, or none.
func (c *couplings) aggregate() (owner []int32, count int) {
	owner = filled(nil, c.size(), int32(none))
	// An unknown whose strong neighbours are all free starts an aggregate with them.
	var members []int32
	for i := range int32(c.size()) {
		members = append(members[:0], i)
		for e := c.start[i]; e < c.start[i+1] && owner[i] == none; e++ {
			if c.mutual(i, e) {
				members = append(members, c.columns[e])
			}
		}
		if len(members) > 1 && !slices.ContainsFunc(members, func(j int32) bool { return owner[j] != none }) {
			for _, j := range members {
				owner[j] = int32(count)
			}
			count++
		}
	}
	// The others join the aggregate that they are most strongly coupled to.
	started := slices.Clone(owner)
	for i := range int32(c.size()) {
		if started[i] != none || c.largest[i] == 0 {
			continue
		}
		strongest := strongShare * c.largest[i]
		for e := c.start[i]; e < c.start[i+1]; e++ {
			if j := c.columns[e]; started[j] != none && c.values[e] >= strongest {
				owner[i], strongest = started[j], c.values[e]
			}
		}
		if owner[i] == none {
			owner[i] = int32(count)
			count++
		}
	}
	return owner, count
}

// interpolation returns (I - damping D⁻¹A) T, where T holds the aggregates'
// indicators, and A only the strong couplings, with the row sums of the whole matrix.
func (c *couplings) interpolation(owner []int32) weighted {
	type share struct {
		aggregate int32
		weight    float64
	}
	p := weighted{pattern: pattern{start: make([]int32, 1, c.size()+1)}}
	var row []share
	add := func(aggregate int32, weight float64) {
		if at := slices.IndexFunc(row, func(s share) bool { return s.aggregate == aggregate }); at >= 0 {
			row[at].weight += weight
		} else if aggregate != none {
			row = append(row, share{aggregate, weight})
		}
	}
	for i := range int32(c.size()) {
		row = row[:0]
		diagonal := c.leak[i]
		for e := c.start[i]; e < c.start[i+1] && owner[i] != none; e++ {
			if c.values[e] >= strongShare*c.largest[i] {
				diagonal += c.values[e]
				add(owner[c.columns[e]], damping*c.values[e])
			}
		}
		add(owner[i], (1-damping)*diagonal)
		slices.SortFunc(row, func(a, b share) int { return cmp.Compare(a.aggregate, b.aggregate) })
		for _, s := range row {
			p.columns, p.values = append(p.columns, s.aggregate), append(p.values, s.weight/diagonal)
		}
		p.start = append(p.start, int32(len(p.columns)))
	}
	return p
}

// centres returns the mean position of each aggregate.
func centres(nodes [][3]float64, owner []int32, count int) [][3]float64 {
	means, sizes := make([][3]float64, count), make([]float64, count)
	for i, aggregate := range owner {
		if aggregate == none {
			continue
		}
		sizes[aggregate]++
		for axis, x := range nodes[i] {
			means[aggregate][axis] += (x - means[aggregate][axis]) / sizes[aggregate]
		}
	}
	return means
}
