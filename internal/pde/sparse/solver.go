package sparse

import (
	"context"
	"errors"
	"fmt"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
)

var (
	errNoFactors = errors.New("sparse: no matrix has been factored")
	errTooLarge  = fmt.Errorf("%w: multigrid does not converge, as when advection dominates without stabilization, "+
		"and an elimination would need over %d GiB", ErrInaccurate, maxFactorBytes>>30)
)

// Solver holds one worker's factors. It is not safe for concurrent use.
type Solver struct {
	plan      *Plan
	values    []float64
	factored  bool
	multigrid *multigrid
	// shared uses the plan's aggregates, and own those of the present matrix.
	shared, own *krylov
	direct      *direct // made when first needed

	multigridIsReady, sharedIsReady, ownIsTried, directIsReady bool
}

// NewSolver returns a solver with its own storage.
func (p *Plan) NewSolver() *Solver {
	s := &Solver{plan: p}
	if p.hierarchy != nil {
		s.multigrid = newMultigrid(p.hierarchy)
	}
	if p.aggregation != nil {
		s.shared = newKrylov(p.aggregation, p.cycleLimit)
	}
	return s
}

// Factor prepares to solve with the matrix of the given values, which must
// stay unchanged until the last solve with it.
func (s *Solver) Factor(ctx context.Context, values []float64) (err error) {
	if s.own != nil {
		s.own.release()
	}
	s.values, s.own, s.factored, s.ownIsTried, s.directIsReady = values, nil, false, false, false
	if want := len(s.plan.pattern.columns); len(values) != want {
		return fmt.Errorf("sparse: got %d values for a pattern of %d", len(values), want)
	}
	s.multigridIsReady = s.multigrid != nil && s.multigrid.setUp(ctx, values)
	switch {
	case s.multigridIsReady:
	case s.shared == nil:
		err = s.prepareDirect(ctx)
	case !finite(kernel.Largest(values)):
		err = ErrNotFinite
	default:
		s.sharedIsReady = s.shared.setUp(ctx, values)
		err = ctx.Err()
	}
	s.factored = err == nil
	return err
}

func (s *Solver) prepareDirect(ctx context.Context) error {
	if err := ctx.Err(); err != nil || s.directIsReady {
		return err
	}
	if s.direct == nil {
		if s.shared != nil && s.plan.elimination.bytes > s.plan.fallbackBytes() {
			return errTooLarge
		}
		schedule, err := s.plan.awaitSchedule(ctx)
		if err != nil {
			return err
		}
		if s.shared != nil && float64(schedule.solverBytes()) > s.plan.fallbackBytes() {
			return errTooLarge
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
	case s.shared != nil:
		if err := s.iterate(ctx, x, b, transposed); !errors.Is(err, ErrInaccurate) {
			return err
		}
	}
	if err := s.prepareDirect(ctx); err != nil {
		return err
	}
	return s.direct.solve(ctx, x, b, transposed)
}

// iterate tries the plan's aggregates, and then the matrix's own: those of the
// typical matrix are poor where a jump in the diffusion has moved.
func (s *Solver) iterate(ctx context.Context, x, b []float64, transposed bool) error {
	if s.sharedIsReady {
		if err := s.shared.solve(ctx, x, b, transposed); !errors.Is(err, ErrInaccurate) {
			return err
		}
	}
	if p := s.plan; !s.ownIsTried {
		if h := newAggregation(p.pattern, s.values, p.nodes, p.kernels, p.symmetric); h != nil {
			s.own = newKrylov(h, p.cyclesWorthTrying(h))
			if !s.own.setUp(ctx, s.values) {
				s.own.release()
				s.own = nil
			}
		}
		s.ownIsTried = s.own != nil || ctx.Err() == nil
	}
	if s.own == nil {
		return ErrInaccurate
	}
	return s.own.solve(ctx, x, b, transposed)
}
