// Package mesh holds meshes of segments, triangles or tetrahedra: the unit
// interval, square and cube, and Gmsh files.
package mesh

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sglscv/sglscv/internal/spec"
	"github.com/sglscv/sglscv/internal/text/suggest"
)

// Limits on a mesh, well above what a workstation can solve.
const (
	MaxNodes     = 20_000_000
	MaxElements  = 3 * MaxNodes
	MaxFileBytes = 4 << 30
)

// All names the whole boundary in Mesh.Facets.
const All = "all"

// Mesh is a conforming mesh of simplices. Callers change nothing in it.
type Mesh struct {
	// Dimension is 1, 2 or 3.
	Dimension int
	// Nodes are all used by some cell. Their coordinates beyond Dimension are 0.
	Nodes [][3]float64
	// Cells have Dimension+1 corners. They are distinct and positively oriented:
	// left to right, counter-clockwise, or right-handed.
	Cells Simplices
	// Boundary lists the facets that lie on one cell only. An edge has the domain
	// on its left, and a triangle is counter-clockwise from outside.
	Boundary Simplices
	// Groups are sorted by dimension, then number. They may overlap.
	Groups []Group
	// Periodic pairs each node that copies another, in ascending order, with its
	// original, which is itself no copy. Nothing here joins them or notes them.
	Periodic [][2]int32
	// Notes are warnings for the user.
	Notes []string

	// links are the periodic pairs as the file has them, a list for each entity.
	links [][][2]int32
}

// Group is a physical group, or a side of a unit mesh. One of a dimension below
// that of the facets has only its name and number.
type Group struct {
	// Dimension is 0 for points, 1 for curves, 2 for surfaces and 3 for volumes.
	Dimension int
	// Number is 0 for a side of a unit mesh.
	Number int
	// Name may be empty.
	Name string
	// Facets are distinct facets of cells, and may be interior. Those on the
	// boundary are oriented as in Mesh.Boundary.
	Facets Simplices
	// Cells are ascending indices into Mesh.Cells.
	Cells []int32
}

// Words for messages, by dimension.
var (
	kinds       = [...]string{"point", "curve", "surface", "volume"}
	simplexName = [...]string{"point", "segment", "triangle", "tetrahedron"}
	simplexList = [...]string{"points", "segments", "triangles", "tetrahedra"}
)

// Label is the group's name, or its number if it has none.
func (g *Group) Label() string {
	if g.Name != "" {
		return g.Name
	}
	return strconv.Itoa(g.Number)
}

// Facets returns the facets of All, or of the group of facets with this name or number.
func (m *Mesh) Facets(where string) (Simplices, error) {
	if where == All {
		return m.Boundary, nil
	}
	group, err := m.find(m.Dimension-1, where)
	if err != nil {
		return Simplices{}, err
	}
	return group.Facets, nil
}

// Region returns the cells of the group with this name or number.
func (m *Mesh) Region(name string) ([]int32, error) {
	group, err := m.find(m.Dimension, name)
	if err != nil {
		return nil, err
	}
	return group.Cells, nil
}

// Measure returns the length, area or volume of a cell.
func (m *Mesh) Measure(cell int) float64 {
	return determinant(m.Nodes, m.Cells.At(cell)) / [...]float64{1: 1, 2: 2, 3: 6}[m.Dimension]
}

// CellName is what a message calls the cells: segments, triangles or tetrahedra.
func (m *Mesh) CellName() string { return simplexList[m.Dimension] }

// Position formats a point for a message, with the mesh's number of coordinates.
func (m *Mesh) Position(at [3]float64) string {
	coordinates := make([]string, m.Dimension)
	for axis := range coordinates {
		coordinates[axis] = fmt.Sprintf("%.6g", at[axis])
	}
	return "(" + strings.Join(coordinates, ", ") + ")"
}

// Plane returns a copy of the nodes and cells of a mesh of dimension 2.
func (m *Mesh) Plane() (nodes [][2]float64, triangles [][3]int32) {
	nodes, triangles = make([][2]float64, len(m.Nodes)), make([][3]int32, m.Cells.Len())
	for i, at := range m.Nodes {
		nodes[i] = [2]float64(at[:])
	}
	for t := range triangles {
		triangles[t] = [3]int32(m.Cells.At(t))
	}
	return nodes, triangles
}

// find prefers the exact name, then the number, then the name in another case.
func (m *Mesh) find(dimension int, label string) (*Group, error) {
	number, _ := strconv.Atoi(label)
	for _, matches := range []func(*Group) bool{
		func(g *Group) bool { return g.Name != "" && g.Name == label },
		func(g *Group) bool { return g.Number != 0 && g.Number == number },
		func(g *Group) bool { return g.Name != "" && strings.EqualFold(g.Name, label) },
	} {
		var found []*Group
		for i := range m.Groups {
			if g := &m.Groups[i]; g.Dimension == dimension && matches(g) {
				found = append(found, g)
			}
		}
		switch {
		case len(found) > 1:
			return nil, spec.BadInput("%q could be physical %s %d or %d; give the number",
				label, kinds[dimension], found[0].Number, found[1].Number)
		case len(found) == 1 && found[0].Facets.Len()+len(found[0].Cells) == 0:
			return nil, spec.BadInput("physical %s %q has no elements on the %s of the mesh "+
				"(Gmsh drops the groups from a 2.2 file saved with all elements; save it as 4.1)", kinds[dimension], label, m.CellName())
		case len(found) == 1:
			return found[0], nil
		}
	}
	return nil, m.unknownGroup(dimension, label)
}

func (m *Mesh) unknownGroup(dimension int, label string) error {
	var valid []string
	if dimension < m.Dimension {
		valid = append(valid, All)
	}
	other := ""
	for i := range m.Groups {
		if g := &m.Groups[i]; g.Dimension == dimension {
			valid = append(valid, g.Label())
		} else if g.Label() == label || (g.Number != 0 && strconv.Itoa(g.Number) == label) {
			other = fmt.Sprintf(", only a %s", kinds[g.Dimension])
		}
	}
	if len(valid) == 0 {
		return spec.BadInput("the mesh has no %s %q%s; it has no physical %[1]ss at all", kinds[dimension], label, other)
	}
	const shown = 20
	listed := valid
	if len(valid) > shown {
		listed = append(slices.Clone(valid[:shown]), "…")
	}
	return spec.BadInput("the mesh has no %s %q%s%s; it has %s",
		kinds[dimension], label, other, suggest.Nearest(label, valid), strings.Join(listed, ", "))
}
