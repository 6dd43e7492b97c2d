package sparse

import (
	"context"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

// cycle is one solver's V-cycle of algebraic multigrid: a forward Gauss-Seidel
// sweep, the correction from the next level, and a backward sweep. For a
// symmetric matrix it is symmetric, as conjugate gradients need.
type cycle struct {
	*aggregation
	levels []stageData

	factors          *frontal // of the coarsest level
	coarseValues     []float64
	coarseX, coarseB []float64

	// ap, product and sums are room for forming a level.
	ap, product, sums []float64
	transposed        bool
}

type stageData struct {
	*stage
	// values are in compressed rows, and a are those of the matrix or its transpose in slices.
	values, a, inverseDiagonal []float64
	x, b, residual             []float64 // the finest level has only the residual
}

// requests makes the levels, and lists what they need.
func (c *cycle) requests() (list []request) {
	c.levels = make([]stageData, len(c.stages))
	var ap, product int
	for i, s := range c.stages {
		l, n := &c.levels[i], len(s.order)
		l.stage, ap = s, max(ap, len(s.ap.columns))
		list = append(list, request{&l.a, len(s.sources)}, request{&l.inverseDiagonal, n}, request{&l.residual, n})
		if i > 0 {
			list, product = append(list, request{&l.x, n}, request{&l.b, n}), max(product, len(s.columns))
		}
		if i > 0 || !c.symmetric {
			list = append(list, request{&l.values, len(s.columns)})
		}
	}
	if c.coarsest != nil {
		n, entries := roundUp(c.coarsest.pattern.size(), kernel.SliceHeight), len(c.coarsest.pattern.columns)
		list, product = append(list, request{&c.coarseX, n}, request{&c.coarseB, n}, request{&c.coarseValues, entries}), max(product, entries)
	}
	if !c.symmetric {
		list = append(list, request{&c.product, product})
	}
	return append(list, request{&c.ap, ap}, request{&c.sums, c.stages[0].r.size()})
}

// setUp forms the coarse matrices, and says whether cycles are worth trying.
func (c *cycle) setUp(ctx context.Context, values []float64) bool {
	if top := &c.levels[0]; c.symmetric {
		top.values = values
	} else {
		top.upwind(top.values, values, top.mirror)
	}
	for i := range c.levels {
		l := &c.levels[i]
		for place, unknown := range l.order {
			if unknown != none {
				l.inverseDiagonal[place] = 1 / l.values[l.diagonal[unknown]]
			}
		}
		switch {
		case ctx.Err() != nil || !finite(kernel.Largest(l.inverseDiagonal)):
			return false
		case i+1 < len(c.levels):
			next := &c.levels[i+1]
			c.coarsen(l, weighted{next.pattern, next.values}, next.mirror)
		case c.coarsest != nil:
			c.coarsen(l, weighted{c.coarsest.pattern, c.coarseValues}, c.coarsestMirror)
		}
	}
	if c.coarsest == nil {
		return true
	}
	scale := typicalMagnitude(c.coarseValues)
	return finite(scale) && c.factors.factor(ctx, c.coarseValues, scale) == nil && finite(c.factors.largestInvert)
}

func (c *cycle) coarsen(l *stageData, next weighted, mirror []int32) {
	if c.symmetric {
		l.galerkin(next, l.values, c.ap, c.sums)
		return
	}
	l.galerkin(weighted{next.pattern, c.product}, l.values, c.ap, c.sums)
	next.upwind(next.values, c.product, mirror)
}

// load readies the cycle for the matrix or for its transpose.
func (c *cycle) load(transposed bool) {
	c.transposed = transposed
	for i := range c.levels {
		l := &c.levels[i]
		l.slice(l.a, l.values, transposed)
	}
}

// slice copies a matrix or its transpose into the sliced format, whose zeros stay as they are.
func (s *stage) slice(a, values []float64, transposed bool) {
	for k, e := range s.sources {
		if e == none {
			continue
		}
		if transposed {
			e = s.mirror[e]
		}
		a[k] = values[e]
	}
}

// apply sets x to an approximate solution on a level, and product, unless it
// is nil, to the level's matrix times x.
func (c *cycle) apply(depth int, x, product, b []float64) {
	l := &c.levels[depth]
	l.sliced.SweepForward(x, l.residual, b, l.inverseDiagonal, l.a)
	if l.r.size() > 0 {
		l.minusProlong.Residual(x, x, l.minusProlong.values, c.correction(depth))
	}
	l.sliced.SweepBackward(x, product, b, l.inverseDiagonal, l.a)
}

// correction solves for a level's residual on the next level.
func (c *cycle) correction(depth int) []float64 {
	l := &c.levels[depth]
	if depth+1 == len(c.levels) {
		l.restrict.Multiply(c.coarseB, l.restrict.values, l.residual)
		c.factors.substitute(c.coarseX, c.coarseB, c.transposed)
		return c.coarseX
	}
	next := &c.levels[depth+1]
	l.restrict.Multiply(next.b, l.restrict.values, l.residual)
	c.apply(depth+1, next.x, nil, next.b)
	return next.x
}
