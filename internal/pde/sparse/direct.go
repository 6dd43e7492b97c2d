package sparse

import (
	"context"
	"errors"
	"math"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

const maxRefinements = 6

// direct solves by elimination, with pivoting where it has to.
type direct struct {
	matrix        matrix
	fast          *frontal
	fastIsUsable  bool
	stable        *pivoted // made when first needed
	stableIsReady bool

	rhs, residual    []float64
	rowSizes, probed []float64 // made when first needed
}

// factors are a matrix in a form that is easy to solve with.
type factors interface {
	substitute(x, b []float64, transposed bool)
}

func newDirect(p *schedule) *direct {
	n := len(p.order)
	return &direct{
		matrix: matrix{pattern: p.pattern, diagonal: p.diagonal},
		fast:   newFrontal(p), rhs: make([]float64, n), residual: make([]float64, n),
	}
}

func (s *direct) factor(ctx context.Context, values []float64) error {
	scale := typicalMagnitude(values)
	if !finite(scale) {
		return ErrNotFinite
	}
	s.matrix.values, s.matrix.scale, s.fastIsUsable, s.stableIsReady = values, scale, true, false
	if err := s.fast.factor(ctx, values, scale); err != nil || !s.fast.inDoubt(scale) {
		return err
	}
	return s.probe(ctx)
}

// probe solves one system whose right-hand side is as large as the rows and
// otherwise arbitrary, so that a singular matrix shows in the size of the solution.
func (s *direct) probe(ctx context.Context) error {
	s.probed = filled(s.probed, len(s.rhs), 0)
	x := s.probed
	s.matrix.rowSizes(s.rhs, false)
	scramble(s.rhs)
	err := s.refine(ctx, s.fast, x, s.rhs, false)
	if errors.Is(err, ErrInaccurate) {
		s.fastIsUsable = false
		err = s.solveStably(ctx, x, s.rhs, false)
	}
	if errors.Is(err, ErrNotFinite) {
		return ErrSingular
	}
	return err
}

func (s *direct) solve(ctx context.Context, x, b []float64, transposed bool) error {
	if &x[0] == &b[0] {
		b = s.rhs[:copy(s.rhs, b)]
	}
	if s.fastIsUsable {
		if err := s.refine(ctx, s.fast, x, b, transposed); !errors.Is(err, ErrInaccurate) {
			return err
		}
	}
	if !finite(kernel.Largest(b)) {
		return ErrNotFinite
	}
	return s.solveStably(ctx, x, b, transposed)
}

func (s *direct) solveStably(ctx context.Context, x, b []float64, transposed bool) error {
	if s.stable == nil {
		s.stable = newPivoted(s.fast.schedule)
	}
	if !s.stableIsReady {
		if err := s.stable.factor(ctx, s.matrix.values); err != nil {
			return err
		}
		s.stableIsReady = true
	}
	err := s.refine(ctx, s.stable, x, b, transposed)
	if errors.Is(err, ErrInaccurate) && !finite(kernel.Largest(x)) {
		return ErrNotFinite
	}
	return err
}

// refine solves with the factors and corrects the solution while that helps.
func (s *direct) refine(ctx context.Context, f factors, x, b []float64, transposed bool) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	f.substitute(x, b, transposed)
	if s.matrix.plainlySolves(s.residual, x, b, transposed) {
		return nil
	}
	s.rowSizes = filled(s.rowSizes, len(x), 0)
	s.matrix.rowSizes(s.rowSizes, transposed)
	now := s.matrix.judge(s.residual, s.rowSizes, x, b, transposed)
	for i, before := 0, math.Inf(1); i < maxRefinements && now.backwardError > roundoff && now.backwardError < before/4; i++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		f.substitute(s.residual, s.residual, transposed)
		kernel.Axpy(1, s.residual, x)
		before, now = now.backwardError, s.matrix.judge(s.residual, s.rowSizes, x, b, transposed)
	}
	return now.verdict()
}

// scramble multiplies each entry by its own fixed factor between 0.5 and 1.5.
func scramble(x []float64) {
	for i := range x {
		hash := uint64(i+1) * 0x9e3779b97f4a7c15
		hash = (hash ^ hash>>32) * 0x9e3779b97f4a7c15
		x[i] *= 0.5 + float64(hash>>11)/(1<<53)
	}
}
