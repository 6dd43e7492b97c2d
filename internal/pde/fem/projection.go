package fem

import (
	"context"
	"fmt"
	"slices"

	"github.com/sglscv/sglscv/internal/pde/sparse"
	"github.com/sglscv/sglscv/internal/text/expr"
)

// projection computes M⁻¹Cp, the L² projection of control × p, where the
// control coefficient varies in space.
//
// Around a node where the coefficient is one number c, the hat function times
// the coefficient is still P1 and projects to c times itself. Only the other,
// rough nodes need a solve with M, and its solution dies away from them.
type projection struct {
	rough []int32
	// band holds the nodes near the rough ones, and index their places in it.
	band, index []int32
	// diagonal is the position of each node's diagonal entry, or -1 if it is rough.
	diagonal []int32
	values   []float64 // of M within the band
	plan     *sparse.Plan
}

// bandLayers cuts the solve off below rounding. On any mesh a diagonally scaled
// P1 mass matrix has a condition number of at most 4, so k steps of conjugate
// gradients, which reach k layers, leave a relative error of at most 2/3^k.
const bandLayers = 33

func newProjection(in *Input, mesh *graph, massValues []float64) (*projection, error) {
	if uniform(in.Control) {
		return nil, nil
	}
	p := &projection{rough: roughNodes(in), diagonal: make([]int32, mesh.size())}
	for node := range int32(mesh.size()) {
		p.diagonal[node] = mesh.find(node, node)
	}
	for _, node := range p.rough {
		p.diagonal[node] = -1
	}
	if len(p.rough) == 0 {
		return p, nil
	}
	inside := make([]bool, mesh.size())
	p.band, p.index = mesh.spread(p.rough, bandLayers, inside), make([]int32, mesh.size())
	slices.Sort(p.band)
	entries := 0
	for i, node := range p.band {
		p.index[node] = int32(i)
		entries += len(mesh.neighbours(node))
	}
	rowStart, columns := make([]int32, len(p.band)+1), make([]int32, 0, entries)
	p.values = make([]float64, 0, entries)
	for i, node := range p.band {
		for k, next := range mesh.neighbours(node) {
			if inside[next] {
				columns = append(columns, p.index[next])
				p.values = append(p.values, massValues[int(mesh.rowStart[node])+k])
			}
		}
		rowStart[i+1] = int32(len(columns))
	}
	var err error
	if p.plan, err = sparse.Analyze(sparse.Problem{
		RowStart: rowStart, Columns: columns, Typical: p.values, Reused: true,
		Nodes: inSpace(gather(in.Nodes, p.band)), Symmetric: true,
	}); err != nil {
		return nil, fmt.Errorf("preparing the solver for the mass matrix: %w", err)
	}
	return p, nil
}

func roughNodes(in *Input) []int32 {
	first, isRough := make([]*expr.Expr, len(in.Nodes)), make([]bool, len(in.Nodes))
	for _, piece := range in.Control {
		for _, t := range piece.Triangles {
			for _, node := range t {
				if first[node] == nil {
					first[node] = piece.Expr
				}
				if piece.Expr.UsesCoordinates() || piece.Expr.Digest() != first[node].Digest() {
					isRough[node] = true
				}
			}
		}
	}
	var rough []int32
	for node, is := range isRough {
		if is {
			rough = append(rough, int32(node))
		}
	}
	return rough
}

// project replaces x by M⁻¹Cx, where C has the given values.
func (s *System) project(ctx context.Context, w *workspace, x, control []float64) error {
	p, m := s.projection, s.mass
	correction := sized(&w.correction, len(p.band))
	clear(correction)
	for _, node := range p.rough {
		for k := m.RowStart[node]; k < m.RowStart[node+1]; k++ {
			correction[p.index[m.Columns[k]]] += control[k] * x[node]
		}
		x[node] = 0
	}
	for node, k := range p.diagonal {
		if k >= 0 {
			x[node] *= control[k] / m.Values[k]
		}
	}
	if p.plan == nil {
		return nil
	}
	if w.massSolver == nil {
		solver := p.plan.NewSolver()
		if err := solver.Factor(ctx, p.values); err != nil {
			return err
		}
		w.massSolver = solver
	}
	if err := w.massSolver.Solve(ctx, correction, correction); err != nil {
		return err
	}
	for i, node := range p.band {
		x[node] += correction[i]
	}
	return nil
}
