package sparse

import (
	"context"
	"errors"
	"fmt"
)

var errNoFactors = errors.New("sparse: no matrix has been factored")

// Solver holds one worker's factors. It is not safe for concurrent use.
type Solver struct {
	plan      *Plan
	values    []float64
	factored  bool
	multigrid *multigrid
	direct    *direct // made when first needed

	multigridIsReady, directIsReady bool
}

// NewSolver returns a solver with its own storage.
func (p *Plan) NewSolver() *Solver {
	s := &Solver{plan: p}
	if p.hierarchy != nil {
		s.multigrid = newMultigrid(p.hierarchy)
	}
	return s
}

// Factor prepares to solve with the matrix of the given values, which must
// stay unchanged until the last solve with it.
func (s *Solver) Factor(ctx context.Context, values []float64) error {
	s.values, s.factored, s.directIsReady = values, false, false
	if want := len(s.plan.pattern.columns); len(values) != want {
		return fmt.Errorf("sparse: got %d values for a pattern of %d", len(values), want)
	}
	if s.multigridIsReady = s.multigrid != nil && s.multigrid.setUp(ctx, values); !s.multigridIsReady {
		if err := s.prepareDirect(ctx); err != nil {
			return err
		}
	}
	s.factored = true
	return nil
}

func (s *Solver) prepareDirect(ctx context.Context) error {
	if err := ctx.Err(); err != nil || s.directIsReady {
		return err
	}
	if s.direct == nil {
		schedule, err := s.plan.awaitSchedule(ctx)
		if err != nil {
			return err
		}
		s.direct = newDirect(schedule)
	}
	err := s.direct.factor(ctx, s.values)
	s.directIsReady = err == nil
	return err
}

// Solve sets x to A⁻¹b. The two may be the same slice.
func (s *Solver) Solve(ctx context.Context, x, b []float64) error { return s.solve(ctx, x, b, false) }

// SolveTransposed sets x to A⁻ᵀb. The two may be the same slice.
func (s *Solver) SolveTransposed(ctx context.Context, x, b []float64) error {
	return s.solve(ctx, x, b, !s.plan.symmetric)
}

// solve starts with the fastest method even if the last solve gave up on it, so
// that its bits do not depend on what came before.
func (s *Solver) solve(ctx context.Context, x, b []float64, transposed bool) error {
	switch n := s.plan.pattern.size(); {
	case !s.factored:
		return errNoFactors
	case len(x) != n || len(b) != n:
		return fmt.Errorf("sparse: got vectors of %d and %d entries for %d unknowns", len(x), len(b), n)
	case n == 0 || s.multigridIsReady && s.multigrid.solve(ctx, x, b, transposed):
		return nil
	}
	if err := s.prepareDirect(ctx); err != nil {
		return err
	}
	return s.direct.solve(ctx, x, b, transposed)
}
