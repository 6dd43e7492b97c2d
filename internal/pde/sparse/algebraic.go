package sparse

import (
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// aggregation is what algebraic multigrid keeps for all matrices: the patterns
// of its levels, and the interpolation between them, which it takes from one
// matrix. It is read-only.
type aggregation struct {
	symmetric bool
	stages    []*stage // finest first
	// coarsest is nil if relaxation alone solves the last stage.
	coarsest *schedule
	// coarsestMirror is only for an unsymmetric matrix.
	coarsestMirror []int32
}

// stage is a level that is relaxed. Its matrices are formed in compressed rows
// and the unknowns' own order. A cycle works on sliced copies, in another order.
type stage struct {
	pattern
	mirror, diagonal []int32

	// order is the unknown at each place of a cycle's vectors, or none.
	order   []int32
	sliced  *kernel.Sliced
	sources []int32

	// The next level's matrix is r (A p), with r the transpose of p.
	p, r                   weighted
	ap                     pattern
	restrict, minusProlong transfer
}

type transfer struct {
	*kernel.Sliced
	values []float64
}

// newAggregation returns nil if the values are of no use.
func newAggregation(g pattern, values []float64, nodes [][3]float64, kernels kernel.Set, symmetric bool) *aggregation {
	if !finite(typicalMagnitude(values)) {
		return nil
	}
	h := &aggregation{symmetric: symmetric}
	// Eliminating m unknowns in space takes about m² operations, which at this size is little beside the cycles.
	small := int(6 * math.Sqrt(float64(g.size())))
	for len(h.stages) == 0 || g.size() > small {
		s := &stage{pattern: g, mirror: g.mirrors(), diagonal: g.diagonals(), order: g.relaxationOrder()}
		s.sliced, s.sources = kernels.Slice(g.rows(), s.order, placesIn(s.order), len(s.order))
		h.stages = append(h.stages, s)
		if !symmetric {
			plain := values
			values = make([]float64, len(plain))
			g.upwind(values, plain, s.mirror)
		}
		g, values, nodes = s.coarsen(values, nodes)
		if symmetric {
			s.mirror = nil
		}
	}
	order := filled(nil, roundUp(g.size(), kernel.SliceHeight), int32(none))
	for i := range g.size() {
		order[i] = int32(i)
	}
	for _, s := range slices.Backward(h.stages) {
		s.sliceTransfers(order, kernels)
		order = s.order
	}
	if g.size() > 0 {
		var err error
		h.coarsest, err = newSchedule(g, nodes, kernels, symmetric)
		if err != nil {
			return nil
		}
		h.coarsestMirror = g.mirrors()
	}
	return h
}

// coarsen chooses the interpolation and returns the next level, which may be empty.
func (s *stage) coarsen(values []float64, nodes [][3]float64) (pattern, []float64, [][3]float64) {
	c := newCouplings(s.pattern, s.mirror, values)
	owner, count := c.aggregate()
	// Levels that barely shrink would cost more than they help, and might never end.
	if 4*count > 3*s.size() {
		owner, count = filled(owner, len(owner), none), 0
	}
	s.p = c.interpolation(owner)
	s.r, s.ap = s.p.transposed(count), s.times(s.p.pattern, count)
	coarse := weighted{pattern: s.r.times(s.ap, count)}
	coarse.values = make([]float64, len(coarse.columns))
	s.galerkin(coarse, values, make([]float64, len(s.ap.columns)), make([]float64, count))
	return coarse.pattern, coarse.values, centres(nodes, owner, count)
}

// galerkin sets the values of the next level from those of this one.
func (s *stage) galerkin(coarse weighted, values, ap, sums []float64) {
	product := weighted{s.ap, ap}
	product.setProduct(weighted{s.pattern, values}, s.p, sums)
	coarse.setProduct(s.r, product, sums)
}

func (s *stage) sliceTransfers(coarseOrder []int32, kernels kernel.Set) {
	slice := func(m weighted, rows, columns []int32, sign float64) transfer {
		sliced, sources := kernels.Slice(m.rows(), rows, placesIn(columns), len(columns))
		t := transfer{sliced, kernel.Aligned(len(sources))}
		for k, e := range sources {
			if e != none {
				t.values[k] = sign * m.values[e]
			}
		}
		return t
	}
	s.restrict, s.minusProlong = slice(s.r, coarseOrder, s.order, 1), slice(s.p, s.order, coarseOrder, -1)
}

func (g pattern) rows() kernel.Rows { return kernel.Rows{Start: g.start, Columns: g.columns} }

func (g pattern) diagonals() []int32 {
	diagonal := make([]int32, g.size())
	for i := range int32(g.size()) {
		diagonal[i] = g.find(i, i)
	}
	return diagonal
}
