package fem

import (
	"context"
	"errors"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/pde/sparse"
	"github.com/sglscv/sglscv/internal/spec"
)

// Evaluate returns g(u, y) and sets gradient to its L² gradient. The caller has
// checked the sizes, and that u and y are finite.
func (s *System) Evaluate(ctx context.Context, u, y, gradient []float64) (float64, error) {
	w := s.acquire()
	value, inner, err := s.evaluate(ctx, w, s.controlNumbering.enter(u, &w.u), y)
	if err == nil {
		s.controlNumbering.leave(gradient, inner)
	}
	s.release(w)
	return value, explain(err)
}

// State sets state to z at the nodes. The caller has checked as for Evaluate.
func (s *System) State(ctx context.Context, u, y, state []float64) error {
	w := s.acquire()
	_, err := s.solveState(ctx, w, s.controlNumbering.enter(u, &w.u), y)
	if err == nil {
		s.numbering.leave(state, w.state)
	}
	s.release(w)
	return explain(err)
}

var errOverflow = spec.BadInput("the result overflows: u or a coefficient is too large, or the diffusion too small")

// explain marks the solver's failures that only other input can cure.
func explain(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, sparse.ErrNotFinite):
		return errOverflow
	case errors.Is(err, sparse.ErrSingular), errors.Is(err, sparse.ErrInaccurate):
		return spec.BadInput("the equation cannot be solved at this y: %w; "+
			"look for a negative reaction or robin coefficient, or coefficients of extreme size", err)
	}
	return err
}

// evaluate returns the gradient in the workspace's memory.
func (s *System) evaluate(ctx context.Context, w *workspace, u, y []float64) (value float64, gradient []float64, err error) {
	energy, err := s.solveState(ctx, w, u, y)
	if err != nil {
		return 0, nil, err
	}
	twice, misfitScale, err := s.objective.misfit(w, y)
	if err != nil {
		return 0, nil, err
	}
	value = (twice + s.beta*energy) / 2
	if s.price != 0 {
		value += s.price * kernel.Dot(s.totals, u)
	}
	if !anySign.allows(value) {
		return 0, nil, errOverflow
	}
	if err := s.solveAdjoint(ctx, w); err != nil {
		return 0, nil, err
	}
	gradient, scale, err := s.control.derivative(ctx, w, y)
	if err != nil {
		return 0, nil, err
	}
	scale = misfitScale * scale / w.scale
	beta, price, u := s.beta, s.price, u[:len(gradient)]
	for i, p := range gradient {
		gradient[i] = scale*p + beta*u[i] + price
		if !anySign.allows(gradient[i]) {
			return 0, nil, errOverflow
		}
	}
	return value, gradient, nil
}

// solveAdjoint solves with the transpose of the factors for w.load, into
// w.state. It leaves in w.load, at the fixed nodes, the total derivatives with respect to them.
func (s *System) solveAdjoint(ctx context.Context, w *workspace) error {
	clear(w.state)
	s.unknowns.reduce(w.reduced, 1, w.load)
	if s.plan == nil {
		return nil
	}
	solution := sized(&w.nodal, len(w.reduced))
	if err := w.solver.SolveTransposed(ctx, solution, w.reduced); err != nil {
		return err
	}
	s.unknowns.expand(w.state, solution)
	if _, needed := s.control.(*dirichletControl); needed {
		s.unknowns.liftTransposed(w.load, w.operator, solution)
	}
	return nil
}

// solveState leaves z in w.state and the factors in w.solver, and returns <u, u>.
func (s *System) solveState(ctx context.Context, w *workspace, u, y []float64) (energy float64, err error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if err := s.assembleOperator(w, y); err != nil {
		return 0, err
	}
	energy, err = s.control.act(w, u, y)
	if err != nil {
		return 0, err
	}
	if err := s.assembleRightSide(w, y); err != nil {
		return 0, err
	}
	solution := w.load[:len(w.reduced)]
	switch {
	case s.plan == nil:
	case len(s.stateLoads) > 0:
		return energy, s.solveNonlinear(ctx, w, y)
	default:
		if err := s.factor(ctx, w, w.operator); err != nil {
			return 0, err
		}
		if err := w.solver.Solve(ctx, solution, w.reduced); err != nil {
			return 0, err
		}
	}
	s.unknowns.expand(w.state, solution)
	return energy, ctx.Err()
}

func (s *System) assembleOperator(w *workspace, y []float64) (err error) {
	w.scale, w.operator, err = s.operator.assemble(y, &w.buffer, &w.operatorStorage)
	if err != nil {
		return err
	}
	if d := s.transport.diffusion; d.varies {
		if err := d.check(&w.upwinding.diffusion, y, &w.buffer); err != nil {
			return err
		}
	}
	if s.supg == nil {
		return nil
	}
	return s.supg.stabilize(&w.upwinding, w.operator, y, &w.buffer)
}

// assembleRightSide completes what the control began in w.load and w.state, and
// sets w.reduced to the right-hand side for the unknowns.
func (s *System) assembleRightSide(w *workspace, y []float64) error {
	if err := s.addLoads(w, y); err != nil {
		return err
	}
	for _, c := range s.dirichlet {
		values, err := c.eval(y, &w.buffer)
		if err != nil {
			return err
		}
		for i, node := range c.sites.simplices.Nodes {
			w.state[node] = values[i]
		}
	}
	s.unknowns.reduce(w.reduced, 1/w.scale, w.load)
	s.unknowns.lift(w.reduced, w.operator, w.state)
	return nil
}

// factor prepares w.solver for a matrix, unless it holds that already.
func (s *System) factor(ctx context.Context, w *workspace, values []float64) error {
	if w.factored {
		return nil
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := s.checkAnchored(values); err != nil {
		return err
	}
	if w.solver == nil {
		w.solver = s.plan.NewSolver()
	}
	err := w.solver.Factor(ctx, values[:len(s.unknowns.columns)])
	w.factored = err == nil && s.operator.constantUpToScale()
	return err
}

// checkAnchored reports a part of the mesh on which nothing fixes the level of the state.
func (s *System) checkAnchored(values []float64) error {
	part := s.unknowns.singularPart(values)
	if part == nil {
		return nil
	}
	where := ""
	if nodes := s.whole.nodeSites(); len(part)+len(s.unknowns.copies) < nodes.Len() {
		where = " on the part of the mesh that holds " + nodes.position(int(s.unknowns.nodes[part[0]]))
	}
	return s.boundaryPlace.Errorf("%w: nothing fixes the level of the state%s; "+
		"give it a dirichlet or robin condition, or a reaction", errFloating, where)
}

var errFloating = errors.New("the problem is singular")
