// Package fem computes the cost and its gradient for
//
//	-div(diffusion grad z) + velocity . grad z + reaction z = source + control u
//	g(u, y) = 1/2 ∫ weight (z - target)² + beta/2 ∫ u²
//
// with P1 elements on triangles. New does all that does not depend on y. A
// result depends only on u and y, never on what was computed before.
package fem

import (
	"fmt"
	"slices"
	"sync"

	"github.com/sglscv/sglscv/internal/pde/problem"
	"github.com/sglscv/sglscv/internal/pde/sparse"
	"github.com/sglscv/sglscv/internal/spec"
)

// Input is a problem laid out on its mesh.
type Input struct {
	Nodes     [][2]float64
	Triangles [][3]int32
	// Tables hold, at the nodes, the coordinates that follow x1 and x2 in the formulas.
	Tables [][]float64

	// The pieces of a coefficient cover each triangle once.
	Diffusion, Reaction, Control, Weight []Piece
	Velocity                             [2]problem.Formula
	Source, Target                       problem.Formula
	// No node has two Dirichlet conditions, and no edge two natural ones.
	Dirichlet []Dirichlet
	Natural   []Natural
	Beta      float64

	// BoundaryPlace is named when the equation is singular.
	BoundaryPlace problem.Place
	// Probes are values of y that span its law, the most central first.
	Probes [][]float64
}

// Piece is a coefficient on some of the triangles.
type Piece struct {
	problem.Formula
	Triangles [][3]int32
}

// Dirichlet fixes the state at some nodes.
type Dirichlet struct {
	Value problem.Formula
	Nodes []int32
}

// Natural is a Robin condition, or a flux if Coefficient has no expression.
type Natural struct {
	Value, Coefficient problem.Formula
	Edges              [][2]int32
}

// System is a discretized problem. It is safe for concurrent use, and keeps one
// workspace for each evaluation that has ever run at the same time.
type System struct {
	// All that follows outerMass is in the order of the numbering.
	numbering *numbering
	outerMass *spec.Matrix

	nodes [][2]float64
	mass  *spec.Matrix
	beta  float64

	unknowns *unknowns
	operator *form
	plan     *sparse.Plan // nil if Dirichlet conditions fix every node
	// floating lists the unknowns of each connected part that has no Dirichlet node.
	floating      [][]int32
	boundaryPlace problem.Place

	control, weight *form
	projection      *projection // nil if the control coefficient is the same everywhere
	// source is nil if it is free of y, and fixedLoad is then M × source.
	source, target *coefficient
	fixedLoad      []float64
	dirichlet      []*coefficient
	natural        []natural

	notes []string

	mu   sync.Mutex
	idle []*workspace
}

// natural is the right-hand side of a flux or Robin condition.
type natural struct {
	// value is given at both ends of each edge in turn.
	value *coefficient
	// transfer is nil for a flux.
	transfer *coefficient
	lengths  []float64
}

// New discretizes a problem. It refuses one that is ill-posed at every probe.
func New(in *Input) (*System, error) {
	numbering := newNumbering(in)
	if numbering != nil {
		in = numbering.apply(in)
	}
	s, err := discretize(in)
	if err != nil {
		return nil, err
	}
	if s.numbering, s.outerMass = numbering, s.mass; numbering != nil {
		s.outerMass = numbering.restoreMatrix(s.mass)
	}
	return s, nil
}

func discretize(in *Input) (*System, error) {
	b := &builder{in: in, graph: newGraph(len(in.Nodes), in.Triangles)}
	s := &System{nodes: in.Nodes, beta: in.Beta, boundaryPlace: in.BoundaryPlace}

	whole := b.newAssembler(len(b.graph.columns), nil)
	s.mass = &spec.Matrix{RowStart: b.graph.rowStart, Columns: b.graph.columns, Values: whole.massMatrix()}
	s.control = b.weightedMass(in.Control, anySign, s.mass.Values)
	s.weight = b.weightedMass(in.Weight, notNegative, s.mass.Values)
	s.source, s.target = b.compile(in.Source, b.allNodes(), anySign), b.compile(in.Target, b.allNodes(), anySign)
	for _, d := range in.Dirichlet {
		s.dirichlet = append(s.dirichlet, b.compile(d.Value, b.someNodes(d.Nodes), anySign))
	}

	symmetric := in.Velocity[0].Expr.IsZero() && in.Velocity[1].Expr.IsZero()
	unknowns, slots := newUnknowns(in, b.graph, b.coupledEntries(symmetric))
	operator := b.newAssembler(unknowns.slots(), slots)
	s.unknowns, s.operator, s.floating = unknowns, operator.form, unknowns.floatingParts(b.graph)
	var flow flow
	for _, piece := range in.Diffusion {
		c := b.compile(piece.Formula, b.centroids(piece.Triangles), positive)
		operator.add(stiffness, c, c.sites)
		flow.diffusion = append(flow.diffusion, c)
	}
	for _, piece := range in.Reaction {
		c := b.compile(piece.Formula, b.centroids(piece.Triangles), anySign)
		operator.add(mass, c, c.sites)
		flow.absorption = append(flow.absorption, c)
	}
	for axis, integral := range []integral{advection1, advection2} {
		flow.velocity[axis] = b.compile(in.Velocity[axis], b.allNodes(), anySign)
		operator.add(integral, flow.velocity[axis], b.centroids(in.Triangles))
	}
	for _, condition := range in.Natural {
		n := b.natural(condition, operator)
		if s.natural = append(s.natural, n); n.transfer != nil {
			flow.absorption = append(flow.absorption, n.transfer)
		}
	}
	if b.err != nil {
		return nil, b.err
	}

	typical, err := s.survey(in.Probes, b.compiled, flow)
	if err != nil {
		return nil, err
	}
	if !in.Source.Expr.UsesParameters() {
		if s.fixedLoad, err = s.sourceLoad(new(workspace), nil); err != nil {
			return nil, err
		}
		s.source = nil
	}
	if s.projection, err = newProjection(in, b.graph, s.mass.Values); err != nil {
		return nil, err
	}
	if len(unknowns.nodes) > 0 {
		if s.plan, err = sparse.Analyze(sparse.Problem{
			RowStart: unknowns.rowStart, Columns: unknowns.columns, Typical: typical[:len(unknowns.columns)],
			Nodes: inSpace(gather(in.Nodes, unknowns.nodes)), Symmetric: symmetric, Reused: s.operator.rigid(),
		}); err != nil {
			return nil, fmt.Errorf("preparing the linear solver: %w", err)
		}
	}
	return s, nil
}

func inSpace(nodes [][2]float64) [][3]float64 {
	points := make([][3]float64, len(nodes))
	for i, x := range nodes {
		points[i] = [3]float64{x[0], x[1]}
	}
	return points
}

// Mass returns the consistent mass matrix. Callers do not change it.
func (s *System) Mass() *spec.Matrix { return s.outerMass }

// Notes returns warnings about the discretization.
func (s *System) Notes() []string { return slices.Clone(s.notes) }

func gather[T any](values []T, indices []int32) []T {
	picked := make([]T, len(indices))
	for i, index := range indices {
		picked[i] = values[index]
	}
	return picked
}
