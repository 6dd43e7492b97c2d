package sparse

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/sglscv/sglscv/internal/kernel"
)

const (
	maxRefinements = 6
	// doubtfulPivot is how many times smaller than the matrix's entries a pivot
	// may be before the matrix is tested for singularity.
	doubtfulPivot = 1e8
)

var errNoFactors = errors.New("sparse: no matrix has been factored")

// Solver holds one worker's factors. It is not safe for concurrent use.
type Solver struct {
	matrix           matrix
	factored         bool
	fast             *frontal
	fastIsUsable     bool
	stable           *pivoted // made when first needed
	stableIsReady    bool
	rhs, residual    []float64
	rowSizes, probed []float64 // made when first needed
}

// factors are a matrix in a form that is easy to solve with.
type factors interface {
	substitute(x, b []float64, transposed bool)
}

// NewSolver returns a solver with its own storage.
func (p *Plan) NewSolver() *Solver {
	n := len(p.order)
	return &Solver{matrix: matrix{pattern: p.pattern, diagonal: p.diagonal}, fast: newFrontal(p), rhs: make([]float64, n), residual: make([]float64, n)}
}

// Factor prepares to solve with the matrix of the given values, which must
// stay unchanged until the last solve with it.
func (s *Solver) Factor(ctx context.Context, values []float64) error {
	s.factored, s.fastIsUsable, s.stableIsReady = false, true, false
	if want := len(s.matrix.columns); len(values) != want {
		return fmt.Errorf("sparse: got %d values for a pattern of %d", len(values), want)
	}
	scale := typicalMagnitude(values)
	s.matrix.values, s.matrix.scale = values, scale
	if !finite(scale) {
		return ErrNotFinite
	}
	err := s.fast.factor(ctx, values, scale)
	if err == nil && !(s.fast.largestInvert*scale < doubtfulPivot) {
		err = s.probe(ctx)
	}
	s.factored = err == nil
	return err
}

// probe solves one system whose right-hand side is as large as the rows and
// otherwise arbitrary, so that a singular matrix shows in the size of the solution.
func (s *Solver) probe(ctx context.Context) error {
	s.probed = filled(s.probed, len(s.rhs), 0)
	x := s.probed
	s.matrix.rowSizes(s.rhs, false)
	for i := range s.rhs {
		hash := uint64(i+1) * 0x9e3779b97f4a7c15
		hash = (hash ^ hash>>32) * 0x9e3779b97f4a7c15
		s.rhs[i] *= 0.5 + float64(hash>>11)/(1<<53)
	}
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

// Solve sets x to A⁻¹b. The two may be the same slice.
func (s *Solver) Solve(ctx context.Context, x, b []float64) error { return s.solve(ctx, x, b, false) }

// SolveTransposed sets x to A⁻ᵀb. The two may be the same slice.
func (s *Solver) SolveTransposed(ctx context.Context, x, b []float64) error {
	return s.solve(ctx, x, b, s.fast.sides == 2)
}

func (s *Solver) solve(ctx context.Context, x, b []float64, transposed bool) error {
	switch n := len(s.rhs); {
	case !s.factored:
		return errNoFactors
	case len(x) != n || len(b) != n:
		return fmt.Errorf("sparse: got vectors of %d and %d entries for %d unknowns", len(x), len(b), n)
	case n == 0:
		return nil
	case &x[0] == &b[0]:
		b = s.rhs[:copy(s.rhs, b)]
	}
	// Each solve starts with the fast factors even if the last gave up on them,
	// so that its bits do not depend on what came before.
	if s.fastIsUsable {
		if err := s.refine(ctx, s.fast, x, b, transposed); !errors.Is(err, ErrInaccurate) {
			return err
		}
	}
	if !finite(largest(b)) {
		return ErrNotFinite
	}
	return s.solveStably(ctx, x, b, transposed)
}

func (s *Solver) solveStably(ctx context.Context, x, b []float64, transposed bool) error {
	if s.stable == nil {
		s.stable = newPivoted(s.fast.Plan)
	}
	if !s.stableIsReady {
		if err := s.stable.factor(ctx, s.matrix.values); err != nil {
			return err
		}
		s.stableIsReady = true
	}
	err := s.refine(ctx, s.stable, x, b, transposed)
	if errors.Is(err, ErrInaccurate) && !finite(largest(x)) {
		return ErrNotFinite
	}
	return err
}

// refine solves with the factors and corrects the solution while that helps.
func (s *Solver) refine(ctx context.Context, f factors, x, b []float64, transposed bool) error {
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
