package fem

import (
	"context"
	"fmt"
	"slices"

	"github.com/sglscv/sglscv/internal/pde/sparse"
	"github.com/sglscv/sglscv/internal/text/expr"
)

// projection computes M⁻¹Cp, the L² projection of gain × p, where the gain varies in space.
//
// Around a node where the gain is one number c, the hat function times the
// gain is still P1 and projects to c times itself. Only the other, rough nodes
// need a solve with M, and its solution dies away from them.
type projection struct {
	*patch
	rough []int32
	// band holds the nodes near the rough ones, and inverse solves with M among them.
	band    []int32
	inverse *massSolver
	// diagonal is the position of each node's diagonal entry, or -1 if it is rough.
	diagonal []int32
}

// bandLayers, by dimension, cuts the solve off below rounding. On any mesh a
// diagonally scaled P1 mass matrix has a condition number κ of at most d + 2
// (Wathen, 1987), so k steps of conjugate gradients, which reach k layers, leave
// a relative error of at most 2 ((√κ - 1) / (√κ + 1))^k.
var bandLayers = [...]int{1: 28, 2: 33, 3: 38}

func (b *builder) newProjection(on *patch, gain []Piece) *projection {
	p := &projection{patch: on, rough: b.roughNodes(on, gain), diagonal: make([]int32, on.size())}
	for node := range int32(on.size()) {
		p.diagonal[node] = on.find(node, node)
	}
	for _, node := range p.rough {
		p.diagonal[node] = -1
	}
	if len(p.rough) > 0 {
		p.band = on.spread(p.rough, bandLayers[b.Dimension], make([]bool, on.size()))
		slices.Sort(p.band)
		p.inverse = b.newMassSolver(on, p.band)
	}
	return p
}

func (b *builder) roughNodes(on *patch, gain []Piece) []int32 {
	first, isRough := make([]*expr.Expr, len(b.Nodes)), make([]bool, len(b.Nodes))
	for _, piece := range gain {
		cells := b.centroids(piece.Cells)
		for t := range cells.Len() {
			for _, node := range cells.corners(t) {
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
			rough = append(rough, on.local(int32(node)))
		}
	}
	return rough
}

// apply replaces x by M⁻¹Cx, where C has the values gain.
func (p *projection) apply(ctx context.Context, w *workspace, x, gain []float64) error {
	correction := zeros(&w.correction, len(p.band))
	for _, node := range p.rough {
		for k := p.rowStart[node]; k < p.rowStart[node+1]; k++ {
			correction[p.inverse.index[p.columns[k]]] += gain[k] * x[node]
		}
		x[node] = 0
	}
	for node, k := range p.diagonal {
		if k >= 0 {
			x[node] *= gain[k] / p.mass[k]
		}
	}
	if p.inverse == nil {
		return nil
	}
	if err := p.inverse.solve(ctx, w, correction); err != nil {
		return err
	}
	for i, node := range p.band {
		x[node] += correction[i]
	}
	return nil
}

// massSolver solves with a patch's mass matrix among some of its nodes. A System has at most one.
type massSolver struct {
	// index is each node's place among those, or -1.
	index  []int32
	values []float64
	plan   *sparse.Plan
}

func (b *builder) newMassSolver(on *patch, nodes []int32) *massSolver {
	m := &massSolver{index: slices.Repeat([]int32{-1}, on.size()), values: on.mass}
	entries := 0
	for i, node := range nodes {
		m.index[node] = int32(i)
		entries += len(on.neighbours(node))
	}
	g := on.graph
	if len(nodes) < on.size() {
		g, m.values = &graph{make([]int32, len(nodes)+1), make([]int32, 0, entries)}, make([]float64, 0, entries)
		for i, node := range nodes {
			for k, next := range on.neighbours(node) {
				if m.index[next] >= 0 {
					g.columns = append(g.columns, m.index[next])
					m.values = append(m.values, on.mass[int(on.rowStart[node])+k])
				}
			}
			g.rowStart[i+1] = int32(len(g.columns))
		}
	}
	var err error
	m.plan, err = sparse.Analyze(sparse.Problem{
		RowStart: g.rowStart, Columns: g.columns, Typical: m.values, Reused: true,
		Nodes: gather(b.Nodes, convert(nodes, on.global)), Symmetric: true,
	})
	if err != nil {
		b.fail(fmt.Errorf("preparing the solver for the mass matrix: %w", err))
	}
	b.massPlan = m.plan
	return m
}

// solve replaces x by M⁻¹x.
func (m *massSolver) solve(ctx context.Context, w *workspace, x []float64) error {
	if w.massSolver == nil {
		solver := m.plan.NewSolver()
		if err := solver.Factor(ctx, m.values); err != nil {
			return err
		}
		w.massSolver = solver
	}
	return w.massSolver.Solve(ctx, x, x)
}
