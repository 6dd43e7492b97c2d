package pde

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sglscv/sglscv/internal/pde/fem"
	"github.com/sglscv/sglscv/internal/pde/field"
	"github.com/sglscv/sglscv/internal/pde/mesh"
	"github.com/sglscv/sglscv/internal/pde/problem"
	"github.com/sglscv/sglscv/internal/text/expr"
	"github.com/sglscv/sglscv/internal/text/table"
)

// layout is a problem with its names of groups and files replaced by their content.
type layout struct {
	fem.Input
	mesh *mesh.Mesh
	// modes is how many of the tables belong to random fields. They come first.
	modes int
	notes []string
}

func layOut(p *problem.Problem) (*layout, error) {
	m, err := loadMesh(p.Mesh)
	if err != nil {
		return nil, p.Mesh.Place.Errorf("%w", err)
	}
	if m.Dimension != 2 {
		return nil, p.Mesh.Place.Errorf("only plane meshes can be solved")
	}
	ys, err := probes(p.Law())
	if err != nil {
		return nil, err
	}
	nodes, triangles := m.Plane()
	l := &layout{mesh: m, notes: slices.Clone(m.Notes), Input: fem.Input{
		Nodes: nodes, Triangles: triangles, Velocity: p.Velocity, Beta: p.Beta.Value,
		BoundaryPlace: p.BoundaryPlace, Probes: ys,
	}}
	if err := errors.Join(
		l.divide(&l.Diffusion, p.Diffusion), l.divide(&l.Reaction, p.Reaction),
		l.divide(&l.Control, p.Control), l.divide(&l.Weight, p.Weight), l.placeConditions(p.Boundary),
	); err != nil {
		return nil, err
	}
	for _, f := range p.Fields {
		if err := l.expand(f); err != nil {
			return nil, err
		}
	}
	if err := errors.Join(l.nodal(&l.Source, p.Source), l.nodal(&l.Target, p.Target)); err != nil {
		return nil, err
	}
	for _, pieces := range [][]fem.Piece{l.Control, l.Weight} {
		if !slices.ContainsFunc(pieces, func(p fem.Piece) bool { return !p.Expr.IsZero() }) {
			l.note(pieces[0].Place, "this is 0 everywhere, so the best control is the smallest one")
		}
	}
	return l, nil
}

func (l *layout) note(place problem.Place, format string, args ...any) {
	l.notes = append(l.notes, fmt.Sprintf("%v: %s", place, fmt.Sprintf(format, args...)))
}

func loadMesh(m problem.Mesh) (*mesh.Mesh, error) {
	if m.File.Path == "" {
		return mesh.Unit(2, m.Cells)
	}
	return mesh.Read(m.File.Path)
}

// expand adds the modes of a random field to the tables.
func (l *layout) expand(f problem.Field) error {
	e, err := field.Expand(l.mesh, field.Spec{
		Covariance: f.Covariance, Length: f.Length.Value, Smoothness: f.Smoothness.Value, Modes: f.Modes,
	})
	if err != nil {
		return f.Place.Errorf("%w", err)
	}
	l.Tables = append(l.Tables, e.Modes...)
	l.modes = len(l.Tables)
	// Rounding down never claims that a truncated expansion keeps it all.
	l.note(f.Place, "the %d modes of %s keep %.1f%% of its variance", f.Modes, f.Name, min(99.9, math.Floor(1000*e.Kept)/10))
	for _, note := range e.Notes {
		l.note(f.Place, "%s", note)
	}
	return nil
}

// nodal makes a formula of a file's values by adding them to the tables.
func (l *layout) nodal(formula *problem.Formula, n problem.Nodal) (err error) {
	var values []float64
	switch *formula = n.Formula; {
	case n.File.Path == "":
		return nil
	case n.File.Embedded != nil:
		values, err = table.ParseNodal(n.File.Path, n.File.Embedded, l.Nodes, len(l.Nodes))
	default:
		values, err = table.ReadNodal(n.File.Path, l.Nodes, len(l.Nodes))
	}
	if err != nil {
		return n.File.Place.Errorf("%w", err)
	}
	formula.Expr = expr.Coordinate(2 + len(l.Tables))
	l.Tables = append(l.Tables, values)
	return nil
}

// divide gives each triangle its formula. The pieces come in the order of the
// mesh, so the order of a map in the file changes no bit of a result.
func (l *layout) divide(pieces *[]fem.Piece, c problem.Coefficient) error {
	if len(c.Regions) == 0 {
		*pieces = []fem.Piece{{Formula: c.Default, Triangles: l.Triangles}}
		return nil
	}
	formulas := []problem.Formula{c.Default}
	owners := make([]int16, len(l.Triangles))
	for _, region := range c.Regions {
		triangles, err := l.mesh.Region(region.Group)
		if err != nil {
			return region.Place.Errorf("%w", err)
		}
		for _, t := range triangles {
			if other := owners[t]; other != 0 && formulas[other].Expr.Digest() != region.Expr.Digest() {
				return region.Place.Errorf("the groups %q and %q share triangles but have different values; "+
					"list only groups that do not overlap, and use default for the rest", c.Regions[other-1].Group, region.Group)
			}
			owners[t] = int16(len(formulas))
		}
		formulas = append(formulas, region.Formula)
	}
	if t := slices.Index(owners, 0); t >= 0 && c.Default.Expr == nil {
		return c.Place.Errorf("no value is given for %s; list it or add default", l.describeRegion(int32(t)))
	}
	position := map[expr.Digest]int{}
	pieceOf := slices.Repeat([]int{-1}, len(formulas))
	for t, owner := range owners {
		if pieceOf[owner] < 0 {
			digest := formulas[owner].Expr.Digest()
			if _, seen := position[digest]; !seen {
				position[digest] = len(*pieces)
				*pieces = append(*pieces, fem.Piece{Formula: formulas[owner]})
			}
			pieceOf[owner] = position[digest]
		}
		piece := &(*pieces)[pieceOf[owner]]
		piece.Triangles = append(piece.Triangles, l.Triangles[t])
	}
	return nil
}

func (l *layout) describeRegion(triangle int32) string {
	for i := range l.mesh.Groups {
		if _, found := slices.BinarySearch(l.mesh.Groups[i].Cells, triangle); found {
			return fmt.Sprintf("the group %q", l.mesh.Groups[i].Label())
		}
	}
	near := l.Nodes[l.Triangles[triangle][0]]
	return fmt.Sprintf("the triangles in no group, such as one near (%.6g, %.6g)", near[0], near[1])
}

// placeConditions lets a Dirichlet condition win at a node, and otherwise the later condition.
func (l *layout) placeConditions(conditions []problem.Condition) error {
	edges := make([][][2]int32, len(conditions))
	for i, c := range conditions {
		facets, err := l.mesh.Facets(c.Where)
		if err != nil {
			return c.Place.Errorf("%w", err)
		}
		for k := range facets.Len() {
			edges[i] = append(edges[i], [2]int32(facets.At(k)))
		}
	}
	const overruled = "the condition has no effect: later or dirichlet conditions cover all of %q"
	fixed := make([]bool, len(l.Nodes))
	for i, c := range slices.Backward(conditions) {
		if c.Kind != problem.Dirichlet {
			continue
		}
		var nodes []int32
		for _, edge := range edges[i] {
			for _, node := range edge {
				if !fixed[node] {
					fixed[node], nodes = true, append(nodes, node)
				}
			}
		}
		if len(nodes) == 0 {
			l.note(c.Place, overruled, c.Where)
			continue
		}
		slices.Sort(nodes)
		l.Dirichlet = append(l.Dirichlet, fem.Dirichlet{Value: c.Value, Nodes: nodes})
	}
	taken := map[[2]int32]bool{}
	for i, c := range slices.Backward(conditions) {
		if c.Kind == problem.Dirichlet {
			continue
		}
		var own [][2]int32
		for _, e := range edges[i] {
			if edge := [2]int32{min(e[0], e[1]), max(e[0], e[1])}; !taken[edge] && (!fixed[e[0]] || !fixed[e[1]]) {
				taken[edge], own = true, append(own, edge)
			}
		}
		if len(own) == 0 {
			l.note(c.Place, overruled, c.Where)
			continue
		}
		slices.SortFunc(own, func(a, b [2]int32) int { return slices.Compare(a[:], b[:]) })
		l.Natural = append(l.Natural, fem.Natural{Value: c.Value, Coefficient: c.Coefficient, Edges: own})
	}
	return nil
}
