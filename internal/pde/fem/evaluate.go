package fem

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/sglscv/sglscv/internal/numeric/kernel"
	"github.com/sglscv/sglscv/internal/pde/sparse"
	"github.com/sglscv/sglscv/internal/spec"
)

// workspace is the memory of one evaluation. Its slices grow on first use.
type workspace struct {
	buffer, second buffer

	operatorStorage, controlStorage, weightStorage []float64
	u, state, load, reduced, correction            []float64

	solver, massSolver *sparse.Solver
	// factored says that solver holds the factors of a rigid operator.
	factored bool

	// The operator is scale × what solver holds, and C is controlScale × control.
	scale, controlScale float64
	control             []float64
}

// A sync.Pool would drop idle workspaces, and with them their factors.
func (s *System) acquire() *workspace {
	s.mu.Lock()
	defer s.mu.Unlock()
	if last := len(s.idle) - 1; last >= 0 {
		w := s.idle[last]
		s.idle = s.idle[:last]
		return w
	}
	return new(workspace)
}

func (s *System) release(w *workspace) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.idle = append(s.idle, w)
}

// Evaluate returns g(u, y) and sets gradient to its L² gradient. The caller has
// checked the sizes, and that u and y are finite.
func (s *System) Evaluate(ctx context.Context, u, y, gradient []float64) (float64, error) {
	w := s.acquire()
	value, err := s.evaluate(ctx, w, s.numbering.enter(u, &w.u), y)
	if err == nil {
		s.numbering.leave(gradient, w.state)
	}
	s.release(w)
	return value, explain(err)
}

// State sets state to z at the nodes. The caller has checked as for Evaluate.
func (s *System) State(ctx context.Context, u, y, state []float64) error {
	w := s.acquire()
	_, err := s.solveState(ctx, w, s.numbering.enter(u, &w.u), y)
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

func (s *System) pattern() kernel.Rows {
	return kernel.Rows{Start: s.mass.RowStart, Columns: s.mass.Columns}
}

// evaluate leaves the gradient in w.state.
func (s *System) evaluate(ctx context.Context, w *workspace, u, y []float64) (float64, error) {
	controlEnergy, err := s.solveState(ctx, w, u, y)
	if err != nil {
		return 0, err
	}
	misfit := w.state
	if !s.target.Expr.IsZero() {
		target, err := s.target.eval(y, &w.buffer)
		if err != nil {
			return 0, err
		}
		kernel.Axpy(-1, target, misfit)
	}
	weightScale, weight, err := s.weight.assemble(y, &w.buffer, &w.weightStorage)
	if err != nil {
		return 0, err
	}
	s.pattern().Multiply(w.load, weight, misfit)
	value := (weightScale*kernel.Dot(misfit, w.load) + s.beta*controlEnergy) / 2
	if !anySign.allows(value) {
		return 0, errOverflow
	}

	adjoint := w.state
	if err := s.solveAdjoint(ctx, w, adjoint); err != nil {
		return 0, err
	}
	if s.projection != nil {
		if err := s.project(ctx, w, adjoint, w.control); err != nil {
			return 0, err
		}
	}
	scale, beta := weightScale*w.controlScale/w.scale, s.beta
	gradient, u := adjoint, u[:len(adjoint)]
	for i, p := range adjoint {
		if gradient[i] = scale*p + beta*u[i]; !anySign.allows(gradient[i]) {
			return 0, errOverflow
		}
	}
	return value, nil
}

// solveAdjoint solves with the transpose of the factors for w.load, which it overwrites.
func (s *System) solveAdjoint(ctx context.Context, w *workspace, adjoint []float64) error {
	clear(adjoint)
	if s.plan == nil {
		return nil
	}
	reduced, load := w.reduced, w.load
	for i, node := range s.unknowns.nodes {
		reduced[i] = load[node]
	}
	solution := load[:len(reduced)]
	if err := w.solver.SolveTransposed(ctx, solution, reduced); err != nil {
		return err
	}
	for i, node := range s.unknowns.nodes {
		adjoint[node] = solution[i]
	}
	return nil
}

// solveState leaves z in w.state and the factors in w.solver, and returns ∫ u².
func (s *System) solveState(ctx context.Context, w *workspace, u, y []float64) (controlEnergy float64, err error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	state, reduced := sized(&w.state, len(u)), sized(&w.reduced, len(s.unknowns.nodes))
	if controlEnergy, err = s.assembleLoad(w, u, y); err != nil {
		return 0, err
	}
	for _, c := range s.dirichlet {
		values, err := c.eval(y, &w.buffer)
		if err != nil {
			return 0, err
		}
		for i, cell := range c.sites.cells {
			state[cell[0]] = values[i]
		}
	}
	operator, err := s.factor(ctx, w, y)
	if err != nil || s.plan == nil {
		return controlEnergy, err
	}

	inverse := 1 / w.scale
	for i, node := range s.unknowns.nodes {
		reduced[i] = inverse * w.load[node]
	}
	couplings := operator[len(s.unknowns.columns):]
	for k, c := range s.unknowns.couplings {
		reduced[c.unknown] -= couplings[k] * state[c.node]
	}
	solution := w.load[:len(reduced)]
	if err := w.solver.Solve(ctx, solution, reduced); err != nil {
		return 0, err
	}
	for i, node := range s.unknowns.nodes {
		state[node] = solution[i]
	}
	return controlEnergy, ctx.Err()
}

// factor assembles the operator, factors it unless that is done, and returns its values.
func (s *System) factor(ctx context.Context, w *workspace, y []float64) (values []float64, err error) {
	w.scale, values, err = s.operator.assemble(y, &w.buffer, &w.operatorStorage)
	if err != nil || w.factored || s.plan == nil {
		return values, err
	}
	if err := errors.Join(ctx.Err(), s.checkAnchored(values)); err != nil {
		return nil, err
	}
	if w.solver == nil {
		w.solver = s.plan.NewSolver()
	}
	err = w.solver.Factor(ctx, values[:len(s.unknowns.columns)])
	w.factored = err == nil && s.operator.rigid()
	return values, err
}

// assembleLoad sets w.load to the right-hand side at every node, and returns ∫ u².
func (s *System) assembleLoad(w *workspace, u, y []float64) (controlEnergy float64, err error) {
	if w.controlScale, w.control, err = s.control.assemble(y, &w.buffer, &w.controlStorage); err != nil {
		return 0, err
	}
	load := sized(&w.load, len(u))
	if s.projection == nil {
		s.pattern().Multiply(load, s.mass.Values, u)
		controlEnergy = kernel.Dot(u, load)
	} else {
		controlEnergy = s.pattern().MultiplyWithEnergy(load, w.control, s.mass.Values, u)
	}
	floats.Scale(w.controlScale, load)
	sourceLoad := s.fixedLoad
	if s.source != nil {
		if sourceLoad, err = s.sourceLoad(w, y); err != nil {
			return 0, err
		}
	}
	kernel.Axpy(1, sourceLoad, load)
	for i := range s.natural {
		if err := s.natural[i].addLoad(w, y); err != nil {
			return 0, err
		}
	}
	return controlEnergy, nil
}

// sourceLoad returns M × source, in w.state.
func (s *System) sourceLoad(w *workspace, y []float64) ([]float64, error) {
	source, err := s.source.eval(y, &w.buffer)
	if err != nil {
		return nil, err
	}
	load := sized(&w.state, len(source))
	s.pattern().Multiply(load, s.mass.Values, source)
	return load, nil
}

func (n *natural) addLoad(w *workspace, y []float64) error {
	values, err := n.value.eval(y, &w.buffer)
	if err != nil {
		return err
	}
	var transfer []float64
	if n.transfer != nil {
		if transfer, err = n.transfer.eval(y, &w.second); err != nil {
			return err
		}
	}
	ends := n.value.sites.cells
	for edge, length := range n.lengths {
		weight := length / 6
		if transfer != nil {
			weight *= transfer[edge]
		}
		a, b := values[2*edge], values[2*edge+1]
		w.load[ends[2*edge][0]] += weight * (2*a + b)
		w.load[ends[2*edge+1][0]] += weight * (a + 2*b)
	}
	return nil
}
